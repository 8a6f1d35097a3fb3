/* From the socket, through a link's receiving half, to the device. */
#ifndef DAEMON_DATA_INBOUND_H
#define DAEMON_DATA_INBOUND_H

#include "daemon/data/state.h"

/* Handles one batch of the datagrams that wait. Returns their bytes. Flush afterwards. */
size_t inbound_read_socket(struct worker *worker);

/* For a link's receiver. */
struct re_receiver_sinks inbound_sinks(struct link *link);

/* Delivers the frames that have waited long enough. May bring the worker's deadline forward. */
void inbound_tick(struct worker *worker);

#endif
