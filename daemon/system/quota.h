/* Counts events by the second, for limits that a peer can run into. */
#ifndef DAEMON_SYSTEM_QUOTA_H
#define DAEMON_SYSTEM_QUOTA_H

#include <stdbool.h>

#include "daemon/system/clock.h"

/* Begin with zeros. */
struct quota {
    re_time began;
    unsigned count;
};

/* Returns false if this event is one too many. */
static inline bool quota_take(struct quota *quota, unsigned per_second)
{
    re_time now = clock_now();

    if (now >= quota->began + RE_SECOND)
        *quota = (struct quota){.began = now};
    return ++quota->count <= per_second;
}

#endif
