#include "daemon/host/lookup.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

#include "common/address.h"
#include "daemon/host/interface.h"
#include "daemon/host/networks.h"
#include "libre/base/util.h"

enum {
    MAPPED_PREFIX = 12,
};

struct lookup {
    struct netlink *netlink;
};

union address {
    struct sockaddr_storage any;
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;
};

struct answer {
    struct re_prefix source;
    bool has_source;
    uint32_t interface;
    uint32_t mtu;
};

struct lookup *lookup_open(void)
{
    struct lookup *lookup = malloc(sizeof *lookup);

    if (lookup && (lookup->netlink = netlink_open()))
        return lookup;
    free(lookup);
    return NULL;
}

void lookup_close(struct lookup *lookup)
{
    if (lookup)
        netlink_close(lookup->netlink);
    free(lookup);
}

/* Where a socket address keeps the bytes that are routed, and their version. */
static uint8_t *bytes_of(union address *address, uint8_t *version)
{
    struct in6_addr *six = &address->ipv6.sin6_addr;

    *version = 4;
    if (address->any.ss_family == AF_INET)
        return (uint8_t *)&address->ipv4.sin_addr;
    if (IN6_IS_ADDR_V4MAPPED(six))
        return six->s6_addr + MAPPED_PREFIX;
    *version = 6;
    return six->s6_addr;
}

static uint32_t read_mtu(const struct nlattr *metrics)
{
    const struct nlattr *metric = mnl_attr_get_payload(metrics);
    int left = mnl_attr_get_payload_len(metrics);

    for (; mnl_attr_ok(metric, left); metric = mnl_attr_next(metric)) {
        if (mnl_attr_get_type(metric) == RTAX_MTU)
            return netlink_get_u32(metric, 0);
        left -= (int)NLMSG_ALIGN(metric->nla_len);
    }
    return 0;
}

static void read_answer(const struct nlmsghdr *message, void *context)
{
    const struct nlattr *attributes[RTA_METRICS + 1];
    struct answer *answer = context;
    struct rtmsg header;

    if (!netlink_parse(message, &header, sizeof header, attributes, RE_COUNT(attributes)))
        return;
    answer->has_source = netlink_get_address(attributes[RTA_PREFSRC], &answer->source);
    answer->interface = netlink_get_u32(attributes[RTA_OIF], 0);
    answer->mtu = attributes[RTA_METRICS] ? read_mtu(attributes[RTA_METRICS]) : 0;
}

static int ask(struct netlink *netlink, const struct lookup_flow *flow,
               const struct re_prefix *remote, uint32_t scope, struct answer *answer)
{
    struct rtmsg header = {.rtm_family = netlink_family(remote->version),
                           .rtm_dst_len = remote->length};
    struct nlmsghdr *request = netlink_begin(netlink, RTM_GETROUTE, 0, &header, sizeof header);

    netlink_put_address(request, RTA_DST, remote);
    mnl_attr_put_u8(request, RTA_IP_PROTO, flow->protocol);
    mnl_attr_put_u16(request, RTA_SPORT, htons(flow->source_port));
    mnl_attr_put_u16(request, RTA_DPORT, htons(address_port(&flow->remote)));
    mnl_attr_put_u32(request, RTA_MARK, flow->fwmark);
    if (scope != 0)
        mnl_attr_put_u32(request, RTA_OIF, scope);
    *answer = (struct answer){.source.version = remote->version};
    return netlink_submit(netlink, read_answer, answer);
}

int lookup_route(struct lookup *lookup, const struct lookup_flow *flow, struct lookup_way *way)
{
    union address address = {.any = flow->remote};
    struct re_prefix remote = {0};
    uint8_t *bytes = bytes_of(&address, &remote.version);
    struct interface interface = {0};
    struct answer answer;

    if (address.any.ss_family != AF_INET && address.any.ss_family != AF_INET6)
        return EAFNOSUPPORT;
    remote.length = network_full_length(remote.version);
    memcpy(remote.address, bytes, remote.length / 8U);

    uint32_t scope = remote.version == 6 ? address.ipv6.sin6_scope_id : 0;
    int cause = ask(lookup->netlink, flow, &remote, scope, &answer);

    if (cause == 0 && !answer.has_source)
        cause = EADDRNOTAVAIL;
    if (cause == 0 && answer.mtu == 0)
        cause = interface_get(lookup->netlink, answer.interface, &interface);
    if (cause != 0)
        return cause;
    memcpy(bytes, answer.source.address, remote.length / 8U);
    address.ipv4.sin_port = 0; /* both families keep the port in the same place */
    *way = (struct lookup_way){address.any, answer.interface,
                               answer.mtu != 0 ? answer.mtu : interface.mtu};
    return 0;
}
