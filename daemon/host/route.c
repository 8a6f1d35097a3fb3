#include "daemon/host/route.h"

#include "daemon/host/networks.h"
#include "libre/base/util.h"

_Static_assert(sizeof(struct host_route) == 2 * sizeof(struct re_prefix) + 4 + 3 * sizeof(uint32_t),
               "a route has no padding");

struct listing {
    route_visitor *visit;
    void *context;
};

static int change(struct netlink *netlink, uint16_t type, uint16_t flags,
                  const struct host_route *route)
{
    struct rtmsg header = {
        .rtm_family = netlink_family(route->network.version),
        .rtm_dst_len = route->network.length,
        .rtm_protocol = route->protocol,
        .rtm_scope = route->scope,
        .rtm_type = route->type,
    };
    struct nlmsghdr *request = netlink_begin(netlink, type, flags, &header, sizeof header);

    netlink_put_address(request, RTA_DST, &route->network);
    mnl_attr_put_u32(request, RTA_TABLE, route->table);
    mnl_attr_put_u32(request, RTA_PRIORITY, route->metric);
    if (route->interface != 0)
        mnl_attr_put_u32(request, RTA_OIF, route->interface);
    if (route->source.version != 0)
        netlink_put_address(request, RTA_PREFSRC, &route->source);
    return netlink_submit(netlink, NULL, NULL);
}

int route_add(struct netlink *netlink, const struct host_route *route)
{
    return change(netlink, RTM_NEWROUTE, NETLINK_CREATE_ONLY, route);
}

int route_remove(struct netlink *netlink, const struct host_route *route)
{
    return change(netlink, RTM_DELROUTE, 0, route);
}

bool route_parse(const struct nlmsghdr *message, struct host_route *route)
{
    const struct nlattr *attributes[RTA_VIA + 1];
    struct rtmsg header;

    if (!netlink_parse(message, &header, sizeof header, attributes, RE_COUNT(attributes)))
        return false;

    uint8_t version = netlink_version(header.rtm_family);
    struct re_prefix source = {.version = version, .length = network_full_length(version)};

    if (version == 0 || header.rtm_dst_len > source.length || (header.rtm_flags & RTM_F_CLONED))
        return false;
    *route = (struct host_route){
        .network = {.version = version, .length = header.rtm_dst_len},
        .type = header.rtm_type,
        .protocol = header.rtm_protocol,
        .scope = header.rtm_scope,
        .indirect = attributes[RTA_GATEWAY] || attributes[RTA_VIA] || attributes[RTA_MULTIPATH],
        .table = netlink_get_u32(attributes[RTA_TABLE], header.rtm_table),
        .interface = header.rtm_type == RTN_UNICAST ? netlink_get_u32(attributes[RTA_OIF], 0) : 0,
        .metric = netlink_get_u32(attributes[RTA_PRIORITY], 0),
    };
    netlink_get_address(attributes[RTA_DST], &route->network);
    if (netlink_get_address(attributes[RTA_PREFSRC], &source))
        route->source = source;
    return true;
}

static void read_route(const struct nlmsghdr *message, void *context)
{
    const struct listing *listing = context;
    struct host_route route;

    if (route_parse(message, &route))
        listing->visit(&route, listing->context);
}

int route_list(struct netlink *netlink, route_visitor *visit, void *context)
{
    struct listing listing = {visit, context};
    struct rtmsg header = {.rtm_family = AF_UNSPEC};

    netlink_begin(netlink, RTM_GETROUTE, NLM_F_DUMP, &header, sizeof header);
    return netlink_submit(netlink, read_route, &listing);
}
