/* What comes from the underlay, by any way: whose it is, and whether it is for this host. */
#ifndef DAEMON_DATA_ARRIVAL_H
#define DAEMON_DATA_ARRIVAL_H

#include "daemon/data/state.h"

/* Both handle one batch, and return how many bytes it had. */
size_t arrival_read_socket(struct worker *worker);
size_t arrival_read_stream(struct link *link);

#endif
