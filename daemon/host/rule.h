/*
 * Our rules of policy routing. All give 0 or an errno value. As ip-rule(8) shows them:
 *
 *     7469: fwmark 0x5/0 iif lo ipproto udp sport 7470 goto 7471     RULE_BYPASS
 *     7470: fwmark 0x5/0 lookup 7470                                 RULE_LOOKUP
 *     7471: fwmark 0x5/0 ipproto udp nop                             RULE_LANDING
 *
 * A mark with an empty mask matches every packet. It names the device that the rule belongs to, so
 * that what a dead daemon left can be told from what a living one needs.
 */
#ifndef DAEMON_HOST_RULE_H
#define DAEMON_HOST_RULE_H

#include "common/netlink.h"

/* In the order in which they can be added without a wrong turn in between. */
enum rule_role {
    RULE_LANDING, /* from where the host's later rules go on */
    RULE_BYPASS,  /* lets matching packets of this host, and their answers, skip ROUTE_TABLE */
    RULE_LOOKUP,  /* tries ROUTE_TABLE before the main table */
};

/* Without padding, so that memcmp() compares two. Zeros match anything. */
struct rule {
    uint8_t role;
    uint8_t protocol;
    struct re_prefix from; /* always with a version */
    uint16_t source_port;
    uint16_t destination_port;
    uint32_t owner; /* the device's index */
};

/* Neither may make a request. */
struct rule_visitor {
    /* A rule of any overlay. */
    void (*ours)(const struct rule *rule, void *context);

    /* Someone else's rule that looks into a table before ours is tried, by its destination. */
    void (*earlier)(const struct re_prefix *destination, void *context);
    void *context;
};

int rule_add(struct netlink *netlink, const struct rule *rule);
int rule_remove(struct netlink *netlink, const struct rule *rule);

/* EAFNOSUPPORT means that the kernel has no policy routing for this version of IP. */
int rule_list(struct netlink *netlink, uint8_t version, struct rule_visitor visitor);

#endif
