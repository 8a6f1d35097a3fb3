#include "daemon/host/intent.h"

#include <netinet/in.h>
#include <string.h>

#include "common/address.h"

struct re_prefix intent_endpoint(struct re_prefix address)
{
    static const uint8_t mapped[] = {[10] = 0xff, [11] = 0xff};

    if (address.version == 6 && memcmp(address.address, mapped, sizeof mapped) == 0) {
        memcpy(address.address, address.address + sizeof mapped, sizeof(struct in_addr));
        address.version = 4;
    }
    address.length = network_full_length(address.version);
    prefix_mask(&address);
    return address;
}

static struct re_prefix read_listen(const struct sockaddr_storage *address)
{
    struct re_prefix prefix = {0};
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;

    memcpy(&ipv4, address, sizeof ipv4);
    memcpy(&ipv6, address, sizeof ipv6);
    if (address->ss_family == AF_INET) {
        prefix.version = 4;
        prefix.length = ipv4.sin_addr.s_addr == INADDR_ANY ? 0 : network_full_length(4);
        memcpy(prefix.address, &ipv4.sin_addr, sizeof ipv4.sin_addr);
    } else if (!IN6_IS_ADDR_UNSPECIFIED(&ipv6.sin6_addr)) {
        prefix.version = 6;
        prefix.length = network_full_length(6);
        memcpy(prefix.address, &ipv6.sin6_addr, sizeof ipv6.sin6_addr);
    }
    return prefix;
}

bool intent_is_named_exit(const struct config_peer *peer)
{
    struct re_prefix address;

    if (peer->endpoint.host[0] == '\0' || prefix_parse(peer->endpoint.host, &address))
        return false;
    for (size_t i = 0; i < peer->allowed_ips.count; i++) {
        if (network_is_wide(&peer->allowed_ips.items[i]))
            return true;
    }
    return false;
}

static void read_peer(struct intent *intent, const struct config_peer *peer)
{
    struct re_prefix address;

    for (size_t i = 0; i < peer->allowed_ips.count; i++)
        networks_add(&intent->allowed, peer->allowed_ips.items[i]);
    if (prefix_parse(peer->endpoint.host, &address)) {
        address = intent_endpoint(address);
        set_add(&intent->literals, &address);
    }
    intent->named_exit |= intent_is_named_exit(peer);
}

bool intent_read(struct intent *intent, const struct config *config)
{
    *intent = (struct intent){
        .allowed = NETWORKS_EMPTY,
        .addresses = SET_OF(struct re_prefix),
        .literals = SET_OF(struct re_prefix),
        .listen = read_listen(&config->listen),
        .port = address_port(&config->listen),
        .marked = config->fwmark != 0,
    };
    if (!config->install_routes)
        return true;
    for (size_t i = 0; i < config->addresses.count; i++)
        set_add(&intent->addresses, &config->addresses.items[i]);
    for (size_t i = 0; i < config->peer_count && config->mode == CONFIG_TUN; i++)
        read_peer(intent, &config->peers[i]);
    set_sort(&intent->allowed.set);
    set_sort(&intent->literals);
    return !intent->allowed.set.incomplete && !intent->addresses.incomplete &&
           !intent->literals.incomplete;
}

void intent_clear(struct intent *intent)
{
    set_clear(&intent->allowed.set);
    set_clear(&intent->addresses);
    set_clear(&intent->literals);
}

bool intent_has_subnet(const struct intent *intent, const struct re_prefix *network)
{
    for (size_t i = 0; i < intent->addresses.count; i++) {
        const struct re_prefix *address = set_at(&intent->addresses, i);

        if (address->length == network->length &&
            re_prefix_contains(address, network->version, network->address))
            return true;
    }
    return false;
}
