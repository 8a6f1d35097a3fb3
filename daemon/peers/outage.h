/* What the log says of a peer that cannot be reached: one line for each outage, with its cause. */
#ifndef DAEMON_PEERS_OUTAGE_H
#define DAEMON_PEERS_OUTAGE_H

#include <stddef.h>

#include "daemon/control/failure.h"
#include "libre/base/protocol.h"

enum {
    OUTAGE_FAULTS = 4,
};

struct health;
struct peer;

/* Begin with zeros. */
struct outage {
    bool was_up;
    bool farewell; /* the peer has ended its sessions itself */
    bool told;
    bool told_of_udp;
    bool told_of_control;
    size_t fault_count;
    uint64_t faults[OUTAGE_FAULTS]; /* hashes of the last that were told */
};

/* A fault that only an administrator can mend gets a line of its own, at once. */
void outage_note_failure(struct peer *peer, const struct failure *failure);

void outage_note_farewell(struct peer *peer);

/* At each tick. Keeps `up` and `state_began` true. */
void outage_review(struct peer *peer, const struct health *health, re_time now);

#endif
