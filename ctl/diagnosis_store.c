/* What keeps a store from saving all that it could. */
#include "ctl/diagnosis.h"

#include "common/stats.h"
#include "ctl/stats_store.h"

#define MANY 0.1 /* of all recalls */

enum {
    TELLING_RECALLS = 16, /* a megabyte of pages */
    PAGE_COST_MIN = 4096, /* on the wire, of a page that compresses well */
};

static struct diagnosis explain_state(const json_t *stats)
{
    if (stats_says(stats, "store.state", "failing"))
        return (struct diagnosis){
            human_phrase("the store cannot write, so new data is remembered only in memory"),
            human_phrase("on this host, check store-directory and the space on its disk"),
        };
    if (stats_says(stats, "store.state", "unavailable"))
        return (struct diagnosis){
            human_phrase("the store cannot be used; traffic goes on without it"),
            human_phrase("on this host, remove the cause above; retapd keeps trying"),
        };
    if (stats_says(stats, "store.state", "hung"))
        return (struct diagnosis){
            human_phrase("the store's disk does not answer; traffic goes on without it"),
            human_phrase("on this host, check the disk under store-directory"),
        };
    return (struct diagnosis){0};
}

size_t diagnosis_of_store(const json_t *stats, struct diagnosis diagnoses[DIAGNOSIS_STORE_MAX])
{
    size_t count = 0;

    diagnoses[0] = explain_state(stats);
    if (diagnoses[0].cause.text[0])
        return 1;
    if (json_is_true(stats_get(stats, "store.too_small")))
        diagnoses[count++] = (struct diagnosis){
            human_phrase("the store is too small: %s came again after it was evicted",
                         human_bytes(stats_number(stats, "store.returned_bytes")).text),
            human_phrase("on this host, raise store-size if the disk has room, and restart retapd"),
        };
    if (json_is_true(stats_get(stats, "store.too_slow")))
        diagnoses[count++] = (struct diagnosis){
            human_phrase("the store is too slow for the traffic, so a part is not stored"),
            human_phrase("on this host, put store-directory on a faster or less busy disk"),
        };
    return count;
}

static bool are_many(const json_t *counters, const char *counter)
{
    double count = stats_number(counters, counter);

    return count >= TELLING_RECALLS && count >= MANY * stats_number(counters, "recalled_pages");
}

/*
 * A sender that does not have the pages reads ahead past the last one that the peer stores. Such
 * refusals are no fault, and nothing is sent in their place.
 */
static bool refusals_matter(const json_t *stats, const json_t *peer)
{
    const json_t *sent = stats_get(peer, "tx");

    if (stats_store_there(peer) == STATS_STORE_ON && !stats_store_works(stats))
        return false;
    return are_many(sent, "refused_recalls") &&
           stats_number(sent, "wire_bytes") >=
               PAGE_COST_MIN * stats_number(sent, "refused_recalls");
}

static struct diagnosis explain_refusals(const json_t *peer)
{
    const char *name = stats_text(peer, "name");
    struct diagnosis diagnosis = {
        .cause = human_phrase("%s did not have many of the pages that this host recalled", name)};

    if (stats_store_there(peer) == STATS_STORE_ON)
        diagnosis.remedy = human_phrase(
            "see 'retapctl stats' on %s: its store may be too small, faulty or new", name);
    else if (stats_store_there(peer) == STATS_STORE_OFF)
        diagnosis.remedy = human_phrase("set store-size on %s", name);
    return diagnosis;
}

struct diagnosis diagnosis_of_recalls(const json_t *stats, const json_t *peer)
{
    const json_t *sent = stats_get(peer, "tx");
    const char *name = stats_text(peer, "name");

    if (refusals_matter(stats, peer))
        return explain_refusals(peer);
    if (!are_many(sent, "late_recalls"))
        return (struct diagnosis){0};
    return (struct diagnosis){
        human_phrase("many recalls took too long, so their data was sent in full"),
        human_phrase("look for loss on the line%s%s",
                     stats_store_here(stats) == STATS_STORE_ON ? ", or a slow disk on this host"
                                                               : "",
                     stats_store_there(peer) == STATS_STORE_ON
                         ? human_phrase(", or a slow disk on %s", name).text
                         : ""),
    };
}
