#include "libre/base/settings.h"

#include <string.h>

const char *const re_sampler_names[] = {
    "textiness", "textiness-paper", "fixed", "modp", "winn", "maxp", "samplebyte", NULL,
};
const char *const re_overlap_names[] = {"none", "half", "any", NULL};
const char *const re_policy_names[] = {"lsa", "fifo", "lru", "mru", "random", NULL};
const char *const re_compress_names[] = {"auto", "always", "never", NULL};

struct re_settings re_settings_default(void)
{
    return (struct re_settings){
        .dedup = true,
        .compress = RE_COMPRESS_AUTO,
        .sampler = RE_SAMPLER_TEXTINESS,
        .chunk_size = 64,
        .overlap = RE_OVERLAP_HALF,
        .runs = true,
        .policy = RE_POLICY_LSA,
        .min_payload = RE_MIN_PAYLOAD_USUAL,
        .bypass_encrypted = true,
    };
}

bool re_prefix_contains(const struct re_prefix *prefix, uint8_t version, const uint8_t *address)
{
    size_t whole = prefix->length / 8U;
    unsigned rest = prefix->length % 8U;

    if (version != prefix->version || memcmp(address, prefix->address, whole) != 0)
        return false;
    return rest == 0 || (address[whole] ^ prefix->address[whole]) >> (8 - rest) == 0;
}
