/* What the courier's two files call in each other. */
#ifndef LIBRE_LINK_COURIER_PARTS_H
#define LIBRE_LINK_COURIER_PARTS_H

#include "libre/link/courier.h"

enum {
    RE_OVERDUE_NUDGES = 2, /* unanswered, after which a peer may be dead */
};

/* The bytes that are on their way by the present path. */
static inline size_t re_courier_load(const struct re_courier *courier)
{
    return courier->transit.flying - courier->transit.astray;
}

/* After anything that may change that load, or whether the trunk's window holds for the link. */
void re_courier_review_trunk(struct re_courier *courier);

#endif
