#include "daemon/host/addressing.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/address.h"
#include "daemon/host/interface.h"
#include "daemon/host/route.h"
#include "daemon/system/log.h"

enum owner {
    OWNER_NOBODY,
    OWNER_US,
    OWNER_OTHER,
};

struct addressing_entry {
    struct re_prefix prefix;
    enum owner owner;
};

static int entry_compare(const void *left, const void *right)
{
    return memcmp(left, right, sizeof(struct re_prefix));
}

static struct re_prefix network_of(struct re_prefix prefix)
{
    prefix_mask(&prefix);
    return prefix;
}

/* The kernel routes the subnet of each address by itself. */
static bool is_own_subnet(const struct config *config, const struct re_prefix *network)
{
    for (size_t i = 0; i < config->addresses.count; i++) {
        const struct re_prefix *address = &config->addresses.items[i];

        if (address->length == network->length &&
            re_prefix_contains(address, network->version, network->address))
            return true;
    }
    return false;
}

/* In the order of the file, which decides the primary address. */
static bool plan_addresses(struct addressing_set *set, const struct config *config)
{
    set->entries = calloc(config->addresses.count + 1, sizeof *set->entries);
    if (!set->entries)
        return false;
    for (size_t i = 0; i < config->addresses.count; i++)
        set->entries[set->count++].prefix = config->addresses.items[i];
    return true;
}

/* Sorted, and each network once. */
static bool plan_routes(struct addressing_set *set, const struct config *config)
{
    size_t peers = config->mode == CONFIG_TUN && config->install_routes ? config->peer_count : 0;
    size_t count = 0;

    for (size_t i = 0; i < peers; i++)
        count += config->peers[i].allowed_ips.count;
    set->entries = calloc(count + 1, sizeof *set->entries);
    if (!set->entries)
        return false;

    struct addressing_entry *next = set->entries;

    for (size_t i = 0; i < peers; i++) {
        for (size_t j = 0; j < config->peers[i].allowed_ips.count; j++)
            (next++)->prefix = network_of(config->peers[i].allowed_ips.items[j]);
    }
    qsort(set->entries, count, sizeof *set->entries, entry_compare);
    for (size_t i = 0; i < count; i++) {
        const struct addressing_entry *entry = &set->entries[i];
        bool repeated = i + 1 < count && entry_compare(entry, entry + 1) == 0;

        if (!repeated && !is_own_subnet(config, &entry->prefix))
            set->entries[set->count++] = *entry;
    }
    return true;
}

/* Hands what stays over to `next`, so that `old` owns only what has to go. */
static void hand_over(struct addressing_set *old, struct addressing_set *next)
{
    if (old->count == 0)
        return;
    qsort(old->entries, old->count, sizeof *old->entries, entry_compare);
    for (size_t i = 0; i < next->count; i++) {
        struct addressing_entry *kept =
            bsearch(&next->entries[i], old->entries, old->count, sizeof *kept, entry_compare);

        if (kept) {
            next->entries[i].owner = kept->owner;
            kept->owner = OWNER_NOBODY;
        }
    }
}

static struct host_route route_to(const struct re_prefix *network, uint32_t interface)
{
    return (struct host_route){.network = *network,
                               .type = RTN_UNICAST,
                               .protocol = ROUTE_PROTOCOL,
                               .scope = RT_SCOPE_LINK,
                               .table = RT_TABLE_MAIN,
                               .interface = interface};
}

static int remove_route(struct netlink *netlink, uint32_t interface,
                        const struct re_prefix *network)
{
    struct host_route route = route_to(network, interface);

    return route_remove(netlink, &route);
}

/* Removing fails only for what is gone already. */
static void remove_ours(const struct addressing_set *set, struct netlink *netlink,
                        uint32_t interface,
                        int (*remove_one)(struct netlink *, uint32_t, const struct re_prefix *))
{
    for (size_t i = 0; i < set->count; i++) {
        if (set->entries[i].owner == OWNER_US)
            remove_one(netlink, interface, &set->entries[i].prefix);
    }
}

static bool report(struct error *error, const char *kind, const struct re_prefix *prefix, int cause)
{
    char text[ADDRESS_TEXT_SIZE];

    prefix_format(prefix, text);
    return error_set(error, "cannot add the %s %s: %s%s", kind, text, strerror(cause),
                     prefix->version == 6 ? "; IPv6 must be enabled, and `mtu` 1280 or more" : "");
}

static bool add_addresses(struct addressing_set *set, struct netlink *netlink, uint32_t interface,
                          struct error *error)
{
    bool complete = true;

    for (size_t i = 0; i < set->count; i++) {
        struct addressing_entry *entry = &set->entries[i];
        int cause = interface_add_address(netlink, interface, &entry->prefix);

        if (cause == 0)
            entry->owner = OWNER_US;
        else if (cause != EEXIST && complete)
            complete = report(error, "address", &entry->prefix, cause);
    }
    return complete;
}

static void yield_route(struct addressing_entry *entry)
{
    char text[ADDRESS_TEXT_SIZE];

    entry->owner = OWNER_OTHER;
    prefix_format(&entry->prefix, text);
    log_warning("a route to %s exists and stays; remove it and reload to use the overlay", text);
}

static bool add_routes(struct addressing_set *set, struct netlink *netlink, uint32_t interface,
                       struct error *error)
{
    bool complete = true;

    for (size_t i = 0; i < set->count; i++) {
        struct addressing_entry *entry = &set->entries[i];
        struct host_route route = route_to(&entry->prefix, interface);
        int cause = route_add(netlink, &route);

        if (cause == 0)
            entry->owner = OWNER_US;
        else if (cause == EEXIST && entry->owner == OWNER_NOBODY)
            yield_route(entry);
        else if (cause != EEXIST && cause != ENETDOWN && complete)
            complete = report(error, "route", &entry->prefix, cause);
    }
    return complete;
}

bool addressing_restore(struct addressing *addressing, struct netlink *netlink, struct error *error)
{
    struct error later;
    bool addressed = add_addresses(&addressing->addresses, netlink, addressing->interface, error);
    bool routed =
        add_routes(&addressing->routes, netlink, addressing->interface, addressed ? error : &later);

    return addressed && routed;
}

bool addressing_apply(struct addressing *addressing, struct netlink *netlink,
                      const struct config *config, struct error *error)
{
    struct addressing next = {0};

    if (!plan_addresses(&next.addresses, config) || !plan_routes(&next.routes, config)) {
        addressing_clear(&next);
        return error_set(error, "out of memory for the addresses and routes");
    }
    hand_over(&addressing->addresses, &next.addresses);
    hand_over(&addressing->routes, &next.routes);
    remove_ours(&addressing->routes, netlink, addressing->interface, remove_route);

    /*
     * Add first: a link that loses its last IPv4 address loses everyone's routes. Add again
     * afterwards: an IPv6 address cannot be there with two lengths at once.
     */
    add_addresses(&next.addresses, netlink, addressing->interface, error);
    remove_ours(&addressing->addresses, netlink, addressing->interface, interface_remove_address);
    addressing_clear(addressing);
    addressing->addresses = next.addresses;
    addressing->routes = next.routes;
    return addressing_restore(addressing, netlink, error);
}

void addressing_clear(struct addressing *addressing)
{
    free(addressing->addresses.entries);
    free(addressing->routes.entries);
    *addressing = (struct addressing){.interface = addressing->interface};
}
