#include "common/config_review.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "common/address.h"
#include "common/ini.h"
#include "common/memory.h"
#include "common/text.h"
#include "libre/base/util.h"

enum {
    MIB = 1 << 20,
    COMMENT_WARNINGS_MAX = CONFIG_WARNINGS_MAX / 2, /* they come first, and must leave room */
};

static const uint8_t ip_versions[] = {4, 6};

__attribute__((format(printf, 3, 4))) static void warn(const struct config_review *review,
                                                       unsigned line, const char *format, ...)
{
    struct config *config = review->config;
    struct error cause;
    va_list arguments;

    if (config->warning_count == CONFIG_WARNINGS_MAX)
        return;
    va_start(arguments, format);
    vsnprintf(cause.text, sizeof cause.text, format, arguments);
    va_end(arguments);
    error_set(&config->warnings[config->warning_count++], "%s:%u: %s", review->path, line,
              cause.text);
}

static bool reads_as_items(const struct option_key *key, const char *text)
{
    struct config *config = config_new();
    struct config_peer peer = {0};
    char *owner = option_find(option_peer_keys, key->name) == key ? (char *)&peer : (char *)config;
    struct error ignored;
    bool reads = owner && option_parse(key, text, owner, &ignored) &&
                 key->type->count(owner + key->offset) > 0;

    free(peer.allowed_ips.items);
    config_free(config);
    return reads;
}

void config_review_comment(const struct config_review *review, unsigned line,
                           const struct option_key *key, char *comment)
{
    char *items = comment + strspn(comment, INI_COMMENT_MARKS " \t");

    items[strcspn(items, INI_COMMENT_MARKS)] = '\0';
    items = text_trim(items);
    if (review->config->warning_count < COMMENT_WARNINGS_MAX && reads_as_items(key, items))
        warn(review, line,
             "%s ignores '%.64s', since '#' and ';' begin a comment; separate items with commas, "
             "or give the comment a line of its own",
             key->name, items);
}

static void review_memory(const struct config_review *review,
                          const struct config_review_lines *lines)
{
    const struct config *config = review->config;
    uint64_t index = config->store_size / CONFIG_STORE_PER_INDEX;
    uint64_t memory = RE_MIN(memory_of_process(), SIZE_MAX);
    const char *limit = memory == SIZE_MAX          ? "this program can address"
                        : memory < memory_of_host() ? "this process's control group allows"
                                                    : "this host has";
    char size[QUANTITY_TEXT_SIZE];

    if (config->cache_size > memory)
        warn(review, lines->cache_size,
             "cache-size = %s is more than the %" PRIu64 "M of memory that %s; lower it, or the "
             "daemon may be killed as the cache fills",
             quantity_format(&quantity_size, config->cache_size, size), memory / MIB, limit);
    else if (config->cache_size + index > memory)
        warn(review, lines->store_size,
             "store-size = %s needs an index of %" PRIu64 "M, which with cache-size is more than "
             "the %" PRIu64 "M of memory that %s; lower one of them",
             quantity_format(&quantity_size, config->store_size, size), (index + MIB - 1) / MIB,
             memory / MIB, limit);
}

static void review_store(const struct config_review *review,
                         const struct config_review_lines *lines)
{
    const struct config *config = review->config;

    if (lines->store_directory && !lines->store_size)
        warn(review, lines->store_directory,
             "store-directory does nothing without store-size; give a size, or 'off'");
    if (config->store_size && !config->codec.dedup)
        warn(review, lines->store_size,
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

static void review_addresses(const struct config_review *review, unsigned line)
{
    for (size_t i = 0; i < RE_COUNT(ip_versions); i++) {
        const struct re_prefix *address = own_address(review->config, ip_versions[i]);
        char given[ADDRESS_TEXT_SIZE];
        char meant[ADDRESS_TEXT_SIZE];

        if (!address || !prefix_is_host(address))
            continue;

        struct re_prefix widened = prefix_with_usual_subnet(*address);

        prefix_format(address, given);
        prefix_format(&widened, meant);
        warn(review, line,
             "address %s has no other host in its subnet, so in tap mode it reaches no peer; "
             "give the prefix length of the overlay's subnet, as in %s",
             given, meant);
    }
}

static bool is_own_address(const struct config *config, const struct re_prefix *prefix)
{
    for (size_t i = 0; prefix_is_host(prefix) && i < config->addresses.count; i++) {
        const struct re_prefix *address = &config->addresses.items[i];

        if (re_prefix_contains(prefix, address->version, address->address))
            return true;
    }
    return false;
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

static void warn_of_other_subnet(const struct config_review *review, const struct config_peer *peer,
                                 const struct re_prefix *theirs, struct re_prefix subnet)
{
    char their_text[ADDRESS_TEXT_SIZE];
    char our_text[ADDRESS_TEXT_SIZE];

    prefix_mask(&subnet);
    prefix_format(theirs, their_text);
    prefix_format(&subnet, our_text);
    warn(review, peer->first_line,
         "peer %s has %s, outside this host's subnet %s, and tap mode routes nothing else; "
         "give both hosts an address in one subnet",
         peer->name, their_text, our_text);
}

static void warn_of_unrouted(const struct config_review *review, const struct config_peer *peer,
                             const struct re_prefix *network)
{
    char text[ADDRESS_TEXT_SIZE];

    prefix_format(network, text);
    warn(review, peer->first_line,
         "nothing routes %s to peer %s, since tap mode ignores allowed-ips; use mode = tun, or "
         "add the route yourself and set install-routes = no",
         text, peer->name);
}

/* A peer may have more addresses than we can reach, also of an IP version that we do not use. */
static void review_reach(const struct config_review *review, const struct config_peer *peer,
                         uint8_t version)
{
    const struct config *config = review->config;
    const struct re_prefix *ours = own_address(config, version);
    struct reach reach = reach_of(config, peer, version);
    uint8_t other = version == 4 ? 6 : 4;

    if (!ours) {
        struct reach instead = reach_of(config, peer, other);

        if (!instead.inside && !instead.host_outside)
            ours = own_address(config, other);
    }
    if (reach.host_outside && !reach.inside && ours && !prefix_is_host(ours))
        warn_of_other_subnet(review, peer, reach.host_outside, *ours);
    else if (reach.network_outside)
        warn_of_unrouted(review, peer, reach.network_outside);
}

static void review_peer(const struct config_review *review, const struct config_peer *peer)
{
    const struct config *config = review->config;
    char text[ADDRESS_TEXT_SIZE];

    if (config->mode == CONFIG_TUN && peer->allowed_ips.count == 0)
        warn(review, peer->first_line,
             "in tun mode peer %s carries nothing without allowed-ips; list its addresses there",
             peer->name);
    for (size_t i = 0; i < peer->allowed_ips.count; i++) {
        if (is_own_address(config, &peer->allowed_ips.items[i])) {
            prefix_format(&peer->allowed_ips.items[i], text);
            warn(review, peer->first_line,
                 "peer %s has our own address %s; each host needs its own", peer->name, text);
            return;
        }
    }
    for (size_t i = 0; i < RE_COUNT(ip_versions) && only_subnets_are_routed(config); i++)
        review_reach(review, peer, ip_versions[i]);
}

void config_review_all(const struct config_review *review, const struct config_review_lines *lines)
{
    const struct config *config = review->config;

    review_memory(review, lines);
    review_store(review, lines);
    if (only_subnets_are_routed(config))
        review_addresses(review, lines->address);

    /* The last first, so that there is always room for one that has just been added. */
    for (size_t i = config->peer_count; i-- > 0;)
        review_peer(review, &config->peers[i]);
}
