/* What a user can choose about the codec. Only the sender reads these, so peers may differ. */
#ifndef LIBRE_BASE_SETTINGS_H
#define LIBRE_BASE_SETTINGS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    RE_CHUNK_MIN = 16,
    RE_CHUNK_MAX = 256,
    RE_PERIOD_MIN = 4,
    RE_PERIOD_MAX = 1024,
    RE_MIN_PAYLOAD_USUAL = 96, /* a shorter one cannot pay for a long slice head */
};

enum re_sampler {
    RE_SAMPLER_TEXTINESS,
    RE_SAMPLER_TEXTINESS_PAPER,
    RE_SAMPLER_FIXED,
    RE_SAMPLER_MODP,
    RE_SAMPLER_WINN,
    RE_SAMPLER_MAXP,
    RE_SAMPLER_SAMPLEBYTE,
};

enum re_overlap {
    RE_OVERLAP_NONE,
    RE_OVERLAP_HALF,
    RE_OVERLAP_ANY,
};

enum re_policy {
    RE_POLICY_LSA,
    RE_POLICY_FIFO,
    RE_POLICY_LRU,
    RE_POLICY_MRU,
    RE_POLICY_RANDOM,
};

enum re_compress {
    RE_COMPRESS_AUTO,
    RE_COMPRESS_ALWAYS,
    RE_COMPRESS_NEVER,
};

/* The names of the values above, in their order, each list ending in NULL. */
extern const char *const re_sampler_names[];
extern const char *const re_overlap_names[];
extern const char *const re_policy_names[];
extern const char *const re_compress_names[];

/* An IPv4 or IPv6 address with a prefix length. Bits past the length may be set. */
struct re_prefix {
    uint8_t version; /* 4 or 6 */
    uint8_t length;
    uint8_t address[16]; /* IPv4 fills the first four bytes, the rest is zero */
};

/* A bypass rule: a protocol and ports, or a prefix. Either end of a flow may match. */
struct re_rule {
    uint8_t protocol; /* 6 or 17; 0 makes this a prefix rule */
    uint16_t first_port;
    uint16_t last_port;
    struct re_prefix prefix;
};

struct re_settings {
    bool dedup; /* false: a plain tunnel, without compression too */
    enum re_compress compress;
    enum re_sampler sampler;
    uint32_t period; /* 0: the sampler's own */
    uint32_t chunk_size;
    enum re_overlap overlap;
    bool runs; /* false: one reference per chunk */
    enum re_policy policy;
    uint32_t min_payload;  /* smaller payloads skip the codec */
    bool text_bypass;      /* sample only what has a textiness of 0.9 or more */
    bool bypass_encrypted; /* flows seen to be TLS, SSH or QUIC skip the codec */
    const struct re_rule *rules;
    size_t rule_count;
};

struct re_settings re_settings_default(void);

bool re_prefix_contains(const struct re_prefix *prefix, uint8_t version, const uint8_t *address);

#endif
