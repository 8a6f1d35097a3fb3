/*
 * This host as a relay, on the control connections: it tells each peer of those whom it seeks, and
 * passes on their calls. It keeps nothing of a call but the acknowledgements that it owes.
 */
#ifndef DAEMON_PEERS_SWITCHBOARD_H
#define DAEMON_PEERS_SWITCHBOARD_H

#include "daemon/control/message.h"
#include "daemon/system/buffer.h"

struct peer;
struct peers;

/* Begin with zeros. */
struct peer_board {
    struct wish *wishes; /* those whom it seeks */
    size_t wish_count;
    bool wishes_changed;
    bool untold; /* it may lack a sighting */
    struct sockaddr_storage inner;

    /* At the last tick. */
    bool adjacent;
    struct sockaddr_storage outer; /* AF_UNSPEC unless its datagrams come over UDP */

    struct buffer debts; /* for carries that were passed on to it while it had no room */
};

/* After each change of the configuration, in the same pause. */
void switchboard_configure(struct peers *peers);

/* For a peer that begins anew, and for one that goes. */
void switchboard_forget(struct peer *peer);
void switchboard_dismiss(struct peer *peer);

/* Both at each tick: the first while paused, and the second afterwards. */
void switchboard_observe(struct peers *peers);
void switchboard_act(struct peers *peers);

/* Fails without memory. */
bool switchboard_take_seek(struct peer *peer, const struct seek *seek);

void switchboard_take_carry(struct peer *peer, const struct carry *carry);

#endif
