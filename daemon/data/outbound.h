/* From the device to the right links: a learning switch, or routes by the longest prefix. */
#ifndef DAEMON_DATA_OUTBOUND_H
#define DAEMON_DATA_OUTBOUND_H

#include "daemon/data/state.h"

/*
 * Passes on one frame of the worker's queue, or a batch, and then the TCP packets that are there to
 * join the last. Returns false if there was none. Flush afterwards.
 */
bool outbound_read_device(struct worker *worker, bool batch);

#endif
