/*
 * Origins that send to a site behind one slow line, with deputies wired as the daemon wires them.
 *
 *   origin --.                     .-- member --.
 *            +-- bottleneck -- cache -- member --+ a fast LAN        and the same backwards
 *   origin --'                     '-- member --'
 *
 * All hosts are each other's peers, and are numbered in this order: origins, members, caches. Every
 * member has all caches in its `through`. Whatever a test does, it aborts if a frame reaches a host
 * that must not have it, is stored again when it is passed on, or waits for nothing.
 */
#ifndef TESTS_SIM_SITE_H
#define TESTS_SIM_SITE_H

#include "libre/link/steering.h"
#include "tests/sim/flow.h"

enum {
    SITE_FLOWS = 64,
    SITE_BYPASSED = 48, /* flows with numbers from here on are under a rule */
};

#define SITE_PASSING_OVER (2 * RE_SECOND)

struct site_setup {
    uint64_t seed;
    size_t origins;
    size_t members;
    size_t caches;
    bool siteless; /* the members have no `site` */
    bool tun;
    enum re_placement placement;
    unsigned rate;        /* Mbit/s */
    unsigned round_trip;  /* milliseconds */
    unsigned queue;       /* likewise */
    uint32_t member_size; /* bytes of cache; 0 for an ample one */
    uint64_t store_size;  /* of each member */
    bool summaries;       /* and the origins are a share group */
    re_time batch;
    size_t reserve; /* as a world's */
};

enum trouble {
    TROUBLE_NONE,
    TROUBLE_DEATH,   /* without a goodbye; it restarts when it is mended */
    TROUBLE_RESTART, /* at once */
    TROUBLE_FREEZE,
    TROUBLE_SLOW,        /* from the origins */
    TROUBLE_SLOW_ONWARD, /* to the members */
    TROUBLE_CUT_ONWARD,
    TROUBLE_SWALLOWING, /* of what it should pass on, while it says that it is ready */
    TROUBLE_ABSENCE,    /* from the site or from `through`, in the origins' configuration */
    TROUBLE_BOASTING,   /* its summary claims everything */
    TROUBLE_LYING,      /* what it passes on turns after any bytes */
    TROUBLES,
};

/* What a deputy says of a destination. Origins learn it a line's delay later. */
struct site_offer {
    re_time said;
    bool ready;
    uint64_t rate;
};

/* A deputy's counts when its queue to a destination began to stand. */
struct site_backlog {
    re_time began;
    uint64_t passed_bytes;
    uint64_t wire_bytes;
};

struct site_peer {
    struct site *site;
    struct link *link;
    struct re_steering *steering; /* an origin's for a member, or NULL */
    struct site_offer offer;
    re_time rate_until;
    struct site_backlog backlog;
    struct re_usage usage;
    struct re_turnover turnover;
    uint64_t entrusted_bytes;
    re_time entrusted_since; /* in vain; or 0 */
};

struct site_host {
    struct re_rota *rota; /* an origin's */
    struct re_trunk trunk;
    struct re_turnover turnover;
    re_time started;
    enum trouble trouble;
    struct bottleneck narrows; /* while it is slow */
    struct site_peer peers[WORLD_HOSTS];
};

/* Of a flow, beside its setup. */
struct site_flow {
    struct flow *flow;
    uint64_t meetings; /* of its link, when it began */
    uint32_t milestone;
    re_time milestone_reached;
    re_time stall; /* the longest that it took from one milestone to the next */
    re_time done;  /* 0 while it runs */
};

struct site_counts {
    uint64_t passed_frames;
    uint64_t turns;
    uint64_t swallowed_frames;
    uint64_t troubles[TROUBLES];
};

struct site {
    struct site_setup setup;
    struct chance chance;
    struct world *world;
    struct re_rule rule;
    struct bottleneck bottlenecks[2]; /* towards the site, and back */
    re_time tick_due;
    struct site_host hosts[WORLD_HOSTS];
    struct letter *letters; /* frames with a waybill, until the step is over */
    struct letter **letters_end;
    struct site_flow flows[SITE_FLOWS];
    struct site_counts counts;
};

/* site.c. Returns when the origins have heard all offers. */
struct site *site_new(const struct site_setup *setup);

/* Mends all, and aborts unless every link, trunk and rota comes to rest. */
void site_free(struct site *site);

size_t site_host_count(const struct site *site);
size_t site_number(const struct site *site, const struct host *host);
bool site_is_origin(const struct site *site, size_t host);
bool site_is_member(const struct site *site, size_t host);

/* Fills in the link and the number, and counts the times from now. A `stop` of 0 is none. */
struct site_flow *site_send(struct site *site, size_t from, size_t to, struct flow_setup setup,
                            bool bypassed);

void site_step(struct site *site);
void site_run(struct site *site, re_time duration);

/* Whether any bulk has not arrived yet. */
bool site_is_busy(const struct site *site);

/* Runs until it all has, and aborts if that takes longer. */
void site_finish(struct site *site, re_time patience);

/* site_deputies.c. After a host has started, and after a change of who is absent. */
void site_start_host(struct site *site, size_t number);
void site_configure(struct site *site);

/* Hosts make up their offers and rooms, and origins take in what has reached them. */
void site_tick(struct site *site);

/* site_passage.c. Takes what all links deliver; and passes on or merges that after a step. */
void site_observe_links(struct site *site);
void site_pass_letters(struct site *site);

/* site_trouble.c. Ends the host's last trouble first. */
void site_trouble(struct site *site, size_t number, enum trouble trouble);
void site_lay_lines(struct site *site);

/* site_checks.c. After each step; and when all is over. */
void site_check(struct site *site);
void site_check_rest(const struct site *site);

/* Nothing was dropped or shed and no deputy given up, so TCP has had no reason to see a gap. */
bool site_was_lossless(const struct site *site);

#endif
