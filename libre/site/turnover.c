#include "libre/site/turnover.h"

#include <math.h>

#include "libre/base/util.h"

/* So many bytes are presumed to have been reused once, and evicted at no cost. */
static const double PRESUMED = 16 << 20;
static const double NOTABLE_SHARE = 0.125;

void re_turnover_add(struct re_turnover *turnover, const struct re_usage *usage, re_time now)
{
    double kept = exp(-(double)(now - RE_MIN(now, turnover->reckoned)) / RE_TURNOVER_PERIOD);

    turnover->reckoned = now;
    turnover->stored = turnover->stored * kept + (double)usage->stored;
    turnover->saved = turnover->saved * kept + (double)usage->saved;
    turnover->evicted = turnover->evicted * kept + (double)usage->evicted;
    turnover->evicted_in_use = turnover->evicted_in_use * kept + (double)usage->evicted_in_use;
}

double re_turnover_reuses(const struct re_turnover *turnover)
{
    return (turnover->saved + PRESUMED) / (turnover->stored + PRESUMED);
}

/* A page that was still in use would have been needed once more. */
struct re_room re_turnover_room(const struct re_turnover *whole, const struct re_turnover *part,
                                uint64_t size)
{
    double cost = whole->evicted_in_use / (whole->evicted + PRESUMED);

    return (struct re_room){
        .size = size,
        .turnover = (uint64_t)whole->stored,
        .cost = cost,
        .declines = re_turnover_reuses(part) < cost,
    };
}

bool re_room_is_news(const struct re_room *told, const struct re_room *room)
{
    double scale = (double)RE_MAX(RE_MAX(told->turnover, room->turnover), room->size);

    return told->size != room->size || told->declines != room->declines ||
           fabs(told->cost - room->cost) > NOTABLE_SHARE / 2 ||
           fabs((double)told->turnover - (double)room->turnover) > NOTABLE_SHARE * scale;
}
