#include "daemon/host/census.h"

#include <errno.h>

#include "common/address.h"
#include "daemon/host/interface.h"
#include "daemon/host/rule.h"

enum {
    CONNECTED_MAX = 16384, /* any more count as rivals, and so go into the overlay */
    ON_DEVICE_MAX = 4096,
    REPORTED_MAX = 64, /* of what only serves the log */
};

/* What other overlays own can be judged only after the listing. */
struct walk {
    struct census *census;
    struct netlink *netlink;
    struct set other_throws;
    struct set other_rules;
    uint32_t last_alive;
};

struct census census_new(const struct networks *allowed, uint32_t device)
{
    return (struct census){
        .allowed = allowed,
        .device = device,
        .routes = SET_OF(struct host_route),
        .rules = SET_OF(struct rule),
        .connected = NETWORKS_EMPTY,
        .on_device = SET_OF(struct host_route),
        .rivals = SET_OF(struct re_prefix),
        .ceded = SET_OF(struct re_prefix),
        .preempted = SET_OF(struct re_prefix),
    };
}

static void add_up_to(struct set *set, size_t limit, const void *item)
{
    if (set->count < limit)
        set_add(set, item);
}

static uint32_t owner_of(const struct host_route *route)
{
    return route->metric & ~ROUTE_THROW_METRIC;
}

/* Every interface has these, and a packet for them names its interface. */
static bool is_link_local(const struct re_prefix *network)
{
    static const struct re_prefix link_local = {6, 10, {0xfe, 0x80}};

    return network->length >= link_local.length &&
           re_prefix_contains(&link_local, network->version, network->address);
}

/*
 * The subnet of an address, or one that a router or DHCP announced as on the link. Or one
 * neighbour, such as a container or the gateway of a /32, unless `allowed` names that very address.
 */
static bool is_connected(const struct networks *allowed, const struct host_route *route)
{
    const struct re_prefix *network = &route->network;

    if (route->interface == 0 || route->indirect || network_is_wide(network))
        return false;
    if (route->protocol == RTPROT_KERNEL || route->protocol == RTPROT_RA ||
        route->protocol == RTPROT_DHCP)
        return true;
    return prefix_is_host(network) && !set_find(&allowed->set, network) &&
           networks_around(allowed, *network);
}

bool census_concerns(const struct networks *allowed, uint32_t device,
                     const struct host_route *route)
{
    if (route->table != RT_TABLE_MAIN)
        return route->table == ROUTE_TABLE;
    return route->interface == device || networks_around(allowed, route->network) ||
           (allowed->set.count > 0 && is_connected(allowed, route));
}

static void see_main_route(struct census *census, const struct host_route *route)
{
    if (route->protocol == ROUTE_PROTOCOL) {
        if (route->interface == census->device)
            set_add(&census->routes, route);
    } else if (is_link_local(&route->network)) {
        return;
    } else if (route->interface == census->device) {
        if (!route->indirect)
            add_up_to(&census->on_device, ON_DEVICE_MAX, route);
    } else if (is_connected(census->allowed, route) &&
               census->connected.set.count < CONNECTED_MAX) {
        networks_add(&census->connected, route->network);
    } else if (census->rivals.count < REPORTED_MAX &&
               networks_around(census->allowed, route->network)) {
        set_add(&census->rivals, &route->network);
    }
}

/* Another overlay's route wins if it is longer, or equal and of a lower metric. */
static void see_other_route(struct census *census, const struct host_route *route)
{
    const struct re_prefix *around = networks_around(census->allowed, route->network);

    if (around && (around->length < route->network.length || route->metric < census->device))
        add_up_to(&census->ceded, REPORTED_MAX, &route->network);
}

static void see_route(const struct host_route *route, void *context)
{
    struct walk *walk = context;

    if (route->table == RT_TABLE_MAIN)
        see_main_route(walk->census, route);
    if (route->table != ROUTE_TABLE || route->protocol != ROUTE_PROTOCOL)
        return;
    if (owner_of(route) == walk->census->device)
        set_add(&walk->census->routes, route);
    else if (route->type == RTN_THROW)
        set_add(&walk->other_throws, route);
    else
        see_other_route(walk->census, route);
}

static void see_rule(const struct rule *rule, void *context)
{
    struct walk *walk = context;

    set_add(rule->owner == walk->census->device ? &walk->census->rules : &walk->other_rules, rule);
}

static void see_earlier_rule(const struct re_prefix *destination, void *context)
{
    struct walk *walk = context;

    if (!is_link_local(destination))
        add_up_to(&walk->census->preempted, REPORTED_MAX, destination);
}

static int list_rules(struct walk *walk, uint8_t version)
{
    int cause =
        rule_list(walk->netlink, version, (struct rule_visitor){see_rule, see_earlier_rule, walk});

    walk->census->has_policy[version == 6] = cause != EAFNOSUPPORT;
    return cause == EAFNOSUPPORT ? 0 : cause;
}

static bool is_alive(struct walk *walk, uint32_t owner)
{
    struct interface device;

    if (owner != walk->last_alive && interface_get(walk->netlink, owner, &device) == ENODEV)
        return false;
    walk->last_alive = owner;
    return true;
}

/* A dead overlay's other routes went with its device. */
static void sweep(struct walk *walk)
{
    for (size_t i = 0; i < walk->other_rules.count; i++) {
        const struct rule *rule = set_at(&walk->other_rules, i);

        if (!is_alive(walk, rule->owner))
            rule_remove(walk->netlink, rule);
    }
    for (size_t i = 0; i < walk->other_throws.count; i++) {
        const struct host_route *route = set_at(&walk->other_throws, i);

        if (is_alive(walk, owner_of(route)))
            see_other_route(walk->census, route);
        else
            route_remove(walk->netlink, route);
    }
}

static bool finish(struct set *set)
{
    set_sort(set);
    return !set->incomplete;
}

int census_take(struct census *census, struct netlink *netlink)
{
    struct walk walk = {census, netlink, SET_OF(struct host_route), SET_OF(struct rule), 0};
    int cause = route_list(netlink, see_route, &walk);

    if (cause == 0)
        cause = list_rules(&walk, 4);
    if (cause == 0)
        cause = list_rules(&walk, 6);
    sweep(&walk);
    set_clear(&walk.other_throws);
    set_clear(&walk.other_rules);

    bool complete = finish(&census->routes) && finish(&census->rules) &&
                    finish(&census->connected.set) && finish(&census->on_device) &&
                    finish(&census->rivals) && finish(&census->ceded) && finish(&census->preempted);

    return complete ? cause : ENOMEM;
}

void census_clear(struct census *census)
{
    set_clear(&census->routes);
    set_clear(&census->rules);
    set_clear(&census->connected.set);
    set_clear(&census->on_device);
    set_clear(&census->rivals);
    set_clear(&census->ceded);
    set_clear(&census->preempted);
}
