/* A list of hosts in one kind of message: what a peer has last said, and what it was last told. */
#ifndef DAEMON_PEERS_MENTIONS_H
#define DAEMON_PEERS_MENTIONS_H

#include "daemon/control/message.h"

struct peer;

/* Begin with zeros. */
struct mentions {
    struct mention *heard; /* by name */
    size_t count;
    uint64_t told; /* a hash; 0 until the peer has been told a list */
};

/* Returns false without memory. */
bool mentions_hear(struct mentions *mentions, struct mention_list list);
void mentions_forget(struct mentions *mentions);

/* NULL if the peer has not mentioned that host. */
const struct mention *mentions_find(const struct mentions *mentions, const struct peer *host);

/* For a new session: what was said in the last may not have arrived. */
void mentions_doubt(struct mentions *mentions);

/* Says the list, unless the peer has it already or reads no such message. */
void mentions_tell(struct mentions *mentions, struct peer *peer, enum message_type type,
                   struct mention_list list);

#endif
