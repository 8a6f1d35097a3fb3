/* Carries errands between the two halves of a link and the keeper, whatever their threads. */
#ifndef DAEMON_DATA_ERRANDS_H
#define DAEMON_DATA_ERRANDS_H

#include "daemon/data/state.h"

/* For the link's sender and its receiver. */
struct re_depot errands_depot(struct link *link);

/* For the keeper, with the plane as its context. */
keeper_deliver errands_deliver;

/* Hands a bounded number of the worker's errands to their links. */
void errands_run(struct worker *worker);

/*
 * Ends a turn: wakes the keeper if it was sent errands, and this worker if some wait for it. If the
 * pool is low it wakes the main thread instead, whose pause begins another turn.
 */
void errands_flush(struct worker *worker);

#endif
