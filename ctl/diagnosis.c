#include "ctl/diagnosis.h"

#include <string.h>

#include "common/stats.h"

#define LOW_SAVINGS 0.1     /* of the plain bytes */
#define MINOR_DIRECTION 0.1 /* of the other direction: such traffic is mostly its acks */
#define MOST 0.5

enum {
    TELLING_BYTES = 1 << 20,
    SMALL_FRAME_BYTES = 200,
};

static const struct {
    const char *reason;
    struct diagnosis diagnosis;
} reasons[] = {
    {"connecting", {"connecting", NULL}},
    {"waiting", {"waiting for its call", "start its daemon; one side needs an endpoint"}},
    {"refused", {"connection refused", "start its daemon, or correct the endpoint's port"}},
    {"no-answer", {"no answer", "check the endpoint, and that firewalls let its TCP port in"}},
    {"wrong-key", {"wrong key", "each side's public-key must be what the other's stats show"}},
    {"name-not-found", {"name not found", "check the endpoint's spelling, and DNS"}},
    {"udp-blocked", {"UDP blocked while TCP works", "open the same port for UDP, on both sides"}},
    {"incompatible", {"incompatible", NULL}},
    {0},
};

struct diagnosis diagnosis_of_state(const json_t *peer)
{
    const char *reason = stats_text(peer, "reason");

    for (size_t i = 0; reasons[i].reason; i++) {
        if (strcmp(reasons[i].reason, reason) == 0)
            return reasons[i].diagnosis;
    }
    return (struct diagnosis){reason[0] ? reason : "no reason given", NULL};
}

static bool saves_little(const json_t *peer, const char *side, const char *other)
{
    double plain = stats_number(stats_get(peer, side), "plain_bytes");
    double wire = stats_number(stats_get(peer, side), "wire_bytes");

    return plain >= TELLING_BYTES && stats_saved(plain, wire) < LOW_SAVINGS &&
           plain >= MINOR_DIRECTION * stats_number(stats_get(peer, other), "plain_bytes");
}

static struct diagnosis diagnose_sent(const json_t *sent)
{
    double plain = stats_number(sent, "plain_bytes");

    if (stats_number(sent, "encrypted_bytes") >= MOST * plain)
        return (struct diagnosis){"most traffic is encrypted (TLS, SSH or QUIC)",
                                  "retap encrypts the link, so send it plain where you can"};
    if (stats_number(sent, "frames") * SMALL_FRAME_BYTES > plain)
        return (struct diagnosis){"the packets are small, and mostly headers", NULL};
    if (stats_number(sent, "bypassed_bytes") >= MOST * plain)
        return (struct diagnosis){"most traffic skips the codec",
                                  "see dedup, bypass and min-payload in retap.conf(5)"};
    if (stats_number(sent, "evicted_bytes") >= MOST * plain)
        return (struct diagnosis){
            "the cache is too small to hold data until it repeats, if it does",
            "try a larger cache-size on both sides"};
    return (struct diagnosis){"nothing repeats so far, and the data does not compress", NULL};
}

struct diagnosis diagnosis_of_savings(const json_t *peer)
{
    if (saves_little(peer, "tx", "rx"))
        return diagnose_sent(stats_get(peer, "tx"));
    if (saves_little(peer, "rx", "tx"))
        return (struct diagnosis){"in what the peer sends",
                                  "'retapctl stats' on the peer says why"};
    return (struct diagnosis){0};
}
