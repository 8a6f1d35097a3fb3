/* A thread of the data plane, with an event loop of its own. */
#ifndef DAEMON_DATA_WORKER_H
#define DAEMON_DATA_WORKER_H

#include "daemon/data/state.h"

/* Both fail for want of memory or descriptors. Start none before all of a plane's workers exist. */
struct worker *worker_new(struct plane *plane, size_t number);
bool worker_start(struct worker *worker);

/* While paused: a stream that the link's workers serve. Fails as stream_open() does. */
struct stream *worker_open_stream(struct link *link, int descriptor);

/* A running worker ends when it is resumed while the plane is stopping. */
void worker_join(struct worker *worker);

/* Only when all of the plane's workers have ended. Accepts NULL. */
void worker_free(struct worker *worker);

#endif
