/*
 * This host as a relay, on the control connections: it tells each peer of those whom it seeks, and
 * passes on their calls. It keeps nothing of a call but the acknowledgements that it owes.
 */
#ifndef DAEMON_PEERS_SWITCHBOARD_H
#define DAEMON_PEERS_SWITCHBOARD_H

#include "daemon/control/message.h"

enum {
    SWITCHBOARD_DEBTS = 64,
};

struct peer;
struct peers;

/* A carry that was passed on to a peer that had no room for more. */
struct switchboard_debt {
    struct public_key key;
    uint32_t call;
    uint32_t bytes;
};

/* Begin with zeros. */
struct peer_board {
    struct wish *wishes; /* those whom it seeks */
    size_t wish_count;
    bool wishes_changed;
    struct sockaddr_storage inner;

    /* At the last tick. */
    bool adjacent;
    struct sockaddr_storage outer; /* AF_UNSPEC unless its datagrams come over UDP */

    size_t debt_count;
    struct switchboard_debt debts[SWITCHBOARD_DEBTS];
};

/* After each change of the configuration, in the same pause. */
void switchboard_configure(struct peers *peers);

/* For a peer that begins anew, or goes. */
void switchboard_forget(struct peer *peer);

/* Both at each tick: the first while paused, and the second afterwards. */
void switchboard_observe(struct peers *peers);
void switchboard_act(struct peers *peers);

/* Fails without memory. */
bool switchboard_take_seek(struct peer *peer, const struct seek *seek);

void switchboard_take_carry(struct peer *peer, const struct carry *carry);

#endif
