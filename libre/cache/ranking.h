/* Which page of a history to evict next, by one of the cache policies. Every step is O(1). */
#ifndef LIBRE_CACHE_RANKING_H
#define LIBRE_CACHE_RANKING_H

#include "libre/base/list.h"
#include "libre/base/settings.h"

enum {
    RE_RANK_CLASSES = 24,
};

/* What the policy knows of a page. */
struct re_rank {
    struct re_link link;
    uint32_t page;
    uint32_t saved; /* bytes, as of `age` */
    uint32_t age;
    bool young;
    bool passing; /* or condemned: the policy does not see it */
};

/* Must not move once initialised. Ranked pages are numbered from 0 without gaps. */
struct re_ranking {
    const struct re_ranking_method *method;
    struct re_link queue;                    /* LSA: the young pages. Others: all pages */
    struct re_link classes[RE_RANK_CLASSES]; /* LSA: the rest, by the logarithm of their savings */
    struct re_link passing;
    struct re_link condemned;
    uint32_t count;
    uint32_t passing_count;
    uint32_t young;
    uint32_t admitted; /* since savings last aged */
    uint32_t age;
    uint64_t random;
};

void re_ranking_init(struct re_ranking *ranking, enum re_policy policy, uint64_t seed);
void re_ranking_admit(struct re_ranking *ranking, struct re_rank *rank, uint32_t page);
void re_ranking_credit(struct re_ranking *ranking, struct re_rank *rank, uint32_t saved);
void re_ranking_remove(struct re_ranking *ranking, struct re_rank *rank);

/* It counts as the newest again, and keeps its savings. */
void re_ranking_renew(struct re_ranking *ranking, struct re_rank *rank);

/* A passing page is of use for a moment only. A few such are spared, and the others go first. */
void re_ranking_set_passing(struct re_ranking *ranking, struct re_rank *rank, bool passing);

/* For a page that is of no use at all. */
void re_ranking_condemn(struct re_ranking *ranking, struct re_rank *rank);

/* Both need at least one page, and do not remove it. The second is the policy's own choice. */
uint32_t re_ranking_victim(struct re_ranking *ranking, bool for_recall);
uint32_t re_ranking_weakest(struct re_ranking *ranking);

#endif
