/* How a cache has fared over the last day or so, from which it tells senders what room it has. */
#ifndef LIBRE_SITE_TURNOVER_H
#define LIBRE_SITE_TURNOVER_H

#include "libre/base/protocol.h"
#include "libre/site/placement.h"

/* Bytes. */
struct re_usage {
    uint64_t stored;
    uint64_t saved;
    uint64_t evicted;
    uint64_t evicted_in_use;
};

/* Begin with zeros. */
struct re_turnover {
    re_time reckoned;
    double stored;
    double saved;
    double evicted;
    double evicted_in_use;
};

/* Adds what has happened since the last call, and lets the rest fade. */
void re_turnover_add(struct re_turnover *turnover, const struct re_usage *usage, re_time now);

/* How often a stored byte is used again. It begins at 1. */
double re_turnover_reuses(const struct re_turnover *turnover);

/* For one sender, which has a part in the `whole` of a cache of this size. */
struct re_room re_turnover_room(const struct re_turnover *whole, const struct re_turnover *part,
                                uint64_t size);

/* Whether a sender that was told the one should hear the other. */
bool re_room_is_news(const struct re_room *told, const struct re_room *room);

#endif
