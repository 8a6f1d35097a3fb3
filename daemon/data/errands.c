#include "daemon/data/errands.h"

#include <stdlib.h>

#include "daemon/data/sending.h"

enum {
    REPLY_BYTES = 4 << 20, /* in a worker's tray; beyond that the keeper waits */
    TRAY_BYTES = 8 << 20,  /* a worker cannot wait, so it may put in more */
    TURN_BYTES = 512 << 10,
};

static struct worker *worker_of(const struct link *link, enum re_party party)
{
    return party == RE_PARTY_SENDER ? link->tx.worker : link->rx.worker;
}

/* Runs in the sending party's worker, or in the main thread during a pause. */
static bool dispatch(void *context, const struct re_errand *errand)
{
    const struct link *link = context;
    struct keeper *keeper = link->plane->keeper;
    struct worker *from = worker_of(link, errand->from);
    struct label label = {.slot = link->slot,
                          .owner = link->owner,
                          .worker = (uint8_t)from->number,
                          .era = link->era};
    struct worker *to;

    if (errand->to == RE_PARTY_STORE) {
        bool taken = keeper != NULL && keeper_take(keeper, label, errand);

        from->has_errands_for_keeper |= taken;
        return taken;
    }
    to = worker_of(link, errand->to);
    from->has_posted[to->number] |= to != from;
    return tray_put(&to->tray, TRAY_BYTES, label, errand);
}

struct re_depot errands_depot(struct link *link)
{
    struct plane *plane = link->plane;

    return (struct re_depot){
        .dispatch = dispatch,
        .context = link,
        .owner = link->owner,
        .resident = &plane->resident,
        .stored = plane->keeper != NULL ? keeper_hooks(plane->keeper) : NULL,
    };
}

bool errands_deliver(void *context, struct label label, const struct re_errand *reply)
{
    struct worker *worker = ((struct plane *)context)->workers[label.worker];

    if (!tray_put(&worker->tray, REPLY_BYTES, label, reply))
        return false;
    uv_async_send(&worker->bell);
    return true;
}

static void hand_over(struct worker *worker, const struct parcel *parcel)
{
    struct link *link = worker->plane->by_slot[parcel->label.slot];

    if (link == NULL || link->era != parcel->label.era)
        return;
    if (parcel->errand.to == RE_PARTY_SENDER)
        sending_take_errand(link, &parcel->errand);
    else
        re_receiver_take_errand(link->rx.receiver, &parcel->errand);
}

void errands_run(struct worker *worker)
{
    const struct re_pool *pool = &worker->plane->pool;

    tray_collect(&worker->tray);
    /* A recalled page that finds no memory would be refused, so it waits until some is freed. */
    for (size_t bytes = 0; bytes < TURN_BYTES && !re_pool_is_low(pool);) {
        struct parcel *parcel = tray_take(&worker->tray);

        if (parcel == NULL)
            return;
        bytes += sizeof *parcel + parcel->errand.bytes.length;
        hand_over(worker, parcel);
        free(parcel);
    }
}

void errands_flush(struct worker *worker)
{
    if (worker->has_errands_for_keeper)
        keeper_ring(worker->plane->keeper);
    worker->has_errands_for_keeper = false;
    if (re_pool_is_low(&worker->plane->pool))
        uv_async_send(worker->plane->shortage);
    else if (!tray_is_empty(&worker->tray))
        uv_async_send(&worker->bell);
}
