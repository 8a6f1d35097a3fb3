#include "common/config_review.h"

#include <inttypes.h>

#include "common/address.h"
#include "common/config_notes.h"
#include "common/memory.h"
#include "common/quantity.h"
#include "libre/base/util.h"

enum {
    MIB = 1 << 20,
};

static const uint8_t ip_versions[] = {4, 6};

static void review_memory(struct config *config, const struct config_review_places *places)
{
    uint64_t index = config->store_size / CONFIG_STORE_PER_INDEX;
    uint64_t memory = RE_MIN(memory_of_process(), SIZE_MAX);
    const char *limit = memory == SIZE_MAX          ? "this program can address"
                        : memory < memory_of_host() ? "this process's control group allows"
                                                    : "this host has";
    char size[QUANTITY_TEXT_SIZE];

    if (config->cache_size > memory)
        config_warn(config, places->cache_size,
                    "cache-size = %s is more than the %" PRIu64
                    "M of memory that %s; lower it, or the "
                    "daemon may be killed as the cache fills",
                    quantity_format(&quantity_size, config->cache_size, size), memory / MIB, limit);
    else if (config->cache_size + index > memory)
        config_warn(config, places->store_size,
                    "store-size = %s needs an index of %" PRIu64
                    "M, which with cache-size is more than "
                    "the %" PRIu64 "M of memory that %s; lower one of them",
                    quantity_format(&quantity_size, config->store_size, size),
                    (index + MIB - 1) / MIB, memory / MIB, limit);
}

static void review_store(struct config *config, const struct config_review_places *places)
{
    if (places->store_directory.line && !places->store_size.line)
        config_warn(config, places->store_directory,
                    "store-directory does nothing without store-size; give a size, or 'off'");
    if (config->store_size && !config->codec.dedup)
        config_warn(
            config, places->store_size,
            "with dedup = no, the store saves nothing on what this host sends, not even on a "
            "restore; set dedup = yes, or store-size = off");
}

/* The first of our addresses of this IP version that has a subnet, or else any, or else NULL. */
static const struct re_prefix *own_address(const struct config *config, uint8_t version)
{
    const struct re_prefix *found = NULL;

    for (size_t i = 0; i < config->addresses.count; i++) {
        const struct re_prefix *address = &config->addresses.items[i];

        if (address->version == version && (!found || prefix_is_host(found)))
            found = address;
    }
    return found;
}

/*
 * Whether the subnets of our addresses are the only routes into the overlay. Tun mode routes the
 * allowed-ips too; with a bridge, with no address or with install-routes off, someone else routes.
 */
static bool only_subnets_are_routed(const struct config *config)
{
    return config->mode == CONFIG_TAP && config->install_routes && !config->bridge[0] &&
           config->addresses.count > 0;
}

static void review_addresses(struct config *config, struct config_place place)
{
    for (size_t i = 0; i < RE_COUNT(ip_versions); i++) {
        const struct re_prefix *address = own_address(config, ip_versions[i]);
        char given[ADDRESS_TEXT_SIZE];
        char meant[ADDRESS_TEXT_SIZE];

        if (!address || !prefix_is_host(address))
            continue;

        struct re_prefix widened = prefix_with_usual_subnet(*address);

        prefix_format(address, given);
        prefix_format(&widened, meant);
        config_warn(
            config, place,
            "address %s has no other host in its subnet, so in tap mode it reaches no peer; "
            "give the prefix length of the overlay's subnet, as in %s",
            given, meant);
    }
}

static bool holds_own_address(const struct config *config, const struct re_prefix *prefix)
{
    for (size_t i = 0; i < config->addresses.count; i++) {
        const struct re_prefix *address = &config->addresses.items[i];

        if (re_prefix_contains(prefix, address->version, address->address))
            return true;
    }
    return false;
}

const struct re_prefix *config_review_own_address(const struct config *config,
                                                  const struct config_peer *peer)
{
    for (size_t i = 0; i < peer->allowed_ips.count; i++) {
        const struct re_prefix *prefix = &peer->allowed_ips.items[i];

        if (prefix_is_host(prefix) && holds_own_address(config, prefix))
            return prefix;
    }
    return NULL;
}

static bool is_in_own_subnet(const struct config *config, const struct re_prefix *prefix)
{
    for (size_t i = 0; i < config->addresses.count; i++) {
        const struct re_prefix *address = &config->addresses.items[i];

        if (address->length <= prefix->length &&
            re_prefix_contains(address, prefix->version, prefix->address))
            return true;
    }
    return false;
}

/* The first of a peer's allowed-ips of each kind, among those of one IP version; or NULL. */
struct reach {
    const struct re_prefix *inside; /* one of our subnets */
    const struct re_prefix *host_outside;
    const struct re_prefix *network_outside;
};

static struct reach reach_of(const struct config *config, const struct config_peer *peer,
                             uint8_t version)
{
    struct reach reach = {0};

    for (size_t i = peer->allowed_ips.count; i-- > 0;) {
        const struct re_prefix *prefix = &peer->allowed_ips.items[i];

        if (prefix->version != version)
            continue;
        if (is_in_own_subnet(config, prefix))
            reach.inside = prefix;
        else if (prefix_is_host(prefix))
            reach.host_outside = prefix;
        else
            reach.network_outside = prefix;
    }
    return reach;
}

static void warn_of_other_subnet(struct config *config, const struct config_peer *peer,
                                 const struct re_prefix *theirs, struct re_prefix subnet)
{
    char their_text[ADDRESS_TEXT_SIZE];
    char our_text[ADDRESS_TEXT_SIZE];

    prefix_mask(&subnet);
    prefix_format(theirs, their_text);
    prefix_format(&subnet, our_text);
    config_warn(config, peer->place,
                "peer %s has %s, outside this host's subnet %s, and tap mode routes nothing else; "
                "give both hosts an address in one subnet",
                peer->name, their_text, our_text);
}

static void warn_of_unrouted(struct config *config, const struct config_peer *peer,
                             const struct re_prefix *network)
{
    char text[ADDRESS_TEXT_SIZE];

    prefix_format(network, text);
    config_warn(
        config, peer->place,
        "nothing routes %s to peer %s, since tap mode ignores allowed-ips; use mode = tun, or "
        "add the route yourself and set install-routes = no",
        text, peer->name);
}

/* A peer may have more addresses than we can reach, also of an IP version that we do not use. */
static void review_reach(struct config *config, const struct config_peer *peer, uint8_t version)
{
    const struct re_prefix *ours = own_address(config, version);
    struct reach reach = reach_of(config, peer, version);
    uint8_t other = version == 4 ? 6 : 4;

    if (!ours) {
        struct reach instead = reach_of(config, peer, other);

        if (!instead.inside && !instead.host_outside)
            ours = own_address(config, other);
    }
    if (reach.host_outside && !reach.inside && ours && !prefix_is_host(ours))
        warn_of_other_subnet(config, peer, reach.host_outside, *ours);
    else if (reach.network_outside)
        warn_of_unrouted(config, peer, reach.network_outside);
}

/* Whether it may be there only as a relay or a deputy. */
static bool serves_others(const struct config *config, const struct config_peer *peer)
{
    if (peer->site[0] || config_names_have(&config->own_through_names, peer->name))
        return true;
    for (size_t i = 0; i < config->peer_count; i++) {
        if (config_names_have(&config->peers[i].via_names, peer->name) ||
            config_names_have(&config->peers[i].through_names, peer->name))
            return true;
    }
    return config->self && config_names_have(&config->self->via_names, peer->name);
}

static void review_peer(struct config *config, const struct config_peer *peer)
{
    const struct re_prefix *ours = config_review_own_address(config, peer);
    char text[ADDRESS_TEXT_SIZE];

    if (config->mode == CONFIG_TUN && peer->allowed_ips.count == 0 && !serves_others(config, peer))
        config_warn(
            config, peer->place,
            "in tun mode peer %s carries nothing without allowed-ips; list its addresses there",
            peer->name);
    if (ours) {
        prefix_format(ours, text);
        config_warn(config, peer->place, "peer %s has our own address %s; each host needs its own",
                    peer->name, text);
        return;
    }
    for (size_t i = 0; i < RE_COUNT(ip_versions) && only_subnets_are_routed(config); i++)
        review_reach(config, peer, ip_versions[i]);
}

static void review_self(struct config *config, const struct config_peer *self)
{
    if (config->mode != CONFIG_TUN || config->addresses.count == 0)
        return;
    for (size_t i = 0; i < self->allowed_ips.count; i++) {
        if (holds_own_address(config, &self->allowed_ips.items[i]))
            return;
    }
    config_warn(config, self->place,
                "peer %s is this host, but its allowed-ips hold none of this host's addresses, so "
                "the others drop what it sends from them; list them there",
                self->name);
}

void config_review_all(struct config *config, const struct config_review_places *places)
{
    size_t included = config->peer_count;

    review_memory(config, places);
    review_store(config, places);
    if (only_subnets_are_routed(config))
        review_addresses(config, places->address);
    if (config->self)
        review_self(config, config->self);

    /* The main file's last first, so that there is room for one that has just been added. */
    while (included > 0 && config->peers[included - 1].place.file != 0)
        included--;
    for (size_t i = included; i-- > 0;)
        review_peer(config, &config->peers[i]);
    for (size_t i = included; i < config->peer_count; i++)
        review_peer(config, &config->peers[i]);
}
