/* Requests to the kernel's rtnetlink. Each waits for its answer, and gives 0 or an errno value. */
#ifndef COMMON_NETLINK_H
#define COMMON_NETLINK_H

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "libre/base/settings.h"

enum {
    NETLINK_CREATE_ONLY = NLM_F_CREATE | NLM_F_EXCL, /* never replaces, but gives EEXIST */
};

struct netlink;

/* Sees one message of an answer. It must not make a request. */
typedef void netlink_reader(const struct nlmsghdr *message, void *context);

/* Returns NULL with errno set. */
struct netlink *netlink_open(void);
void netlink_close(struct netlink *netlink);

/* Starts a request with a copy of its fixed header. There is room for a dozen attributes. */
struct nlmsghdr *netlink_begin(struct netlink *netlink, uint16_t type, uint16_t flags,
                               const void *header, size_t size);

/* Sends the request that was begun. `reader` may be NULL. */
int netlink_submit(struct netlink *netlink, netlink_reader *reader, void *context);

/*
 * Copies a message's fixed header, and files its attributes of types below `count` by type, with
 * NULL for those that it lacks. Returns false if the message is too short.
 */
bool netlink_parse(const struct nlmsghdr *message, void *header, size_t size,
                   const struct nlattr **attributes, size_t count);

/* An attribute that is NULL, or not of the right size, gives false or `fallback`. */
bool netlink_get(const struct nlattr *attribute, void *value, size_t size);
uint32_t netlink_get_u32(const struct nlattr *attribute, uint32_t fallback);
bool netlink_get_address(const struct nlattr *attribute, struct re_prefix *prefix);

void netlink_put_address(struct nlmsghdr *request, uint16_t type, const struct re_prefix *prefix);

/* Between an IP version and an address family. Other families have version 0. */
uint8_t netlink_family(uint8_t version);
uint8_t netlink_version(uint8_t family);

#endif
