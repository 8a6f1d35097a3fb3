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
};

/* Must not move once initialised. Ranked pages are numbered from 0 without gaps. */
struct re_ranking {
    const struct re_ranking_method *method;
    struct re_link queue;                    /* LSA: the young pages. Others: all pages */
    struct re_link classes[RE_RANK_CLASSES]; /* LSA: the rest, by the logarithm of their savings */
    uint32_t count;
    uint32_t young;
    uint32_t admitted; /* since savings last aged */
    uint32_t age;
    uint64_t random;
};

void re_ranking_init(struct re_ranking *ranking, enum re_policy policy, uint64_t seed);
void re_ranking_admit(struct re_ranking *ranking, struct re_rank *rank, uint32_t page);
void re_ranking_credit(struct re_ranking *ranking, struct re_rank *rank, uint32_t saved);
void re_ranking_remove(struct re_ranking *ranking, struct re_rank *rank);

/* Needs at least one page, and does not remove it. */
uint32_t re_ranking_victim(struct re_ranking *ranking);

#endif
