/* When the next bytes may leave: at the window's rate, in short bursts, and under a ceiling. */
#ifndef LIBRE_PACE_PACER_H
#define LIBRE_PACE_PACER_H

#include "libre/pace/window.h"

enum re_haste {
    RE_ORDINARY,
    RE_OVERDUE, /* need not wait for a window that has just shrunk */
    RE_URGENT,  /* may also borrow a little time */
};

struct re_pacer {
    struct re_window window;
    uint64_t ceiling;    /* bytes a second, or 0 for none; the owner sets it */
    size_t least_limit;  /* bytes that may be on their way whatever the window; likewise */
    bool windowless;     /* the way has a window of its own, so only the ceiling holds */
    uint64_t release_ns; /* when all that was sent is paid for */
};

void re_pacer_init(struct re_pacer *pacer);

/* Tell it of what is sent, with the underlay's headers. */
void re_pacer_charge(struct re_pacer *pacer, size_t bytes, re_time now);

/* When more may leave, with so many bytes on their way; RE_NEVER if that takes feedback. */
re_time re_pacer_due(const struct re_pacer *pacer, size_t flying, enum re_haste haste);

/* The bytes that may leave at once, and those that one flow may send before the next has a turn. */
size_t re_pacer_burst(const struct re_pacer *pacer);
size_t re_pacer_slice(const struct re_pacer *pacer);

re_time re_pacer_time(const struct re_pacer *pacer, size_t bytes);

/* The line is the bottleneck, and more than half of its rate is in use. */
bool re_pacer_is_busy(const struct re_pacer *pacer, re_time now);

/* How long both ends wait for a repair on a line with this round trip. */
re_time re_repair_time(re_time round_trip);

#endif
