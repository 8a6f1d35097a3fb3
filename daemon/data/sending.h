/* The sending half of a link, as any worker may call on it: directly, or by a letter to its own. */
#ifndef DAEMON_DATA_SENDING_H
#define DAEMON_DATA_SENDING_H

#include "daemon/data/state.h"

void sending_take_frame(struct worker *worker, struct link *link, const struct re_frame *frame,
                        const struct re_layout *layout);
void sending_take_memo(struct worker *worker, struct link *link, const struct re_memo *memo);

/* In the link's own worker. */
void sending_take_errand(struct link *link, const struct re_errand *errand);

/* The peer has moved. Returns false if the news could not be passed on. */
bool sending_take_route(struct worker *worker, struct link *link, const struct udp_route *route);

/* In the link's own worker: sends all that is due, and returns when that is next. */
re_time sending_tick(struct link *link);

/* Ends a batch: all that it produced leaves now. May bring the worker's deadline forward. */
void sending_flush(struct worker *worker);

#endif
