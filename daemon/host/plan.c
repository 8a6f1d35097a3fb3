#include "daemon/host/plan.h"

#include <netinet/in.h>
#include <string.h>

#include "daemon/host/conflict.h"
#include "daemon/host/rule.h"

enum {
    DNS_PORT = 53,
    IPV6_ROUTE_METRIC = 1024, /* what the kernel makes of 0 */
};

struct planner {
    struct plan *plan;
    const struct intent *intent;
    const struct census *census;
    struct set endpoints;
    struct set hidden;  /* networks that must not be in the main table */
    struct set sourced; /* networks that have their route, with a source address */
};

static bool has_policy(const struct planner *planner, uint8_t version)
{
    return planner->census->has_policy[version == 6] &&
           networks_have_version(&planner->intent->allowed, version);
}

static void note(struct planner *planner, enum conflict_kind kind, const struct re_prefix *subject,
                 const struct re_prefix *allowed)
{
    struct conflict conflict = {.kind = (uint8_t)kind, .subject = *subject};

    if (allowed)
        conflict.allowed = *allowed;
    set_add(&planner->plan->conflicts, &conflict);
}

/* Whether `allowed` loses to a connected network for the addresses of `inner`. */
static bool yields(const struct planner *planner, const struct re_prefix *allowed,
                   const struct re_prefix *inner)
{
    const struct re_prefix *connected = networks_around(&planner->census->connected, *inner);

    return connected && connected->length >= allowed->length;
}

/* The entry of allowed-ips that takes `inner` unless it is an endpoint, or NULL. */
static const struct re_prefix *taker(const struct planner *planner, const struct re_prefix *inner)
{
    const struct re_prefix *allowed = networks_around(&planner->intent->allowed, *inner);

    return allowed && !yields(planner, allowed, inner) ? allowed : NULL;
}

static struct host_route main_route(const struct re_prefix *network, uint32_t device)
{
    return (struct host_route){
        .network = *network,
        .type = RTN_UNICAST,
        .protocol = ROUTE_PROTOCOL,
        .scope = network->version == 4 ? RT_SCOPE_LINK : RT_SCOPE_UNIVERSE,
        .table = RT_TABLE_MAIN,
        .interface = device,
        .metric = network->version == 4 ? 0 : IPV6_ROUTE_METRIC,
    };
}

/* With the scope of a link, the kernel would look for the gateways of new routes in the overlay. */
static void add_table_route(struct planner *planner, const struct re_prefix *network, uint8_t type,
                            const struct re_prefix *source)
{
    uint32_t device = planner->census->device;
    struct host_route route = {
        .network = *network,
        .source = source ? *source : (struct re_prefix){0},
        .type = type,
        .protocol = ROUTE_PROTOCOL,
        .scope = RT_SCOPE_UNIVERSE,
        .table = ROUTE_TABLE,
        .interface = type == RTN_THROW ? 0 : device,
        .metric = type == RTN_THROW ? ROUTE_THROW_METRIC + device : device,
    };

    if (has_policy(planner, network->version))
        set_add(&planner->plan->routes, &route);
}

static void hide_around_endpoints(struct planner *planner)
{
    for (size_t i = 0; i < planner->endpoints.count; i++) {
        const struct re_prefix *endpoint = set_at(&planner->endpoints, i);
        const struct re_prefix *allowed = taker(planner, endpoint);

        if (allowed)
            note(planner, CONFLICT_ENDPOINT, endpoint, allowed);
        for (; allowed && !yields(planner, allowed, endpoint);
             allowed = networks_above(&planner->intent->allowed, *allowed))
            set_add(&planner->hidden, allowed);
    }
    set_sort(&planner->hidden);
}

static void spare_connected(struct planner *planner)
{
    for (size_t i = 0; i < planner->census->connected.set.count; i++) {
        const struct re_prefix *network = set_at(&planner->census->connected.set, i);
        const struct re_prefix *allowed = networks_around(&planner->intent->allowed, *network);

        if (allowed) {
            add_table_route(planner, network, RTN_THROW, NULL);
            note(planner, CONFLICT_CONNECTED, network, allowed);
        }
    }
}

/* Our table hides the routes of the device's subnets, which choose among its IPv4 addresses. */
static void keep_sources(struct planner *planner)
{
    const struct re_prefix *last = NULL;

    for (size_t i = 0; i < planner->census->on_device.count; i++) {
        const struct host_route *route = set_at(&planner->census->on_device, i);

        if (route->source.version != 4 || !taker(planner, &route->network) ||
            set_find(&planner->endpoints, &route->network) ||
            (last && memcmp(last, &route->network, sizeof *last) == 0))
            continue;
        last = &route->network;
        add_table_route(planner, last, RTN_UNICAST, &route->source);
        set_add(&planner->sourced, last);
    }
}

static void route_allowed(struct planner *planner, const struct re_prefix *network)
{
    const struct re_prefix *connected = networks_around(&planner->census->connected, *network);
    struct host_route visible = main_route(network, planner->census->device);

    if ((connected && connected->length == network->length) ||
        set_find(&planner->endpoints, network))
        return;
    if (connected)
        note(planner, CONFLICT_CARVED, connected, NULL);
    if (!set_find(&planner->sourced, network))
        add_table_route(planner, network, RTN_UNICAST, NULL);
    if (set_find(&planner->hidden, network) ||
        (network_is_wide(network) && has_policy(planner, network->version)))
        planner->plan->bypasses = true;
    else if (!intent_has_subnet(planner->intent, network))
        set_add(&planner->plan->routes, &visible);
}

/*
 * A control connection starts from any port, and must take the same way as the datagrams. So when
 * these bypass the table, every endpoint does, even if only another overlay's route would take it.
 */
static void spare_endpoints(struct planner *planner)
{
    for (size_t i = 0; i < planner->endpoints.count; i++) {
        const struct re_prefix *endpoint = set_at(&planner->endpoints, i);

        if (planner->plan->bypasses || taker(planner, endpoint))
            add_table_route(planner, endpoint, RTN_THROW, NULL);
    }
}

/*
 * rp_filter sees the ports of an arriving packet only while some rule that is not for the loopback
 * asks for a protocol or a port. So the landing does, to no other effect.
 */
static void add_bypass(struct planner *planner, struct rule rule)
{
    struct rule landing = {RULE_LANDING, IPPROTO_UDP, .from.version = rule.from.version,
                           .owner = rule.owner};

    set_add(&planner->plan->rules, &landing);
    rule.role = RULE_BYPASS;
    rule.protocol = IPPROTO_UDP;
    set_add(&planner->plan->rules, &rule);
    rule.protocol = IPPROTO_TCP;
    set_add(&planner->plan->rules, &rule);
}

static void add_rules(struct planner *planner, uint8_t version, bool awaits_name)
{
    const struct intent *intent = planner->intent;
    struct rule lookup = {RULE_LOOKUP, .from.version = version, .owner = planner->census->device};
    struct rule own = lookup;
    struct rule dns = lookup;

    if (!has_policy(planner, version)) {
        if (networks_have_version(&intent->allowed, version))
            note(planner, CONFLICT_NO_POLICY, &lookup.from, NULL);
        return;
    }
    set_add(&planner->plan->rules, &lookup);
    own.source_port = intent->port;
    if (intent->listen.version != 0)
        own.from = intent->listen;
    if (planner->plan->bypasses && own.from.version == version && own.source_port != 0)
        add_bypass(planner, own);
    dns.destination_port = DNS_PORT;
    if (awaits_name) {
        add_bypass(planner, dns);
        note(planner, CONFLICT_DNS, &(struct re_prefix){0}, NULL);
    }
}

static void note_all(struct planner *planner, enum conflict_kind kind, const struct set *networks)
{
    for (size_t i = 0; i < networks->count; i++) {
        const struct re_prefix *network = set_at(networks, i);
        const struct re_prefix *allowed = taker(planner, network);

        if (allowed && has_policy(planner, network->version) &&
            !set_find(&planner->endpoints, network) &&
            !(kind == CONFLICT_CEDED && intent_has_subnet(planner->intent, network)))
            note(planner, kind, network, allowed);
    }
}

static void note_earlier_rules(struct planner *planner)
{
    for (size_t i = 0; i < planner->census->preempted.count; i++) {
        const struct re_prefix *destination = set_at(&planner->census->preempted, i);

        if (networks_overlap(&planner->intent->allowed, destination))
            note(planner, CONFLICT_PREEMPTED, destination, NULL);
    }
}

static void add_all(struct set *set, const struct set *more)
{
    for (size_t i = 0; i < more->count; i++)
        set_add(set, set_at(more, i));
}

static void decide(struct planner *planner, bool awaits_name)
{
    const struct set *allowed = &planner->intent->allowed.set;

    /* A route that we override may be the only way back to a peer that calls from there. */
    planner->plan->bypasses = planner->census->rivals.count > 0;
    hide_around_endpoints(planner);
    spare_connected(planner);
    keep_sources(planner);
    for (size_t i = 0; i < allowed->count; i++)
        route_allowed(planner, set_at(allowed, i));
    spare_endpoints(planner);
    add_rules(planner, 4, awaits_name);
    add_rules(planner, 6, awaits_name);
    note_all(planner, CONFLICT_RIVAL, &planner->census->rivals);
    note_all(planner, CONFLICT_CEDED, &planner->census->ceded);
    note_earlier_rules(planner);
}

bool plan_make(struct plan *plan, const struct intent *intent, const struct plan_names *names,
               const struct census *census)
{
    struct set empty = SET_OF(struct re_prefix);
    struct planner planner = {plan, intent, census, empty, empty, empty};

    *plan = (struct plan){SET_OF(struct host_route), SET_OF(struct rule), SET_OF(struct conflict),
                          intent->marked};
    add_all(&planner.endpoints, &intent->literals);
    add_all(&planner.endpoints, &names->addresses);
    set_sort(&planner.endpoints);
    decide(&planner, intent->named_exit && !names->exits_found);
    set_sort(&plan->routes);
    set_sort(&plan->rules);
    set_sort(&plan->conflicts);

    bool incomplete = planner.endpoints.incomplete || planner.hidden.incomplete ||
                      planner.sourced.incomplete || plan->routes.incomplete ||
                      plan->rules.incomplete || plan->conflicts.incomplete;

    set_clear(&planner.endpoints);
    set_clear(&planner.hidden);
    set_clear(&planner.sourced);
    return !incomplete;
}

void plan_clear(struct plan *plan)
{
    set_clear(&plan->routes);
    set_clear(&plan->rules);
    set_clear(&plan->conflicts);
}
