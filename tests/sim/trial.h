/*
 * Flows across one line, and what is promised of them.
 *
 *   first link  --.                       .-- first link
 *   second link --+-- loss - bottleneck - delay -- second link     and the same backwards
 *   plain flows --'                       '-- plain flows
 *
 * Units are those that people quote: Mbit/s, per cent, milliseconds for delays, and seconds since
 * the traffic began for times. Figures cover the time from the warm-up's end to the trial's.
 */
#ifndef TESTS_SIM_TRIAL_H
#define TESTS_SIM_TRIAL_H

#include "tests/sim/flow.h"

enum {
    TRIAL_FLOWS = 4,
    TRIAL_LINKS = 2,
};

/* As an upper bound, where 0 stands for no promise. */
#define TRIAL_NONE 1e-9

enum trial_way {
    TRIAL_LINK,
    TRIAL_SECOND_LINK,
    TRIAL_PLAIN,
};

struct trial_line {
    double rate;
    double round_trip;
    double queue;      /* at each way's first rate, and at least three packets */
    double back_rate;  /* 0 for the same */
    double loss;       /* each way */
    double jitter;     /* more delay for the links, up to so much each way */
    double mark_above; /* 0 for never; otherwise TCP uses ECN too */
    bool polices;      /* forth, with `queue` as its bucket */
    bool released;     /* the peers give no receipts */
    double change_at;
    double new_rate; /* forth; 0 for no change */
    double new_round_trip;
    size_t reroute; /* RE_WAY_TCP or RE_WAY_RELAY, through the same bottleneck; 0 for none */
    double relay_round_trip;
    double blocked_at; /* UDP, both ways */
    double mended_at;  /* 0 for never */
};

struct trial_flow {
    enum flow_kind kind;
    enum trial_way way;
    bool back;
    bool ecn;
    bool singly; /* its packets reach the link one by one */
    double start;
    double stop; /* 0 for never */
    double rate; /* of a flood */
    double share_min;
    double share_max;
};

/* Voice and requests are judged by what they take beyond the empty line's delay. */
struct trial_figures {
    double cost;   /* the links' wire bytes both ways, against the new bytes they delivered */
    double queue;  /* the mean wait in the bottleneck, in the worse direction */
    double resent; /* TCP's segments through the links, against those delivered */
    double voice_loss;
    double voice_median;
    double voice_worst;
    double voice_duplicates;
    double request_median;
};

struct trial {
    const char *name;
    double warm_up;
    double duration;
    struct trial_line line;
    struct trial_flow flows[TRIAL_FLOWS];
    struct trial_figures most;
};

/* A trial without flows through links gives the figures of its plain flows. */
struct trial_result {
    double shares[TRIAL_FLOWS]; /* new bytes delivered, against the rate of their direction */
    struct trial_figures figures;
    uint64_t drops; /* in the bottlenecks */
    uint64_t marks;
    uint64_t retransmissions;
    uint64_t timeouts;
    uint64_t out_of_order;
};

/* Everything that is counted, at one time. Index 0 is forth, and 1 is back. */
struct trial_counts {
    re_time time;
    double capacity[2]; /* bytes that could have passed */
    struct bottleneck_counts bottlenecks[2];
    uint64_t link_bytes;
    struct flow_counts flows[TRIAL_FLOWS];
};

/* A trial under way. Each link is a world of two hosts, and forth is from host 0. */
struct trial_run {
    const struct trial *trial;
    struct chance chance;
    re_time start;
    re_time now;
    double capacity[2];
    struct bottleneck bottlenecks[2];
    size_t world_count;
    struct world *worlds[TRIAL_LINKS];
    size_t flow_count;
    struct flow *flows[TRIAL_FLOWS];
};

/* Lays the line, and lets the links idle on it for a second. */
struct trial_run *trial_begin(const struct trial *trial, uint64_t seed);
void trial_run_until(struct trial_run *run, double time);
void trial_end(struct trial_run *run);

struct trial_counts trial_count(const struct trial_run *run);

/* The figures from `since` until now. Messages of the last second may be on their way yet. */
struct trial_result trial_measure(const struct trial_run *run, const struct trial_counts *since);

/* Ends with one that has no name. */
extern const struct trial trial_table[];

#endif
