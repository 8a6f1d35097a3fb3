#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "libre/link/sender_parts.h"

struct re_rota *re_rota_new(uint64_t cache_size, uint64_t seed)
{
    struct re_rota *rota = calloc(1, sizeof *rota);

    if (rota == NULL)
        return NULL;
    re_list_init(&rota->waiting);
    rota->chance = seed;
    if (re_atlas_init(&rota->atlas, cache_size, seed))
        return rota;
    re_rota_free(rota);
    return NULL;
}

void re_rota_free(struct re_rota *rota)
{
    if (rota == NULL)
        return;
    re_atlas_free(&rota->atlas);
    free(rota);
}

uint64_t re_rota_draw(struct re_rota *rota)
{
    return XXH3_64bits_withSeed(NULL, 0, rota->chance++);
}

void re_sender_join(struct re_sender *sender, struct re_rota *rota)
{
    uint32_t owner = sender->recaller.depot.owner;

    if (sender->rota == rota)
        return;
    if (sender->rota != NULL)
        sender->rota->senders[owner] = NULL;
    re_list_remove(&sender->turn);
    sender->rota = rota;
    sender->credit = 1;
    sender->parked_due = RE_NEVER;
    if (rota != NULL)
        rota->senders[owner] = sender;
}

static void enlist(struct re_sender *sender)
{
    if (sender->turn.next == NULL)
        re_list_append(&sender->rota->waiting, &sender->turn);
}

void re_rota_engage(struct re_sender *sender, re_time now)
{
    const struct re_output *output = &sender->courier.output;

    if (sender->rota == NULL)
        return;
    re_sender_set_time(sender, now);
    enlist(sender);
    output->wake(output->context);
}

static struct re_sender *sender_at(struct re_link *link)
{
    return RE_CONTAINER(link, struct re_sender, turn);
}

/* Deficit round robin, as among lanes. Returns the next in the list to look at. */
static struct re_link *give_turn(struct re_rota *rota, struct re_sender *sender, size_t *budget,
                                 re_time now)
{
    struct re_link *next;

    re_sender_set_time(sender, now);
    re_sender_take_turn(sender, budget, now);
    if (sender->credit <= 0) {
        sender->credit += (int32_t)re_pacer_slice(re_courier_pacer(&sender->courier));
        re_list_remove(&sender->turn);
        enlist(sender);
        return rota->waiting.next;
    }
    next = sender->turn.next;
    if (sender->queue.bytes == 0 && !re_sender_has_backlog(sender))
        re_list_remove(&sender->turn);
    return next;
}

void re_rota_serve(struct re_sender *caller, size_t budget, re_time now)
{
    struct re_rota *rota = caller->rota;
    struct re_link *end = &rota->waiting;
    re_time due = RE_NEVER;

    enlist(caller);
    if (now < rota->rests_until) {
        caller->serve_due = rota->rests_until;
        return;
    }
    for (struct re_link *link = end->next; link != end; link = link->next) {
        re_queue_unpark(&sender_at(link)->queue);
        sender_at(link)->parked_due = RE_NEVER;
    }
    for (struct re_link *link = end->next; link != end && budget > 0;)
        link = give_turn(rota, sender_at(link), &budget, now);
    for (struct re_link *link = end->next; link != end; link = link->next)
        due = RE_MIN(due, sender_at(link)->serve_due);
    if (budget == 0)
        due = rota->rests_until = now + 1;
    caller->serve_due = due;
}
