/*
 * Turns packets into the frames that the overlay's device would have carried. TCP segments that
 * left their sender in one burst become one TSO frame, as they do in a daemon, and the acks of its
 * middle are spared, since a receiver that gets the frame whole answers it once.
 */
#ifndef CTL_ANALYZE_JOINER_H
#define CTL_ANALYZE_JOINER_H

#include "ctl/analyze/carried.h"

struct joiner;

/* Returns NULL without memory. */
struct joiner *joiner_new(struct carried_sink sink);
void joiner_free(struct joiner *joiner);

/* Each byte of each packet is in the `plain_bytes` of exactly one frame, after a flush. */
void joiner_take(struct joiner *joiner, const struct packet *packet);
void joiner_flush(struct joiner *joiner);

#endif
