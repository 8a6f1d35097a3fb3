/* From a peer's opened datagrams to the device. For the worker that receives for the link. */
#ifndef DAEMON_DATA_INBOUND_H
#define DAEMON_DATA_INBOUND_H

#include "daemon/data/state.h"

struct re_receiver_sinks inbound_sinks(struct link *link);

/* Call inbound_report() after each batch. */
void inbound_take(struct link *link, const struct re_opened *opened);
void inbound_report(struct worker *worker);

/* Delivers the frames that have waited long enough. Returns when that is next due. */
re_time inbound_tick(struct link *link);

/* For a frame of the link's peer that a deputy has passed on. */
void inbound_merge(struct link *link, const struct re_frame *frame);

#endif
