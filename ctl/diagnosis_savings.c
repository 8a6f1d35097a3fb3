/* Why a direction saves little. Counters cannot show that data never repeats, so nothing says so.
 */
#include "ctl/diagnosis.h"

#include <string.h>

#include "common/stats.h"
#include "ctl/stats_history.h"
#include "ctl/stats_store.h"

/* Shares of the bytes that a link was offered. */
#define LITTLE 0.1
#define MUCH 0.25
#define MOST 0.5

#define MINOR_DIRECTION 0.1 /* of the other direction: such traffic is mostly its acks */

enum {
    TELLING_BYTES = 1 << 20,
    SMALL_FRAME_BYTES = 200,
    MESSAGE_BYTES = 700, /* a longer frame does not wait in a batch */
    HEADER_BYTES = 100,  /* of a frame, generously; they never enter the history */
};

bool diagnosis_has_enough(const json_t *peer, const char *direction)
{
    const json_t *counters = stats_get(peer, direction);
    const json_t *other = stats_get(peer, strcmp(direction, "tx") == 0 ? "rx" : "tx");
    double offered = stats_offered(counters);

    /* Acks come straight also for what took a detour. */
    return offered >= TELLING_BYTES &&
           offered >= MINOR_DIRECTION * stats_number(other, "plain_bytes") &&
           !stats_mostly_passed(stats_carried(counters), stats_number(counters, "passed_bytes"));
}

static bool saves_little(const json_t *peer, const char *direction)
{
    const json_t *counters = stats_get(peer, direction);
    double wire = stats_number(counters, "wire_bytes") - stats_number(counters, "passed_bytes");

    return diagnosis_has_enough(peer, direction) &&
           stats_saved(stats_offered(counters), wire) < LITTLE;
}

static bool has_ports_named(const json_t *peer, const char *direction)
{
    struct diagnosis diagnoses[DIAGNOSIS_PORTS_MAX];

    return diagnosis_of_traffic(peer, direction, diagnoses) > 0;
}

static double share(const json_t *sent, const char *counter)
{
    return stats_number(sent, counter) / stats_offered(sent);
}

/* The count has the peer's own frames, wherever they went. Those of others are bulk. */
static double frames_per_byte(const json_t *sent)
{
    return stats_number(sent, "frames") /
           (stats_number(sent, "plain_bytes") + stats_number(sent, "entrusted_bytes"));
}

static double repeated_share(const json_t *sent)
{
    return share(sent, "history_saved_bytes") + share(sent, "summary_saved_bytes") +
           share(sent, "recall_saved_bytes");
}

static double removed_share(const json_t *sent)
{
    return repeated_share(sent) + share(sent, "compression_saved_bytes");
}

/* Whether much of what was stored is neither in the history nor evicted from it. */
static bool was_emptied(const json_t *peer)
{
    const json_t *sent = stats_get(peer, "tx");
    double stored = 1 - share(sent, "bypassed_bytes") - HEADER_BYTES * frames_per_byte(sent) -
                    removed_share(sent);

    return stats_number(peer, "sessions") > 1 &&
           stored - share(sent, "cache_bytes") - share(sent, "evicted_bytes") >= MUCH;
}

/* Where a store is lacking for what this host sends. Only the receiver's is a must. */
static struct phrase advise_on_stores(const json_t *stats, const json_t *peer)
{
    if (stats_store_there(peer) != STATS_STORE_OFF)
        return (struct phrase){0};
    return human_phrase("set store-size on %s%s", stats_text(peer, "name"),
                        stats_store_here(stats) == STATS_STORE_OFF ? ", and best here too" : "");
}

static struct phrase advise_on_caches(const json_t *peer, const struct stats_history *history)
{
    if (history->hosts.text[0])
        return human_phrase("raise cache-size on %s", history->hosts.text);
    return human_phrase("raise cache-size on this host and on %s", stats_text(peer, "name"));
}

static struct diagnosis explain_eviction(const json_t *stats, const json_t *peer)
{
    struct stats_history history = stats_history_sent(peer);
    struct phrase stores = advise_on_stores(stats, peer);
    struct phrase caches = advise_on_caches(peer, &history);
    struct diagnosis diagnosis = {
        .cause = human_phrase("the cache is too small for what repeats after more than %s",
                              human_bytes(history.limit).text),
    };

    if (history.is_largest && !stores.text[0])
        diagnosis.remedy = human_phrase("nothing; no cache-size gives one peer a longer history");
    else if (history.is_largest || !stores.text[0])
        diagnosis.remedy =
            human_phrase("if the data repeats, %s", stores.text[0] ? stores.text : caches.text);
    else
        diagnosis.remedy = human_phrase("if the data repeats, %s; or %s", stores.text, caches.text);
    return diagnosis;
}

static struct diagnosis explain_emptying(const json_t *stats, const json_t *peer)
{
    struct phrase stores = advise_on_stores(stats, peer);
    struct diagnosis diagnosis = {
        .cause = human_phrase("a flush, or a restart of %s, emptied the history, so earlier data "
                              "counted as new",
                              stats_text(peer, "name"))};

    if (stores.text[0])
        diagnosis.remedy = human_phrase("to keep data across restarts, %s", stores.text);
    return diagnosis;
}

/* The setting, if any, that makes the codec pass over savings. */
static struct phrase advise_on_codec(const json_t *stats, const json_t *sent)
{
    if (json_is_true(stats_get(stats, "codec.text_bypass")))
        return human_phrase("set text-bypass = no on this host; it looks for repeats only in text");
    if (stats_says(stats, "codec.sampler", "fixed"))
        return human_phrase("remove sampler = fixed on this host; it misses repeats that shift");
    if (stats_says(stats, "codec.compress", "never"))
        return human_phrase("if the data compresses, set compress = auto on this host");
    if (share(sent, "bypassed_bytes") >= LITTLE)
        return human_phrase("%s skipped the codec; see bypass-encrypted, bypass and min-payload on "
                            "this host",
                            human_share(share(sent, "bypassed_bytes")).text);
    return (struct phrase){0};
}

/* A daemon of an older release has no such setting, and does not tell of it. */
static struct phrase advise_on_batch(const json_t *stats, const json_t *sent)
{
    if (!stats_get(stats, "codec.batch_ms") || stats_number(stats, "codec.batch_ms") > 0 ||
        MESSAGE_BYTES * frames_per_byte(sent) < 1)
        return (struct phrase){0};
    return human_phrase("if small packets may wait, as logs may, set batch = 20ms on this host");
}

/* For traffic that the codec has made much smaller. */
static struct diagnosis explain_overhead(const json_t *stats, const json_t *sent)
{
    struct human removed = human_share(removed_share(sent));
    double resent = stats_number(sent, "resent_datagrams");
    double datagrams = stats_number(sent, "datagrams");

    if (datagrams > 0 && resent >= LITTLE * datagrams)
        return (struct diagnosis){
            human_phrase("the codec removed %s, but %s of the datagrams made up for lost ones",
                         removed.text, human_share(resent / datagrams).text),
            human_phrase("look for the cause of the loss on the underlay"),
        };
    return (struct diagnosis){
        human_phrase("the codec removed %s, but headers, repairs and control traffic cost most of "
                     "that",
                     removed.text),
        advise_on_batch(stats, sent),
    };
}

/* For traffic that the codec has seen. What the peer stores outlasts the history. */
static struct diagnosis explain_coded(const json_t *stats, const json_t *peer)
{
    const json_t *sent = stats_get(peer, "tx");
    const char *name = stats_text(peer, "name");
    bool stored = stats_store_there(peer) == STATS_STORE_ON;
    bool evicted = share(sent, "evicted_bytes") >= LITTLE;
    struct phrase remedy = advise_on_codec(stats, sent);

    if (removed_share(sent) >= MUCH)
        return explain_overhead(stats, sent);
    if (!stored && evicted)
        return explain_eviction(stats, peer);
    if (!stored && was_emptied(peer))
        return explain_emptying(stats, peer);
    if (evicted && !remedy.text[0])
        remedy = human_phrase("if more of it repeats, see what 'retapctl stats' says of the store "
                              "on %s%s",
                              name, stats_store_here(stats) == STATS_STORE_ON ? " and here" : "");
    return (struct diagnosis){
        human_phrase("%s was found among the data sent to %s before, and compression saved %s",
                     human_share(repeated_share(sent)).text, name,
                     human_share(share(sent, "compression_saved_bytes")).text),
        remedy,
    };
}

struct diagnosis diagnosis_of_sent(const json_t *stats, const json_t *peer)
{
    const json_t *sent = stats_get(peer, "tx");

    if (!saves_little(peer, "tx"))
        return (struct diagnosis){0};

    bool bypassed = share(sent, "bypassed_bytes") >= MOST;

    /* A daemon of an older release tells no ports. */
    if (share(sent, "encrypted_bytes") >= MOST && !stats_get(peer, "unsaved"))
        return (struct diagnosis){
            human_phrase("most traffic is encrypted (TLS, SSH or QUIC)"),
            human_phrase("retap encrypts the link, so have this host send it plain where you can"),
        };
    if (bypassed && json_is_false(stats_get(stats, "codec.dedup")))
        return (struct diagnosis){human_phrase("the codec is turned off"),
                                  human_phrase("set dedup = yes on this host")};
    /* A compressed file that comes again unchanged still needs room, so that is worth saying. */
    if (has_ports_named(peer, "tx") && share(sent, "evicted_bytes") < LITTLE)
        return (struct diagnosis){0};
    if (SMALL_FRAME_BYTES * frames_per_byte(sent) > 1)
        return (struct diagnosis){
            human_phrase("the packets are small, %s on average, so outer headers weigh much",
                         human_bytes(1 / frames_per_byte(sent)).text),
            advise_on_batch(stats, sent),
        };
    if (bypassed)
        return (struct diagnosis){
            human_phrase("most traffic skips the codec"),
            human_phrase("see bypass, bypass-encrypted, min-payload and dedup on this host, in "
                         "retap.conf(5)"),
        };
    return explain_coded(stats, peer);
}

/* The settings of this host that would let it remember more of what a peer sends, if any. */
static const char *advise_on_room(const json_t *stats, const struct stats_history *history)
{
    if (stats_store_works(stats))
        return NULL;
    if (stats_store_here(stats) == STATS_STORE_OFF)
        return history->is_largest ? "set store-size" : "set store-size or raise cache-size";
    return history->is_largest ? NULL : "raise cache-size";
}

struct diagnosis diagnosis_of_received(const json_t *stats, const json_t *peer)
{
    struct stats_history history = stats_history_received(peer);
    const char *advice = advise_on_room(stats, &history);
    const char *name = stats_text(peer, "name");

    if (!saves_little(peer, "rx"))
        return (struct diagnosis){0};
    if (history.limit > 0 && history.used == history.limit && advice)
        return (struct diagnosis){
            human_phrase("this host's cache has no room for more than %s of what %s sends",
                         human_bytes(history.limit).text, name),
            human_phrase("if the data repeats, %s on this host; 'retapctl stats' on %s says more",
                         advice, name),
        };
    if (has_ports_named(peer, "rx"))
        return (struct diagnosis){0};
    return (struct diagnosis){human_phrase("in what %s sends", name),
                              human_phrase("'retapctl stats' on %s says why", name)};
}
