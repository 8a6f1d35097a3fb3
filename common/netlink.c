#include "common/netlink.h"

#include <errno.h>
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>

enum {
    REQUEST_SIZE = 256,
    REPLY_SIZE = 32768, /* the most that the kernel puts into one part of a dump */
};

struct netlink {
    struct mnl_socket *socket;
    uint32_t sequence;
    alignas(struct nlmsghdr) char request[REQUEST_SIZE];
    alignas(struct nlmsghdr) char reply[REPLY_SIZE];
};

struct netlink *netlink_open(void)
{
    struct netlink *netlink = calloc(1, sizeof *netlink);

    if (!netlink)
        return NULL;
    netlink->socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
    if (netlink->socket && mnl_socket_bind(netlink->socket, 0, MNL_SOCKET_AUTOPID) == 0)
        return netlink;

    int cause = errno;

    netlink_close(netlink);
    errno = cause;
    return NULL;
}

void netlink_close(struct netlink *netlink)
{
    if (netlink && netlink->socket)
        mnl_socket_close(netlink->socket);
    free(netlink);
}

struct nlmsghdr *netlink_begin(struct netlink *netlink, uint16_t type, uint16_t flags,
                               const void *header, size_t size)
{
    memset(netlink->request, 0, sizeof netlink->request); /* libmnl leaves padding as it is */

    struct nlmsghdr *request = mnl_nlmsg_put_header(netlink->request);

    request->nlmsg_type = type;
    request->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
    request->nlmsg_seq = ++netlink->sequence;
    memcpy(mnl_nlmsg_put_extra_header(request, size), header, size);
    return request;
}

/* An acknowledgement and the end of a dump both begin with a negated errno value. */
static int outcome(const struct nlmsghdr *last)
{
    int status;

    if (mnl_nlmsg_get_payload_len(last) < sizeof status)
        return EBADMSG;
    memcpy(&status, mnl_nlmsg_get_payload(last), sizeof status);
    return -status;
}

int netlink_submit(struct netlink *netlink, netlink_reader *reader, void *context)
{
    const struct nlmsghdr *request = (const struct nlmsghdr *)netlink->request;

    if (mnl_socket_sendto(netlink->socket, request, request->nlmsg_len) < 0)
        return errno;
    for (;;) {
        const struct nlmsghdr *reply = (const struct nlmsghdr *)netlink->reply;
        int left = (int)mnl_socket_recvfrom(netlink->socket, netlink->reply, REPLY_SIZE);

        if (left < 0 && errno != EINTR)
            return errno;
        for (; mnl_nlmsg_ok(reply, left); reply = mnl_nlmsg_next(reply, &left)) {
            if (reply->nlmsg_seq != request->nlmsg_seq)
                continue; /* left over from a request that failed half way */
            if (reply->nlmsg_type == NLMSG_ERROR || reply->nlmsg_type == NLMSG_DONE)
                return outcome(reply);
            if (reader)
                reader(reply, context);
        }
    }
}

bool netlink_parse(const struct nlmsghdr *message, void *header, size_t size,
                   const struct nlattr **attributes, size_t count)
{
    size_t payload = mnl_nlmsg_get_payload_len(message);

    if (payload < NLMSG_ALIGN(size))
        return false;
    memcpy(header, mnl_nlmsg_get_payload(message), size);
    for (size_t type = 0; type < count; type++)
        attributes[type] = NULL;

    const struct nlattr *attribute = mnl_nlmsg_get_payload_offset(message, size);
    int left = (int)(payload - NLMSG_ALIGN(size));

    for (; mnl_attr_ok(attribute, left); attribute = mnl_attr_next(attribute)) {
        if (mnl_attr_get_type(attribute) < count)
            attributes[mnl_attr_get_type(attribute)] = attribute;
        left -= (int)NLMSG_ALIGN(attribute->nla_len);
    }
    return true;
}

bool netlink_get(const struct nlattr *attribute, void *value, size_t size)
{
    if (!attribute || mnl_attr_get_payload_len(attribute) != size)
        return false;
    memcpy(value, mnl_attr_get_payload(attribute), size);
    return true;
}

uint32_t netlink_get_u32(const struct nlattr *attribute, uint32_t fallback)
{
    uint32_t value;

    return netlink_get(attribute, &value, sizeof value) ? value : fallback;
}

static size_t address_size(const struct re_prefix *prefix)
{
    return prefix->version == 4 ? 4 : sizeof prefix->address;
}

bool netlink_get_address(const struct nlattr *attribute, struct re_prefix *prefix)
{
    return netlink_get(attribute, prefix->address, address_size(prefix));
}

void netlink_put_address(struct nlmsghdr *request, uint16_t type, const struct re_prefix *prefix)
{
    mnl_attr_put(request, type, address_size(prefix), prefix->address);
}

uint8_t netlink_family(uint8_t version)
{
    return version == 4 ? AF_INET : AF_INET6;
}

uint8_t netlink_version(uint8_t family)
{
    if (family == AF_INET)
        return 4;
    return family == AF_INET6 ? 6 : 0;
}
