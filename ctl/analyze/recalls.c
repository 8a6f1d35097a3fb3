#include "ctl/analyze/recalls.h"

#include "libre/base/protocol.h"
#include "libre/base/util.h"

enum {
    /* What remains of a frame whose whole payload is recalled, beside its headers. */
    FRAME_COST = RE_UNDERLAY_IPV4 + RE_DATAGRAM_OVERHEAD + 40,
    BYTES_PER_RECALL_BYTE = 1000, /* for the recalls, their answers and the references */
    MISSED_SAMPLES_MAX = 32,
};

/*
 * What the history finds is in the store too, and must not count twice. A thin sample puts a repeat
 * in the wrong frames, so what it lacks in one is set against the next.
 */
static size_t beyond_history(struct recalls *recalls, size_t held, size_t found)
{
    uint64_t most = MISSED_SAMPLES_MAX * keeping_period(recalls->keeping);
    uint64_t counted = found + recalls->missed;

    recalls->missed = RE_MIN(counted - RE_MIN(counted, held), most);
    return held - (size_t)RE_MIN(held, counted);
}

void recalls_apply(struct recalls *recalls, const struct carried *carried, struct re_counters *cost)
{
    struct re_bytes payload = carried_payload(carried);
    size_t held = keeping_pass(recalls->keeping, &carried->layout.key, payload);
    size_t found = (size_t)RE_MIN(cost->history_saved_bytes, payload.length);
    size_t recalled = beyond_history(recalls, held, found);
    size_t unmatched = payload.length - found;
    uint64_t fixed = FRAME_COST + carried->frame.length - payload.length;

    if (recalled > 0 && unmatched > 0) {
        uint64_t spared =
            (cost->wire_bytes - RE_MIN(cost->wire_bytes, fixed)) * recalled / unmatched;

        cost->wire_bytes = cost->wire_bytes - spared + recalled / BYTES_PER_RECALL_BYTE;
        cost->compression_saved_bytes -= cost->compression_saved_bytes * recalled / unmatched;
        cost->recall_saved_bytes += recalled;
    }
    unmatched -= recalled;
    keeping_charge(recalls->keeping, unmatched - RE_MIN(unmatched, cost->compression_saved_bytes));
}
