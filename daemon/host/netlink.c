#include "daemon/host/netlink.h"

#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/ip.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>

enum {
    REQUEST_SIZE = 256,
    REPLY_SIZE = 16384,
    EVENTS_PER_TURN = 64,
    ROUTE_PROTOCOL = 74, /* marks our routes; the kernel assigns it to nobody */
    CREATE_ONLY = NLM_F_CREATE | NLM_F_EXCL,
};

struct netlink {
    struct mnl_socket *requests;
    struct mnl_socket *events;
    uint32_t index;
    uint32_t sequence;
    alignas(struct nlmsghdr) char request[REQUEST_SIZE];
    alignas(struct nlmsghdr) char reply[REPLY_SIZE];
};

static bool open_socket(struct mnl_socket **opened, int flags, unsigned groups)
{
    *opened = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | flags);
    return *opened && mnl_socket_bind(*opened, groups, MNL_SOCKET_AUTOPID) == 0;
}

struct netlink *netlink_open(const char *link_name)
{
    struct netlink *netlink = calloc(1, sizeof *netlink);

    if (!netlink)
        return NULL;
    if (open_socket(&netlink->requests, 0, 0) &&
        open_socket(&netlink->events, SOCK_NONBLOCK, RTMGRP_LINK))
        netlink->index = if_nametoindex(link_name);
    if (netlink->index != 0)
        return netlink;

    int cause = errno;

    netlink_close(netlink);
    errno = cause;
    return NULL;
}

void netlink_close(struct netlink *netlink)
{
    if (!netlink)
        return;
    if (netlink->requests)
        mnl_socket_close(netlink->requests);
    if (netlink->events)
        mnl_socket_close(netlink->events);
    free(netlink);
}

static struct nlmsghdr *begin(struct netlink *netlink, uint16_t type, uint16_t flags)
{
    memset(netlink->request, 0, sizeof netlink->request); /* libmnl leaves padding as it is */

    struct nlmsghdr *request = mnl_nlmsg_put_header(netlink->request);

    request->nlmsg_type = type;
    request->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
    request->nlmsg_seq = ++netlink->sequence;
    return request;
}

static struct nlmsghdr *begin_link(struct netlink *netlink, uint16_t type, unsigned set_flags)
{
    struct nlmsghdr *request = begin(netlink, type, 0);
    struct ifinfomsg *link = mnl_nlmsg_put_extra_header(request, sizeof *link);

    link->ifi_index = (int)netlink->index;
    link->ifi_flags = set_flags;
    link->ifi_change = set_flags;
    return request;
}

static int exchange(struct netlink *netlink, const struct nlmsghdr *request, mnl_cb_t on_reply,
                    void *context)
{
    if (mnl_socket_sendto(netlink->requests, request, request->nlmsg_len) < 0)
        return errno;
    for (;;) {
        const struct nlmsghdr *reply = (const struct nlmsghdr *)netlink->reply;
        ssize_t length = mnl_socket_recvfrom(netlink->requests, netlink->reply, REPLY_SIZE);

        if (length < 0)
            return errno;
        if (reply->nlmsg_seq != request->nlmsg_seq)
            continue; /* left over from a request that failed half way */

        int status = mnl_cb_run(reply, (size_t)length, 0, 0, on_reply, context);

        if (status != MNL_CB_OK)
            return status == MNL_CB_STOP ? 0 : errno;
    }
}

static int submit(struct netlink *netlink, const struct nlmsghdr *request)
{
    return exchange(netlink, request, NULL, NULL);
}

static const struct ifinfomsg *link_of(const struct nlmsghdr *message)
{
    if (mnl_nlmsg_get_payload_len(message) < sizeof(struct ifinfomsg))
        return NULL;
    return mnl_nlmsg_get_payload(message);
}

static int read_up(const struct nlmsghdr *reply, void *up)
{
    const struct ifinfomsg *link = link_of(reply);

    *(bool *)up = link && (link->ifi_flags & IFF_UP);
    return MNL_CB_OK;
}

int netlink_is_up(struct netlink *netlink, bool *up)
{
    return exchange(netlink, begin_link(netlink, RTM_GETLINK, 0), read_up, up);
}

int netlink_set_up(struct netlink *netlink)
{
    return submit(netlink, begin_link(netlink, RTM_SETLINK, IFF_UP));
}

static int set_attribute(struct netlink *netlink, uint16_t type, const void *value, size_t size)
{
    struct nlmsghdr *request = begin_link(netlink, RTM_SETLINK, 0);

    mnl_attr_put(request, type, size, value);
    return submit(netlink, request);
}

int netlink_set_mtu(struct netlink *netlink, uint32_t mtu)
{
    return set_attribute(netlink, IFLA_MTU, &mtu, sizeof mtu);
}

int netlink_set_mac(struct netlink *netlink, const uint8_t *mac, size_t size)
{
    return set_attribute(netlink, IFLA_ADDRESS, mac, size);
}

int netlink_set_master(struct netlink *netlink, uint32_t master_index)
{
    return set_attribute(netlink, IFLA_MASTER, &master_index, sizeof master_index);
}

int netlink_promote_secondaries(struct netlink *netlink)
{
    struct nlmsghdr *request = begin_link(netlink, RTM_SETLINK, 0);
    struct nlattr *families = mnl_attr_nest_start(request, IFLA_AF_SPEC);
    struct nlattr *ipv4 = mnl_attr_nest_start(request, AF_INET);
    struct nlattr *settings = mnl_attr_nest_start(request, IFLA_INET_CONF);

    mnl_attr_put_u32(request, IPV4_DEVCONF_PROMOTE_SECONDARIES, 1);
    mnl_attr_nest_end(request, settings);
    mnl_attr_nest_end(request, ipv4);
    mnl_attr_nest_end(request, families);
    return submit(netlink, request);
}

static void put_prefix(struct nlmsghdr *request, uint16_t type, const struct re_prefix *prefix)
{
    mnl_attr_put(request, type, prefix->version == 4 ? 4 : 16, prefix->address);
}

static int change_address(struct netlink *netlink, uint16_t type, uint16_t flags,
                          const struct re_prefix *prefix)
{
    struct nlmsghdr *request = begin(netlink, type, flags);
    struct ifaddrmsg *address = mnl_nlmsg_put_extra_header(request, sizeof *address);

    address->ifa_family = prefix->version == 4 ? AF_INET : AF_INET6;
    address->ifa_prefixlen = prefix->length;
    address->ifa_flags = prefix->version == 4 ? 0 : IFA_F_NODAD;
    address->ifa_index = netlink->index;
    put_prefix(request, IFA_LOCAL, prefix);
    put_prefix(request, IFA_ADDRESS, prefix);
    return submit(netlink, request);
}

int netlink_add_address(struct netlink *netlink, const struct re_prefix *address)
{
    return change_address(netlink, RTM_NEWADDR, CREATE_ONLY, address);
}

int netlink_remove_address(struct netlink *netlink, const struct re_prefix *address)
{
    return change_address(netlink, RTM_DELADDR, 0, address);
}

static int change_route(struct netlink *netlink, uint16_t type, uint16_t flags,
                        const struct re_prefix *network)
{
    struct nlmsghdr *request = begin(netlink, type, flags);
    struct rtmsg *route = mnl_nlmsg_put_extra_header(request, sizeof *route);

    route->rtm_family = network->version == 4 ? AF_INET : AF_INET6;
    route->rtm_dst_len = network->length;
    route->rtm_table = RT_TABLE_MAIN;
    route->rtm_protocol = ROUTE_PROTOCOL;
    route->rtm_scope = RT_SCOPE_LINK;
    route->rtm_type = RTN_UNICAST;
    put_prefix(request, RTA_DST, network);
    mnl_attr_put_u32(request, RTA_OIF, netlink->index);
    return submit(netlink, request);
}

int netlink_add_route(struct netlink *netlink, const struct re_prefix *network)
{
    return change_route(netlink, RTM_NEWROUTE, CREATE_ONLY, network);
}

int netlink_remove_route(struct netlink *netlink, const struct re_prefix *network)
{
    return change_route(netlink, RTM_DELROUTE, 0, network);
}

int netlink_event_descriptor(const struct netlink *netlink)
{
    return mnl_socket_get_fd(netlink->events);
}

bool netlink_link_changed(struct netlink *netlink)
{
    bool changed = false;

    for (int i = 0; i < EVENTS_PER_TURN; i++) {
        const struct nlmsghdr *event = (const struct nlmsghdr *)netlink->reply;
        int left = (int)mnl_socket_recvfrom(netlink->events, netlink->reply, REPLY_SIZE);

        if (left < 0 && errno == EAGAIN)
            break;
        changed |= left < 0; /* events were lost */
        for (; mnl_nlmsg_ok(event, left); event = mnl_nlmsg_next(event, &left)) {
            const struct ifinfomsg *link = link_of(event);

            changed |= link && link->ifi_index == (int)netlink->index;
        }
    }
    return changed;
}
