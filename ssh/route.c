#include "ssh/route.h"

#include <net/if.h>
#include <netdb.h>
#include <string.h>

#include "common/address.h"
#include "common/config.h"
#include "common/netlink.h"

static void read_route(const struct nlmsghdr *message, void *context)
{
    const struct nlattr *attributes[RTA_PREFSRC + 1];
    struct route *route = context;
    struct rtmsg header;

    if (netlink_parse(message, &header, sizeof header, attributes, RTA_PREFSRC + 1) &&
        header.rtm_type == RTN_UNICAST &&
        netlink_get_address(attributes[RTA_PREFSRC], &route->near))
        route->device = netlink_get_u32(attributes[RTA_OIF], 0);
}

static void read_alias(const struct nlmsghdr *message, void *context)
{
    const struct nlattr *attributes[IFLA_IFALIAS + 1];
    char alias[sizeof CONFIG_DEVICE_ALIAS];
    struct ifinfomsg header;
    bool *is_retap = context;

    *is_retap = netlink_parse(message, &header, sizeof header, attributes, IFLA_IFALIAS + 1) &&
                netlink_get(attributes[IFLA_IFALIAS], alias, sizeof alias) &&
                memcmp(alias, CONFIG_DEVICE_ALIAS, sizeof alias) == 0;
}

static bool find_device(struct netlink *netlink, struct route *route)
{
    struct rtmsg header = {
        .rtm_family = netlink_family(route->far.version),
        .rtm_dst_len = route->far.version == 4 ? 32 : 128,
    };

    netlink_put_address(netlink_begin(netlink, RTM_GETROUTE, 0, &header, sizeof header), RTA_DST,
                        &route->far);
    return netlink_submit(netlink, read_route, route) == 0 && route->device != 0;
}

static bool is_retap_device(struct netlink *netlink, uint32_t device)
{
    struct ifinfomsg header = {.ifi_index = (int)device};
    bool is_retap = false;

    netlink_begin(netlink, RTM_GETLINK, 0, &header, sizeof header);
    return netlink_submit(netlink, read_alias, &is_retap) == 0 && is_retap;
}

bool route_to_address(const struct re_prefix *far, struct route *route)
{
    struct netlink *netlink = netlink_open();

    *route = (struct route){.near = {.version = far->version}, .far = *far};

    bool found = netlink && find_device(netlink, route) && is_retap_device(netlink, route->device);

    netlink_close(netlink);
    return found;
}

bool route_to_host(const char *host, int family, struct route *route)
{
    struct addrinfo wanted = {.ai_family = family, .ai_socktype = SOCK_STREAM};
    struct addrinfo *list;
    bool found = false;

    if (getaddrinfo(host, NULL, &wanted, &list) != 0)
        return false;
    for (const struct addrinfo *item = list; item && !found; item = item->ai_next) {
        struct re_prefix address = prefix_from_address(item->ai_addr);

        found = route_to_address(&address, route);
    }
    freeaddrinfo(list);
    return found;
}

bool route_device_exists(uint32_t device)
{
    char name[IF_NAMESIZE];

    return if_indextoname(device, name) != NULL;
}
