#include "libre/cache/ranking.h"

#include "libre/base/util.h"

enum {
    YOUNG_SHARE = 4, /* the newest quarter is spared, so that new data can earn its place */
    PASSING_SHARE = 16,
    SAVINGS_UNIT = 1024 /* less than this counts as nothing saved */
};

struct re_ranking_method {
    void (*queued)(struct re_ranking *ranking, struct re_rank *rank);
    void (*admitted)(struct re_ranking *ranking);
    void (*credited)(struct re_ranking *ranking, struct re_rank *rank, uint32_t saved);
    uint32_t (*victim)(struct re_ranking *ranking);
};

static struct re_rank *rank_of(struct re_link *link)
{
    return RE_CONTAINER(link, struct re_rank, link);
}

static void move(struct re_link *list, struct re_rank *rank)
{
    re_list_remove(&rank->link);
    re_list_append(list, &rank->link);
}

/*
 * Least savings with aging. Savings halve each time the history has turned over. That moves every
 * page down one class, so the lists are shifted whole, and a page's own figure is halved when it is
 * next needed.
 */

static void lsa_catch_up(const struct re_ranking *ranking, struct re_rank *rank)
{
    uint32_t halvings = ranking->age - rank->age;

    rank->saved = halvings < 32 ? rank->saved >> halvings : 0;
    rank->age = ranking->age;
}

static size_t lsa_class(const struct re_rank *rank)
{
    uint32_t units = rank->saved / SAVINGS_UNIT;

    return units == 0 ? 0 : 32 - (size_t)__builtin_clz(units);
}

static void lsa_queued(struct re_ranking *ranking, struct re_rank *rank)
{
    rank->young = true;
    ranking->young++;
}

/* Only an admission ends a youth, or pages that are passed over would push each other out. */
static void lsa_admitted(struct re_ranking *ranking)
{
    while (ranking->young > ranking->count / YOUNG_SHARE + 1) {
        struct re_rank *grown = rank_of(ranking->queue.next);

        grown->young = false;
        ranking->young--;
        lsa_catch_up(ranking, grown);
        move(&ranking->classes[lsa_class(grown)], grown);
    }
    if (++ranking->admitted > ranking->count) {
        ranking->admitted = 0;
        ranking->age++;
        for (size_t i = 1; i < RE_RANK_CLASSES; i++)
            re_list_splice(&ranking->classes[i - 1], &ranking->classes[i]);
    }
}

static void lsa_credited(struct re_ranking *ranking, struct re_rank *rank, uint32_t saved)
{
    size_t before;

    lsa_catch_up(ranking, rank);
    before = lsa_class(rank);
    rank->saved += RE_MIN(saved, UINT32_MAX - rank->saved);
    if (!rank->young && lsa_class(rank) != before)
        move(&ranking->classes[lsa_class(rank)], rank);
}

static uint32_t first_in_queue(struct re_ranking *ranking)
{
    return rank_of(ranking->queue.next)->page;
}

static uint32_t lsa_victim(struct re_ranking *ranking)
{
    for (size_t i = 0; i < RE_RANK_CLASSES; i++)
        if (!re_list_is_empty(&ranking->classes[i]))
            return rank_of(ranking->classes[i].next)->page;
    return first_in_queue(ranking);
}

static void requeue(struct re_ranking *ranking, struct re_rank *rank, uint32_t saved)
{
    (void)saved;
    move(&ranking->queue, rank);
}

static uint32_t last_in_queue(struct re_ranking *ranking)
{
    return rank_of(ranking->queue.previous)->page;
}

/* Knuth's linear congruential generator from MMIX. */
static uint32_t any_page(struct re_ranking *ranking)
{
    ranking->random = ranking->random * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(ranking->random >> 32) % ranking->count;
}

static const struct re_ranking_method methods[] = {
    [RE_POLICY_LSA] = {lsa_queued, lsa_admitted, lsa_credited, lsa_victim},
    [RE_POLICY_FIFO] = {NULL, NULL, NULL, first_in_queue},
    [RE_POLICY_LRU] = {NULL, NULL, requeue, first_in_queue},
    [RE_POLICY_MRU] = {NULL, NULL, requeue, last_in_queue},
    [RE_POLICY_RANDOM] = {NULL, NULL, NULL, any_page},
};

void re_ranking_init(struct re_ranking *ranking, enum re_policy policy, uint64_t seed)
{
    *ranking = (struct re_ranking){.method = &methods[policy], .random = seed};
    re_list_init(&ranking->queue);
    re_list_init(&ranking->passing);
    re_list_init(&ranking->condemned);
    for (size_t i = 0; i < RE_RANK_CLASSES; i++)
        re_list_init(&ranking->classes[i]);
}

static void enter(struct re_ranking *ranking, struct re_rank *rank)
{
    rank->young = rank->passing = false;
    re_list_append(&ranking->queue, &rank->link);
    ranking->count++;
    if (ranking->method->queued != NULL)
        ranking->method->queued(ranking, rank);
}

void re_ranking_admit(struct re_ranking *ranking, struct re_rank *rank, uint32_t page)
{
    *rank = (struct re_rank){.page = page, .age = ranking->age};
    enter(ranking, rank);
    if (ranking->method->admitted != NULL)
        ranking->method->admitted(ranking);
}

void re_ranking_credit(struct re_ranking *ranking, struct re_rank *rank, uint32_t saved)
{
    if (rank->passing)
        move(&ranking->passing, rank);
    else if (ranking->method->credited != NULL)
        ranking->method->credited(ranking, rank, saved);
}

void re_ranking_remove(struct re_ranking *ranking, struct re_rank *rank)
{
    re_list_remove(&rank->link);
    ranking->count--;
    ranking->young -= rank->young;
    ranking->passing_count -= rank->passing;
}

void re_ranking_renew(struct re_ranking *ranking, struct re_rank *rank)
{
    re_ranking_remove(ranking, rank);
    enter(ranking, rank);
}

void re_ranking_set_passing(struct re_ranking *ranking, struct re_rank *rank, bool passing)
{
    if (passing == rank->passing)
        return;
    if (!passing) {
        re_ranking_renew(ranking, rank);
        return;
    }
    ranking->young -= rank->young;
    ranking->passing_count++;
    rank->young = false;
    rank->passing = true;
    move(&ranking->passing, rank);
}

void re_ranking_condemn(struct re_ranking *ranking, struct re_rank *rank)
{
    re_ranking_set_passing(ranking, rank, true);
    move(&ranking->condemned, rank);
}

uint32_t re_ranking_weakest(struct re_ranking *ranking)
{
    if (ranking->passing_count < ranking->count)
        return ranking->method->victim(ranking);
    return rank_of(re_list_is_empty(&ranking->passing) ? ranking->condemned.next
                                                       : ranking->passing.next)
        ->page;
}

uint32_t re_ranking_victim(struct re_ranking *ranking, bool for_recall)
{
    if (!re_list_is_empty(&ranking->condemned))
        return rank_of(ranking->condemned.next)->page;
    if (ranking->passing_count > ranking->count / PASSING_SHARE + 1)
        return rank_of(ranking->passing.next)->page;
    /* MRU would take the page that was recalled just before, and has yet to serve. */
    if (for_recall && ranking->method == &methods[RE_POLICY_MRU] &&
        !re_list_is_empty(&ranking->queue))
        return first_in_queue(ranking);
    return re_ranking_weakest(ranking);
}
