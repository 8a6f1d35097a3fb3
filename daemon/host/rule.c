#include "daemon/host/rule.h"

#include <errno.h>
#include <linux/fib_rules.h>

#include "daemon/host/networks.h"
#include "daemon/host/route.h"
#include "libre/base/util.h"

_Static_assert(sizeof(struct rule) == sizeof(struct re_prefix) + 6 + sizeof(uint32_t),
               "a rule has no padding");

static const struct {
    uint32_t priority;
    uint8_t action;
} roles[] = {
    [RULE_BYPASS] = {7469, FR_ACT_GOTO},
    [RULE_LOOKUP] = {7470, FR_ACT_TO_TBL},
    [RULE_LANDING] = {7471, FR_ACT_NOP},
};

static void put_port(struct nlmsghdr *request, uint16_t type, uint16_t port)
{
    struct fib_rule_port_range range = {port, port};

    if (port != 0)
        mnl_attr_put(request, type, sizeof range, &range);
}

/* The loopback stands for this host, also when rp_filter looks up the way back. */
static void put_bypass(struct nlmsghdr *request, const struct rule *rule)
{
    mnl_attr_put_u32(request, FRA_GOTO, roles[RULE_LANDING].priority);
    mnl_attr_put_strz(request, FRA_IIFNAME, "lo");
    put_port(request, FRA_SPORT_RANGE, rule->source_port);
    put_port(request, FRA_DPORT_RANGE, rule->destination_port);
    if (rule->from.length != 0)
        netlink_put_address(request, FRA_SRC, &rule->from);
}

static int change(struct netlink *netlink, uint16_t type, uint16_t flags, const struct rule *rule)
{
    struct fib_rule_hdr header = {
        .family = netlink_family(rule->from.version),
        .src_len = rule->from.length,
        .action = roles[rule->role].action,
    };
    struct nlmsghdr *request = netlink_begin(netlink, type, flags, &header, sizeof header);

    mnl_attr_put_u32(request, FRA_PRIORITY, roles[rule->role].priority);
    mnl_attr_put_u8(request, FRA_PROTOCOL, ROUTE_PROTOCOL);
    mnl_attr_put_u32(request, FRA_FWMARK, rule->owner);
    mnl_attr_put_u32(request, FRA_FWMASK, 0);
    mnl_attr_put_u8(request, FRA_IP_PROTO, rule->protocol);
    if (rule->role == RULE_LOOKUP)
        mnl_attr_put_u32(request, FRA_TABLE, ROUTE_TABLE);
    if (rule->role == RULE_BYPASS)
        put_bypass(request, rule);
    return netlink_submit(netlink, NULL, NULL);
}

int rule_add(struct netlink *netlink, const struct rule *rule)
{
    return change(netlink, RTM_NEWRULE, NETLINK_CREATE_ONLY, rule);
}

int rule_remove(struct netlink *netlink, const struct rule *rule)
{
    return change(netlink, RTM_DELRULE, 0, rule);
}

static uint16_t get_port(const struct nlattr *attribute)
{
    struct fib_rule_port_range range;

    return netlink_get(attribute, &range, sizeof range) ? range.start : 0;
}

static void read_ours(const struct fib_rule_hdr *header, const struct nlattr **attributes,
                      const struct rule_visitor *visitor)
{
    uint32_t priority = netlink_get_u32(attributes[FRA_PRIORITY], 0);
    struct rule rule = {
        .from = {.version = netlink_version(header->family), .length = header->src_len},
        .source_port = get_port(attributes[FRA_SPORT_RANGE]),
        .destination_port = get_port(attributes[FRA_DPORT_RANGE]),
        .owner = netlink_get_u32(attributes[FRA_FWMARK], 0),
    };

    netlink_get(attributes[FRA_IP_PROTO], &rule.protocol, sizeof rule.protocol);
    netlink_get_address(attributes[FRA_SRC], &rule.from);
    for (; rule.role < RE_COUNT(roles); rule.role++) {
        if (roles[rule.role].priority == priority && rule.owner != 0)
            visitor->ours(&rule, visitor->context);
    }
}

/* The local table holds the host's own addresses, and the rule for VRFs names no table. */
static void read_other(const struct fib_rule_hdr *header, const struct nlattr **attributes,
                       const struct rule_visitor *visitor)
{
    struct re_prefix destination = {netlink_version(header->family), header->dst_len, {0}};
    uint32_t table = netlink_get_u32(attributes[FRA_TABLE], header->table);

    netlink_get_address(attributes[FRA_DST], &destination);
    if (header->action == FR_ACT_TO_TBL && table != RT_TABLE_LOCAL && table != RT_TABLE_UNSPEC &&
        netlink_get_u32(attributes[FRA_PRIORITY], 0) < roles[RULE_LOOKUP].priority &&
        destination.length <= network_full_length(destination.version))
        visitor->earlier(&destination, visitor->context);
}

static void read_rule(const struct nlmsghdr *message, void *visitor)
{
    const struct nlattr *attributes[FRA_DPORT_RANGE + 1];
    struct fib_rule_hdr header;
    uint8_t maker = 0;

    if (!netlink_parse(message, &header, sizeof header, attributes, RE_COUNT(attributes)))
        return;
    netlink_get(attributes[FRA_PROTOCOL], &maker, sizeof maker);
    (maker == ROUTE_PROTOCOL ? read_ours : read_other)(&header, attributes, visitor);
}

int rule_list(struct netlink *netlink, uint8_t version, struct rule_visitor visitor)
{
    struct fib_rule_hdr header = {.family = netlink_family(version)};

    netlink_begin(netlink, RTM_GETRULE, NLM_F_DUMP, &header, sizeof header);

    int cause = netlink_submit(netlink, read_rule, &visitor);

    return cause == EOPNOTSUPP ? EAFNOSUPPORT : cause;
}
