#include "daemon/host/interface.h"

#include <linux/ip.h>
#include <net/if.h>
#include <string.h>

struct port_search {
    uint32_t bridge;
    uint32_t except;
    uint32_t least_mtu;
};

static struct nlmsghdr *begin(struct netlink *netlink, uint16_t type, uint16_t flags,
                              uint32_t index)
{
    struct ifinfomsg header = {.ifi_index = (int)index};

    return netlink_begin(netlink, type, flags, &header, sizeof header);
}

static void read_interface(const struct nlmsghdr *message, void *context)
{
    const struct nlattr *attributes[IFLA_MASTER + 1];
    struct interface *interface = context;
    struct ifinfomsg header;

    if (!netlink_parse(message, &header, sizeof header, attributes, IFLA_MASTER + 1))
        return;
    interface->index = (uint32_t)header.ifi_index;
    interface->master = netlink_get_u32(attributes[IFLA_MASTER], 0);
    interface->mtu = netlink_get_u32(attributes[IFLA_MTU], 0);
    interface->up = header.ifi_flags & IFF_UP;
    netlink_get(attributes[IFLA_ADDRESS], interface->mac, MAC_SIZE);
}

int interface_get(struct netlink *netlink, uint32_t index, struct interface *interface)
{
    *interface = (struct interface){0};
    begin(netlink, RTM_GETLINK, 0, index);
    return netlink_submit(netlink, read_interface, interface);
}

int interface_find(struct netlink *netlink, const char *name, struct interface *interface)
{
    *interface = (struct interface){0};
    mnl_attr_put_strz(begin(netlink, RTM_GETLINK, 0, 0), IFLA_IFNAME, name);
    return netlink_submit(netlink, read_interface, interface);
}

static void read_port(const struct nlmsghdr *message, void *context)
{
    struct port_search *search = context;
    struct interface port = {0};

    read_interface(message, &port);
    if (port.master == search->bridge && port.index != search->except &&
        (search->least_mtu == 0 || port.mtu < search->least_mtu))
        search->least_mtu = port.mtu;
}

int interface_least_port_mtu(struct netlink *netlink, uint32_t bridge, uint32_t except,
                             uint32_t *mtu)
{
    struct port_search search = {.bridge = bridge, .except = except};

    mnl_attr_put_u32(begin(netlink, RTM_GETLINK, NLM_F_DUMP, 0), IFLA_MASTER, bridge);

    int cause = netlink_submit(netlink, read_port, &search);

    *mtu = search.least_mtu;
    return cause;
}

int interface_set_up(struct netlink *netlink, uint32_t index)
{
    struct ifinfomsg header = {.ifi_index = (int)index, .ifi_flags = IFF_UP, .ifi_change = IFF_UP};

    netlink_begin(netlink, RTM_SETLINK, 0, &header, sizeof header);
    return netlink_submit(netlink, NULL, NULL);
}

static int set_attribute(struct netlink *netlink, uint32_t index, uint16_t type, const void *value,
                         size_t size)
{
    mnl_attr_put(begin(netlink, RTM_SETLINK, 0, index), type, size, value);
    return netlink_submit(netlink, NULL, NULL);
}

int interface_set_mtu(struct netlink *netlink, uint32_t index, uint32_t mtu)
{
    return set_attribute(netlink, index, IFLA_MTU, &mtu, sizeof mtu);
}

int interface_set_mac(struct netlink *netlink, uint32_t index, const uint8_t mac[MAC_SIZE])
{
    return set_attribute(netlink, index, IFLA_ADDRESS, mac, MAC_SIZE);
}

int interface_set_alias(struct netlink *netlink, uint32_t index, const char *alias)
{
    return set_attribute(netlink, index, IFLA_IFALIAS, alias, strlen(alias));
}

int interface_set_master(struct netlink *netlink, uint32_t index, uint32_t master)
{
    return set_attribute(netlink, index, IFLA_MASTER, &master, sizeof master);
}

int interface_promote_secondaries(struct netlink *netlink, uint32_t index)
{
    struct nlmsghdr *request = begin(netlink, RTM_SETLINK, 0, index);
    struct nlattr *families = mnl_attr_nest_start(request, IFLA_AF_SPEC);
    struct nlattr *ipv4 = mnl_attr_nest_start(request, AF_INET);
    struct nlattr *settings = mnl_attr_nest_start(request, IFLA_INET_CONF);

    mnl_attr_put_u32(request, IPV4_DEVCONF_PROMOTE_SECONDARIES, 1);
    mnl_attr_nest_end(request, settings);
    mnl_attr_nest_end(request, ipv4);
    mnl_attr_nest_end(request, families);
    return netlink_submit(netlink, NULL, NULL);
}

static int change_address(struct netlink *netlink, uint16_t type, uint16_t flags, uint32_t index,
                          const struct re_prefix *address)
{
    struct ifaddrmsg header = {
        .ifa_family = netlink_family(address->version),
        .ifa_prefixlen = address->length,
        .ifa_flags = address->version == 4 ? 0 : IFA_F_NODAD,
        .ifa_index = index,
    };
    struct nlmsghdr *request = netlink_begin(netlink, type, flags, &header, sizeof header);

    netlink_put_address(request, IFA_LOCAL, address);
    netlink_put_address(request, IFA_ADDRESS, address);
    return netlink_submit(netlink, NULL, NULL);
}

int interface_add_address(struct netlink *netlink, uint32_t index, const struct re_prefix *address)
{
    return change_address(netlink, RTM_NEWADDR, NETLINK_CREATE_ONLY, index, address);
}

int interface_remove_address(struct netlink *netlink, uint32_t index,
                             const struct re_prefix *address)
{
    return change_address(netlink, RTM_DELADDR, 0, index, address);
}
