/*
 * Hosts in a full mesh, with libre joined up as the daemon joins it, on a simulated clock.
 *
 *   ledger -> sender -> sealer -> line -> opener -> receiver -> ledger
 *                ^--- grants and summaries, in order and late ---'
 *                ^--- errands --- depot, with a store on a disk ---^
 *
 * Whatever a test does with it, it aborts on a wrong byte, an accepted forgery or a leaked page.
 */
#ifndef TESTS_SIM_WORLD_H
#define TESTS_SIM_WORLD_H

#include "libre/cache/budget.h"
#include "libre/link/receiver.h"
#include "libre/link/sealer.h"
#include "libre/link/sender.h"
#include "libre/summary/publisher.h"
#include "tests/sim/depot.h"
#include "tests/sim/holds.h"
#include "tests/sim/junction.h"
#include "tests/sim/ledger.h"
#include "tests/sim/line.h"

enum {
    WORLD_HOSTS = 20,
};

#define WORLD_ROUND (100 * RE_MILLISECOND) /* of budgets and summaries */

struct host_setup {
    uint32_t pages;        /* for each direction of each peer, on average */
    uint32_t spare_pages;  /* for catalogs */
    uint64_t summary_size; /* 0 publishes none */
    unsigned group;        /* a bit for each peer that is in this host's share group */
    re_time batch;
    re_time place; /* on a straight path: two hosts' difference adds to their delay */
    struct re_settings settings;
    struct depot_setup depot;
};

struct world_setup {
    uint64_t seed;
    size_t host_count;
    struct host_setup hosts[WORLD_HOSTS];
    re_time delay;
    unsigned ways; /* a set of those that links have beside their line; see junction.h */
    re_time relay_delays[JUNCTION_RELAYS];
    re_time rekey_interval;
    size_t ceiling;
    size_t retained;
    size_t reserve; /* for what waits, in each host; 0 for as much as the daemon has */
    enum re_cipher cipher;
    bool paced;    /* frames wait for the line, as in the daemon; else they leave at once */
    bool receipts; /* else peers give only reports, as the first release does */
    bool brief;    /* peers have that feature */
    bool budgets;  /* limits follow use */
    bool tun;      /* frames have no Ethernet header; only flows can make such */
    bool lazy; /* as in the daemon, a link runs only if it was touched or its deadline has come */
    bool near_wrap; /* counters begin just below a power of two */
};

/* What a host keeps for one peer, with the line and the control messages towards it. */
struct link {
    struct world *world;
    struct host *host;
    struct link *reverse;
    struct re_counters tx;
    struct re_counters rx;
    struct re_sender *sender;
    struct re_receiver *receiver;
    struct re_sealer sealer;
    struct re_opener opener;
    struct re_catalog own_catalog;
    struct re_catalog *catalog;
    struct re_publisher publisher;
    struct re_account accounts[2];
    uint32_t limit; /* the sender's */
    uint32_t grant; /* as last heard from the peer */
    struct message *messages;
    uint64_t meetings;
    struct holds holds;
    struct line line;
    struct junction *junction; /* NULL if the line is the only way */
    struct ledger ledger;
    uint64_t bodies;       /* that the sender has emitted */
    uint64_t offered;      /* frames that link_send() and link_send_parts() gave the sender */
    struct census emitted; /* by the sender */
    struct census opened;  /* of the peer's datagrams */
    bool reads_resent;     /* the receiver is busy with a datagram's second sending */
    bool touched;          /* since the last flush */
    re_time due;           /* the deadline of both halves, as that left it */

    /* If set, it gets the peer's frames in place of the peer's ledger. */
    void (*observer)(void *context, const struct re_frame *frame);
    void *observer_context;
};

struct host {
    struct host_setup setup;
    bool frozen; /* it does nothing, and what comes for it waits */
    void *memory;
    struct re_pool pool;
    struct re_workspace *workspace;
    struct re_catalog group_catalog;
    struct depot depot;
    size_t link_count;
    struct link *links[WORLD_HOSTS - 1];
};

struct world {
    struct world_setup setup;
    struct chance chance;
    re_time now;
    re_time round_due;
    uint32_t sessions;
    struct host hosts[WORLD_HOSTS];
    size_t link_count;
    struct link *links;
};

/* Default settings, ample caches, no share groups, no recalls, and a round trip of 2 ms. */
struct world_setup world_defaults(size_t host_count);
struct world *world_new(const struct world_setup *setup);
void world_free(struct world *world);
struct link *world_link(struct world *world, size_t from, size_t to);

/* Flushes, moves the clock on in one step, and does all that is then due. */
void world_step(struct world *world, re_time step);
void world_run(struct world *world, re_time duration);

/* The host loses all but its disk, and the counters of its links begin anew at both ends. */
void world_restart(struct world *world, size_t number);
void world_restart_after(struct world *world, size_t number, enum depot_end end);

/* Whether the peer is in the host's share group. */
bool link_is_shared(const struct link *link);

/* Returns the length of the frame's slices, or 0 if it waits. */
size_t link_send(struct link *link, struct packet packet, struct re_bytes payload);

/* Sends a TSO frame as frames of so many segments each, which the sender may join again. */
void link_send_parts(struct link *link, struct packet packet, struct re_bytes payload,
                     size_t segments);

/* The memory of the waiting frames, the held ones, and the copies of datagrams. */
size_t link_purses(const struct link *link);

/* As a TCP stream in TSO frames, a millisecond apart. Returns the bytes that the line carried. */
uint64_t link_transfer(struct link *link, const uint8_t *data, size_t length);

/* Seals any bytes as a datagram's body. */
void link_forge(struct link *link, struct re_bytes body);
void link_renew_session(struct link *link);
void link_set_limits(struct link *link, uint32_t sending, uint32_t receiving);

/* For world.c. */
bool link_rests(const struct link *link);
void link_open(struct link *link);
void link_close(struct link *link);
void link_meet(struct link *link);
void link_flush(struct link *link);
void link_step(struct link *link);
void link_publish(struct link *link);

#endif
