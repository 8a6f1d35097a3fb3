#include "daemon/host/survey.h"

#include <ifaddrs.h>
#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <netinet/in.h>
#include <stdalign.h>

#include "common/address.h"
#include "daemon/host/route.h"
#include "libre/base/util.h"

enum {
    REPLY_SIZE = 16384,
};

static bool is_link_local(const struct re_prefix *prefix)
{
    static const struct re_prefix link_local = {6, 10, {0xfe, 0x80}};

    return re_prefix_contains(&link_local, prefix->version, prefix->address);
}

/* An IPv4 address may be labelled DEVICE:ALIAS. */
static bool belongs_to(const struct ifaddrs *entry, const char *device)
{
    size_t length = strcspn(entry->ifa_name, ":");

    return length == strlen(device) && memcmp(entry->ifa_name, device, length) == 0;
}

static struct re_prefix read_entry(const struct ifaddrs *entry)
{
    struct re_prefix prefix = prefix_from_address(entry->ifa_addr);
    struct re_prefix mask = prefix_from_address(entry->ifa_netmask);

    for (size_t i = 0; i < sizeof mask.address; i++)
        prefix.length += (uint8_t)__builtin_popcount(mask.address[i]);
    return prefix;
}

ssize_t survey_addresses(const char *device, const char *bridge, struct re_prefix *addresses,
                         size_t room)
{
    struct ifaddrs *entries;
    size_t count = 0;

    if (getifaddrs(&entries) != 0)
        return -1;
    for (const struct ifaddrs *entry = entries; entry != NULL; entry = entry->ifa_next) {
        struct re_prefix prefix = read_entry(entry);

        if (prefix.version == 0 || is_link_local(&prefix) ||
            !(belongs_to(entry, device) || belongs_to(entry, bridge)))
            continue;
        if (count < room)
            addresses[count] = prefix;
        count++;
    }
    freeifaddrs(entries);
    return (ssize_t)count;
}

struct route_search {
    const struct re_prefix *addresses;
    size_t count;
    bool found;
};

/* The kernel makes these for each address by itself. */
static bool is_own_subnet(const struct route_search *search, const struct re_prefix *network)
{
    for (size_t i = 0; i < search->count; i++)
        if (re_prefix_contains(network, search->addresses[i].version, search->addresses[i].address))
            return true;
    return is_link_local(network);
}

static int take_route(const struct nlmsghdr *message, void *context)
{
    struct route_search *search = context;
    struct host_route route;

    if (!route_parse(message, &route) || route.type != RTN_UNICAST)
        return MNL_CB_OK;
    search->found = route.protocol != RTPROT_KERNEL || !is_own_subnet(search, &route.network);
    return search->found ? MNL_CB_STOP : MNL_CB_OK;
}

/* With strict checking, the kernel sends only the routes of the one device. */
static bool search_routes(struct mnl_socket *socket, uint32_t index, struct route_search *search)
{
    alignas(struct nlmsghdr) char buffer[REPLY_SIZE] = {0};
    struct nlmsghdr *request = mnl_nlmsg_put_header(buffer);
    int status = MNL_CB_OK;
    int strict = 1;

    request->nlmsg_type = RTM_GETROUTE;
    request->nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
    mnl_nlmsg_put_extra_header(request, sizeof(struct rtmsg));
    mnl_attr_put_u32(request, RTA_OIF, index);
    if (mnl_socket_setsockopt(socket, NETLINK_GET_STRICT_CHK, &strict, sizeof strict) < 0 ||
        mnl_socket_sendto(socket, request, request->nlmsg_len) < 0)
        return false;
    while (status == MNL_CB_OK) {
        ssize_t length = mnl_socket_recvfrom(socket, buffer, sizeof buffer);

        if (length < 0)
            return false;
        status = mnl_cb_run(buffer, (size_t)length, 0, 0, take_route, search);
    }
    return status == MNL_CB_STOP;
}

bool survey_lacks_routes(const char *device, const struct re_prefix *addresses, size_t count)
{
    struct route_search search = {.addresses = addresses, .count = count};
    uint32_t index = if_nametoindex(device);
    struct mnl_socket *socket = index != 0 ? mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC) : NULL;
    bool searched;

    if (socket == NULL)
        return false;
    searched = search_routes(socket, index, &search);
    mnl_socket_close(socket);
    return searched && !search.found;
}
