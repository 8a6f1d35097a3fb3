/*
 * The relays through which a peer may be reached: those of its `via`, and then those that it names
 * for us. Each is asked for the peer, and says whether and where it sees it.
 */
#ifndef DAEMON_PEERS_RELAYS_H
#define DAEMON_PEERS_RELAYS_H

#include "daemon/control/message.h"

struct peer;
struct peers;

struct relay_use {
    struct peer *relay;
    bool sighted;
    struct sighting sighting;
    re_time first_knock; /* at its present addresses; 0 before that. way.c sets it */
};

/* Begin with zeros. */
struct peer_relays {
    size_t count;
    struct relay_use uses[RE_RELAYS_MAX];
    size_t named_count;
    struct public_key named[RE_RELAYS_NAMED];

    /* Where the peer is itself a relay for others. */
    bool seek_due;
    bool has_sought;
    re_time seek_after;
};

/* After each change of the configuration. */
void relays_configure(struct peers *peers);

/* At the start of each session, and after relays_configure(). */
void relays_greet(struct peer *peer);

/* At each tick: tells the peer whom we seek through it, if that has changed. */
void relays_tick(struct peer *peer, re_time now);

/* The keys of the peer's `via`, put in `keys`. */
struct key_list relays_list_own(const struct peer *peer, struct public_key keys[RE_RELAYS_NAMED]);

void relays_take_named(struct peer *peer, struct key_list keys);

/* Returns the peer that it is about, if that has just become ready or ceased to be; or NULL. */
struct peer *relays_take_sighting(struct peer *relay, const struct sighting *told);

/* Whether the peer is up, and reached without a relay. Only such a one relays, or is relayed to. */
bool relays_is_adjacent(const struct peer *peer);

bool relays_is_ready(const struct relay_use *use);
bool relays_has_ready(const struct peer *peer);
bool relays_has_other(const struct peer *peer, const struct peer *relay); /* that is ready */

/* The relay that the peer's data goes through, or NULL. */
const struct peer *relays_in_use(const struct peer *peer);

/* A list for the peer's stats, or NULL without memory. */
json_t *relays_report(const struct peer *peer);

#endif
