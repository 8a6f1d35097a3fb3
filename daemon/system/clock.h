/* The time, as libre counts it. Setting the wall clock does not move it. */
#ifndef DAEMON_SYSTEM_CLOCK_H
#define DAEMON_SYSTEM_CLOCK_H

#include <uv.h>

#include "libre/base/protocol.h"

static inline re_time clock_now(void)
{
    return uv_hrtime() / 1000;
}

#endif
