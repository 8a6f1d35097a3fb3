/* From the device to the right links: a learning switch, or routes by the longest prefix. */
#ifndef DAEMON_DATA_OUTBOUND_H
#define DAEMON_DATA_OUTBOUND_H

#include "daemon/data/state.h"

/* Passes on the frames that wait in the device, up to a bound. Flush afterwards. */
void outbound_read_device(struct worker *worker);

#endif
