#include "daemon/host/routing.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/address.h"
#include "daemon/host/conflict.h"
#include "daemon/host/plan.h"
#include "daemon/host/rule.h"

enum {
    IPV6_SUBNET_METRIC = 256, /* the kernel's */
};

struct routing {
    struct netlink *netlink;
    uint32_t device;
    struct intent intent;
    struct plan_names names;
    struct plan plan; /* the last that was carried out */
    struct set unmet; /* those of its routes that could not be added */
    bool has_looked;
};

/* One step from a census to a plan. */
struct pass {
    struct routing *routing;
    struct census census;
    struct plan plan;
    struct set unmet;
    struct routing_repairs *repairs;
    struct error *error;
    bool failed;
};

struct routing *routing_new(struct netlink *netlink, uint32_t device)
{
    struct routing *routing = calloc(1, sizeof *routing);

    if (routing) {
        routing->netlink = netlink;
        routing->device = device;
    }
    return routing;
}

static void add_rules(struct pass *pass)
{
    for (size_t i = 0; i < pass->plan.rules.count; i++) {
        const struct rule *rule = set_at(&pass->plan.rules, i);

        if (set_find(&pass->census.rules, rule))
            continue;

        int cause = rule_add(pass->routing->netlink, rule);

        if (cause == 0 && set_find(&pass->routing->plan.rules, rule))
            pass->repairs->rules++;
        if (cause != 0 && cause != EEXIST && !pass->failed)
            pass->failed = !error_set(pass->error, "cannot add a rule for IPv%u: %s",
                                      rule->from.version, strerror(cause));
    }
}

/* Someone else's route may be in the way, or the device or the source address just went. */
static bool is_tolerated(const struct host_route *route, int cause)
{
    return cause == EEXIST || cause == ENETDOWN || (cause == EINVAL && route->source.version != 0);
}

static bool add_route(struct pass *pass, const struct host_route *route)
{
    int cause = route_add(pass->routing->netlink, route);
    char text[ADDRESS_TEXT_SIZE];

    if (cause == 0 || is_tolerated(route, cause) || pass->failed)
        return cause == 0;
    pass->failed = true;
    prefix_format(&route->network, text);
    return error_set(pass->error, "cannot add the route %s: %s%s", text, strerror(cause),
                     route->network.version == 6 ? "; IPv6 must be enabled, and `mtu` 1280 or more"
                                                 : "");
}

static void add_routes(struct pass *pass, uint8_t type)
{
    const struct routing *routing = pass->routing;

    for (size_t i = 0; i < pass->plan.routes.count; i++) {
        const struct host_route *route = set_at(&pass->plan.routes, i);

        if (route->type != type || set_find(&pass->census.routes, route))
            continue;
        if (!add_route(pass, route))
            set_add(&pass->unmet, route);
        else if (set_find(&routing->plan.routes, route) && !set_find(&routing->unmet, route))
            pass->repairs->routes++;
    }
}

/* What differed only in its source address from a route that had to go. */
static void retry_routes(struct pass *pass)
{
    struct set unmet = SET_OF(struct host_route);

    for (size_t i = 0; i < pass->unmet.count; i++) {
        const struct host_route *route = set_at(&pass->unmet, i);

        if (route->table != ROUTE_TABLE || !add_route(pass, route))
            set_add(&unmet, route);
    }
    set_sort(&unmet);
    set_replace(&pass->unmet, &unmet);
}

/* Removing fails only for what is gone already. */
static void remove_routes(struct netlink *netlink, const struct set *routes, const struct set *kept,
                          uint8_t type)
{
    for (size_t i = 0; i < routes->count; i++) {
        const struct host_route *route = set_at(routes, i);

        if (route->type == type && !set_find(kept, route))
            route_remove(netlink, route);
    }
}

static void remove_rules(struct netlink *netlink, const struct set *rules, const struct set *kept)
{
    for (size_t i = rules->count; i-- > 0;) {
        if (!set_find(kept, set_at(rules, i)))
            rule_remove(netlink, set_at(rules, i));
    }
}

static bool is_on_device(const struct census *census, const struct re_prefix *network)
{
    for (size_t i = 0; i < census->on_device.count; i++) {
        const struct host_route *route = set_at(&census->on_device, i);

        if (memcmp(&route->network, network, sizeof *network) == 0)
            return true;
    }
    return false;
}

/* Made just as the kernel makes it, so that it goes with the address. */
static void restore_subnet(struct pass *pass, const struct re_prefix *address)
{
    bool ipv4 = address->version == 4;
    struct host_route route = {
        .network = *address,
        .source = ipv4 ? *address : (struct re_prefix){0},
        .type = RTN_UNICAST,
        .protocol = RTPROT_KERNEL,
        .scope = ipv4 ? RT_SCOPE_LINK : RT_SCOPE_UNIVERSE,
        .table = RT_TABLE_MAIN,
        .interface = pass->routing->device,
        .metric = ipv4 ? 0 : IPV6_SUBNET_METRIC,
    };

    prefix_mask(&route.network);
    if (address->length < network_full_length(address->version) && !network_is_wide(address) &&
        !is_on_device(&pass->census, &route.network) &&
        route_add(pass->routing->netlink, &route) == 0)
        pass->repairs->routes++;
}

/* In this order no packet meanwhile takes a way that neither the old plan nor the new one has. */
static void carry_out(struct pass *pass)
{
    const struct routing *routing = pass->routing;

    add_rules(pass);
    add_routes(pass, RTN_THROW);
    add_routes(pass, RTN_UNICAST);
    remove_routes(routing->netlink, &pass->census.routes, &pass->plan.routes, RTN_UNICAST);
    retry_routes(pass);
    remove_routes(routing->netlink, &pass->census.routes, &pass->plan.routes, RTN_THROW);
    remove_rules(routing->netlink, &pass->census.rules, &pass->plan.rules);
    for (size_t i = 0; i < routing->intent.addresses.count; i++)
        restore_subnet(pass, set_at(&routing->intent.addresses, i));
}

static void adopt(struct routing *routing, struct pass *pass)
{
    for (size_t i = 0; i < pass->plan.conflicts.count; i++) {
        if (!set_find(&routing->plan.conflicts, set_at(&pass->plan.conflicts, i)))
            conflict_log(set_at(&pass->plan.conflicts, i));
    }
    plan_clear(&routing->plan);
    routing->plan = pass->plan;
    set_replace(&routing->unmet, &pass->unmet);
    routing->has_looked = true;
}

/* A first census is taken in any case: it removes what a crash left. */
static bool is_idle(const struct routing *routing)
{
    return routing->has_looked && !routing_has_networks(routing) &&
           routing->intent.addresses.count + routing->plan.routes.count +
                   routing->plan.rules.count ==
               0;
}

bool routing_restore(struct routing *routing, struct routing_repairs *repairs, struct error *error)
{
    struct pass pass = {
        .routing = routing,
        .census = census_new(&routing->intent.allowed, routing->device),
        .unmet = SET_OF(struct host_route),
        .repairs = repairs,
        .error = error,
    };

    if (is_idle(routing))
        return true;

    int cause = census_take(&pass.census, routing->netlink);

    if (cause == 0 && !plan_make(&pass.plan, &routing->intent, &routing->names, &pass.census))
        cause = ENOMEM;
    if (cause == 0) {
        carry_out(&pass);
        adopt(routing, &pass);
    } else {
        plan_clear(&pass.plan);
        error_set(error, "cannot read the host's routes: %s", strerror(cause));
    }
    census_clear(&pass.census);
    return cause == 0 && !pass.failed;
}

bool routing_apply(struct routing *routing, const struct config *config, struct error *error)
{
    struct routing_repairs repairs = {0};
    struct intent intent;

    if (!intent_read(&intent, config)) {
        intent_clear(&intent);
        return error_set(error, "out of memory for the routes");
    }
    intent_clear(&routing->intent);
    routing->intent = intent;
    return routing_restore(routing, &repairs, error);
}

/* Whether the plan depends on an address that only `some` has. */
static bool adds_endpoint(const struct routing *routing, const struct set *some,
                          const struct set *others)
{
    for (size_t i = 0; i < some->count; i++) {
        const struct re_prefix *address = set_at(some, i);

        if (!set_find(others, address) && !set_find(&routing->intent.literals, address) &&
            (routing->plan.bypasses || networks_around(&routing->intent.allowed, *address)))
            return true;
    }
    return false;
}

bool routing_set_endpoints(struct routing *routing, const struct re_prefix *addresses, size_t count,
                           bool name_missing)
{
    struct plan_names *names = &routing->names;
    struct set next = SET_OF(struct re_prefix);

    for (size_t i = 0; i < count; i++) {
        struct re_prefix address = intent_endpoint(addresses[i]);

        set_add(&next, &address);
    }
    set_sort(&next);

    bool due = (routing->intent.named_exit && names->exits_found == name_missing) ||
               adds_endpoint(routing, &next, &names->addresses) ||
               adds_endpoint(routing, &names->addresses, &next);

    set_replace(&names->addresses, &next);
    names->exits_found = !name_missing;
    return due && routing_has_networks(routing);
}

bool routing_concerns(const struct routing *routing, const struct host_route *route)
{
    return census_concerns(&routing->intent.allowed, routing->device, route);
}

bool routing_has_networks(const struct routing *routing)
{
    return routing->intent.allowed.set.count > 0;
}

void routing_free(struct routing *routing)
{
    const struct set nothing = {0};

    if (!routing)
        return;
    remove_rules(routing->netlink, &routing->plan.rules, &nothing);
    remove_routes(routing->netlink, &routing->plan.routes, &nothing, RTN_THROW);
    plan_clear(&routing->plan);
    intent_clear(&routing->intent);
    set_clear(&routing->names.addresses);
    set_clear(&routing->unmet);
    free(routing);
}
