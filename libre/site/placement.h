/* Which of several caches is to hold new data. It knows nothing of frames, links or time. */
#ifndef LIBRE_SITE_PLACEMENT_H
#define LIBRE_SITE_PLACEMENT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum re_placement {
    RE_PLACE_AUTO,    /* utility chooses the distance, and the hash one of the caches there */
    RE_PLACE_UTILITY, /* SDTRE: Cui et al., TREDaCeN */
    RE_PLACE_HASH,    /* rendezvous hashing by size: Thaler and Ravishankar; Schindelhauer */
    RE_PLACE_RANDOM,  /* DCP: Jiang et al. */
    RE_PLACE_LAST,
};

/* In the order of the values, and ending in NULL. */
extern const char *const re_placement_names[];

/* What a cache publishes. Amounts are bytes, and the period is the same for all. */
struct re_room {
    uint64_t size;
    uint64_t turnover; /* that it takes in during a period */
    double cost;       /* the reuses that it loses with each byte that it evicts */
    bool declines;     /* utility is to place nothing there */
};

struct re_candidate {
    uint64_t name; /* the same for every sender */
    uint32_t hops; /* that a hit saves */
    struct re_room room;
};

struct re_demand {
    uint64_t key;    /* of the content */
    uint64_t chance; /* a random number */
    uint64_t size;
    double reuses; /* that are expected in a period */
};

/*
 * The candidates come nearest the destination first, and a tie goes to the earlier. Returns `count`
 * if there is none, or if utility finds none worth its cost.
 */
size_t re_place(enum re_placement placement, const struct re_candidate *candidates, size_t count,
                const struct re_demand *demand);

#endif
