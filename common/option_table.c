/* Every key of the configuration file. A new one needs a line here, a field, and retap.conf(5). */
#include "common/config.h"
#include "common/option_types.h"

#define FIELD(owner, member) offsetof(owner, member), sizeof((owner *)0)->member
#define INTERFACE(member) FIELD(struct config, member)
#define PEER(member) FIELD(struct config_peer, member)

#define FLAG .type = (&option_flag)
#define CHOICE(names) .type = &option_choice, .choices = (names)
#define RANGE(unit, from, to)                                                                      \
    .type = &option_number, .quantity = (unit), .least = (from), .most = (to)
#define COUNT(from, to) RANGE(&quantity_count, from, to)
#define SIZE(from, to) RANGE(&quantity_size, from, to)
#define MEMORY(from, to) SIZE(from, to), .addressable = ADDRESSABLE
#define DURATION(from, to) RANGE(&quantity_duration, from, to)
#define RATE(from, to) .type = &option_rate, .least = (from), .most = (to)
#define LIST(kind, limit) .type = (kind), .zero = "none", .most = (limit)

#define KIB UINT64_C(1024)
#define MIB (KIB * KIB)
#define TIB (MIB * MIB)
#define SECOND UINT64_C(1000)
#define HOUR (3600 * SECOND)
#define KBIT UINT64_C(1000)
#define TBIT (KBIT * KBIT * KBIT * KBIT)

/* What a size_t holds, with room to align it. */
#define ADDRESSABLE (SIZE_MAX - 16 * MIB + 1)

static const char *const modes[] = {"tap", "tun", NULL};
static const char *const log_levels[] = {"error", "warning", "info", "debug", NULL};
static const char *const ciphers[] = {"auto", "aes-256-gcm", "chacha20-poly1305", NULL};

const struct option_key option_interface_keys[] = {
    {"name", INTERFACE(name), .type = &option_name, .fixed = true},
    {"mode", INTERFACE(mode), CHOICE(modes), .fixed = true},
    {"address", INTERFACE(addresses), LIST(&option_addresses, CONFIG_ADDRESSES_MAX)},
    {"bridge", INTERFACE(bridge), .type = &option_name, .zero = "none", .fixed = true},
    {"install-routes", INTERFACE(install_routes), FLAG},
    {"mtu", INTERFACE(mtu), COUNT(576, 9000), .zero = "auto"},
    {"mac-aging", INTERFACE(mac_aging_ms), DURATION(SECOND, 24 * HOUR)},

    {"listen", INTERFACE(listen), .type = &option_listen_any, .fixed = true},
    {"metrics-listen", INTERFACE(metrics_listen), .type = &option_listen_loopback, .zero = "off",
     .fixed = true},
    {"control-socket", INTERFACE(control_socket), .type = &option_path, .fixed = true},
    {"private-key-file", INTERFACE(private_key_file), .type = &option_path, .fixed = true},
    {"user", INTERFACE(user), .type = &option_name, .zero = "none", .fixed = true},
    {"log-level", INTERFACE(log_level), CHOICE(log_levels)},
    {"include", INTERFACE(includes), LIST(&option_includes, CONFIG_INCLUDES_MAX), .spaced = true},

    {"fwmark", INTERFACE(fwmark), .type = &option_fwmark, .zero = "off", .fixed = true},
    {"dscp", INTERFACE(dscp), .type = &option_dscp, .fixed = true},

    {"cipher", INTERFACE(cipher), CHOICE(ciphers)},
    {"rekey-interval", INTERFACE(rekey_interval_ms), DURATION(SECOND, 300 * SECOND)},
    {"keepalive", INTERFACE(keepalive_ms), DURATION(SECOND, 600 * SECOND)},
    {"batch", INTERFACE(batch_ms), DURATION(1, 100), .zero = "off"},
    {"relay", INTERFACE(relay), FLAG},

    {"site", INTERFACE(site), .type = &option_name, .zero = "none"},
    {"through", INTERFACE(own_through_names), LIST(&option_peer_names, CONFIG_VIA_MAX)},
    {"placement", INTERFACE(placement), CHOICE(re_placement_names)},

    {"workers", INTERFACE(workers), COUNT(1, CONFIG_WORKERS_MAX), .zero = "auto", .fixed = true},
    {"checksum-offload", INTERFACE(checksum_offload), FLAG, .fixed = true},
    {"tso", INTERFACE(tso), FLAG, .fixed = true},
    {"udp-gso", INTERFACE(udp_gso), FLAG, .fixed = true},
    {"udp-gro", INTERFACE(udp_gro), FLAG, .fixed = true},

    {"cache-size", INTERFACE(cache_size), MEMORY(4 * MIB, TIB), .fixed = true},
    {"store-size", INTERFACE(store_size), SIZE(16 * MIB, 16 * TIB), .zero = "off", .fixed = true},
    {"store-directory", INTERFACE(store_directory), .type = &option_path, .fixed = true},
    {"dedup", INTERFACE(codec.dedup), FLAG},
    {"compress", INTERFACE(codec.compress), CHOICE(re_compress_names)},
    {"sampler", INTERFACE(codec.sampler), CHOICE(re_sampler_names)},
    {"period", INTERFACE(codec.period), COUNT(RE_PERIOD_MIN, RE_PERIOD_MAX), .zero = "auto"},
    {"chunk-size", INTERFACE(codec.chunk_size), COUNT(RE_CHUNK_MIN, RE_CHUNK_MAX)},
    {"overlap", INTERFACE(codec.overlap), CHOICE(re_overlap_names)},
    {"runs", INTERFACE(codec.runs), FLAG},
    {"cache-policy", INTERFACE(codec.policy), CHOICE(re_policy_names), .fixed = true},
    {"min-payload", INTERFACE(codec.min_payload), COUNT(0, UINT16_MAX)},
    {"text-bypass", INTERFACE(codec.text_bypass), FLAG},
    {"bypass-encrypted", INTERFACE(codec.bypass_encrypted), FLAG},
    {"bypass", INTERFACE(codec), LIST(&option_rules, CONFIG_RULES_MAX)},

    {"summary-interval", INTERFACE(summary_interval_ms), DURATION(100, HOUR), .zero = "off"},
    {"summary-size", INTERFACE(summary_size), SIZE(KIB, 4 * MIB), .fixed = true},
    {0},
};

const struct option_key option_peer_keys[] = {
    {"public-key", PEER(public_key), .type = &option_public_key},
    {"endpoint", PEER(endpoint), .type = &option_endpoint, .zero = "none"},
    {"via", PEER(via_names), LIST(&option_peer_names, CONFIG_VIA_MAX)},
    {"allowed-ips", PEER(allowed_ips), LIST(&option_networks, CONFIG_ALLOWED_IPS_MAX)},
    {"share-group", PEER(share_group), .type = &option_name, .zero = "none"},
    {"site", PEER(site), .type = &option_name, .zero = "none"},
    {"through", PEER(through_names), LIST(&option_peer_names, CONFIG_VIA_MAX)},
    {"bandwidth", PEER(bandwidth), RATE(16 * KBIT, TBIT), .zero = "auto"},
    {0},
};

_Static_assert(sizeof option_interface_keys / sizeof option_interface_keys[0] <= OPTION_KEYS_MAX,
               "the parser keeps a line number for each key");
