/*
 * Keeps the three parts of detours true. As a destination this host names deputies (mandates.c), as
 * a deputy it offers to pass frames on (offers.c), and as an origin it uses those of which both
 * have told it (deputies.c). docs/sites.md has the messages.
 */
#ifndef DAEMON_PEERS_DETOURS_H
#define DAEMON_PEERS_DETOURS_H

#include "daemon/peers/mentions.h"
#include "libre/link/steering.h"

struct peers;
struct site;

/* When a link's queue last did not stand, and its counters then. */
struct backlog {
    re_time began;
    uint64_t passed_bytes; /* when it was last empty, since a stuck link passes nothing on */
    uint64_t wire_bytes;
};

struct peer_detours {
    bool listed;  /* its last hello has the feature */
    bool present; /* it is up, and has a control connection or is renewing that */

    bool mandates_unsaid;
    struct mentions deputies; /* whom it lets decode what we send it */
    struct mentions origins;  /* whose frames it lets us pass on to it */
    struct mentions offers;   /* to whom it would pass ours on */

    enum offer_state offer; /* ours, to pass frames on to it */
    uint64_t onward_rate;
    re_time onward_rate_until;
    struct backlog backlog;

    bool has_room; /* it has told us */
    struct re_room room;
    bool has_deputies; /* with us as the destination. Then, or if it is served, it is told of our
                          room */
    bool is_served;    /* we would pass frames of its on */
    struct re_room told_room;
    uint64_t told_repairs;
    uint64_t repairs;      /* at the last tick */
    struct re_usage usage; /* likewise */
    struct re_turnover turnover;

    bool in_rota;
    struct site *site;            /* NULL unless it is behind a site's line */
    struct re_steering *steering; /* NULL without deputies */
};

struct host_detours {
    bool stale;         /* something has changed that the links or the peers must learn */
    bool offers_unsaid; /* the links have learnt it */
    struct site *sites;
    struct re_turnover turnover;
};

/* While paused, after each change of the configuration; and in each tick. */
void detours_configure(struct peers *peers);
void detours_observe(struct peers *peers, re_time now);

/* While paused, for a peer that has just got its link. */
void detours_attach(struct peer *peer);

/* After a tick's pause. */
void detours_act(struct peers *peers);

/* For each new session; and before it, if the peer has begun anew. */
void detours_greet(struct peer *peer, bool listed);
void detours_forget(struct peer *peer);

/* Returns false without memory. */
bool detours_take(struct peer *peer, const struct message *message);

/* Once its link is gone; and once all peers are. */
void detours_dismiss(struct peer *peer);
void detours_close(struct peers *peers);

#endif
