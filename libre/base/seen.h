/* Which of the latest numbers have been seen: counters against replays, and slices for reports. */
#ifndef LIBRE_BASE_SEEN_H
#define LIBRE_BASE_SEEN_H

#include <stdbool.h>

#include "libre/base/protocol.h"

/* Begin with zeros. It knows the RE_REPLAY_WINDOW numbers below `next`. */
struct re_seen {
    uint64_t next; /* one more than the highest */
    uint64_t words[RE_REPLAY_WINDOW / 64 + 1];
};

uint64_t re_seen_oldest(const struct re_seen *seen);

/* False also for a number that is too old to tell. */
bool re_seen_is_new(const struct re_seen *seen, uint64_t number);
void re_seen_add(struct re_seen *seen, uint64_t number);

/* The first known number from `number` on that was seen, or that was not; at most `next`. */
uint64_t re_seen_find(const struct re_seen *seen, uint64_t number, bool wanted);

/* One more than the last such number below `end`; at least `lowest`, which must be known. */
uint64_t re_seen_find_back(const struct re_seen *seen, uint64_t end, uint64_t lowest, bool wanted);

#endif
