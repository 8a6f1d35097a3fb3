/* Which pages a flow will need: those that its hooks lead to, and those stored after them. */
#include "libre/link/recaller_parts.h"

enum {
    /* Pages are read ahead as far as a flow has followed them already, within these bounds. */
    AHEAD_MIN = 4,
    AHEAD_MAX = 128,  /* more than TCP sends in a round trip, by default */
    AHEAD_SHARE = 4,  /* of the history, for all flows together */
    READERS_MIN = 2,  /* one flow has the streams of several nights */
    READER_BITS = 61, /* a prime, since ports come in even steps */
    QUEUE_SHARE = 6,  /* of the history, that frames which have been scouted may fill */
    HORIZON_MIN = 2,  /* pages: a slice, and what it may wait with */
    BARREN_BYTES = 1 << 20,
    EAGER_BYTES = 4 << 20,
};

#define READER_PERIOD RE_SECOND
#define LEAD_PAUSE RE_SECOND /* between two readings ahead from one page */

/* The table is shared with the mirrors' hooks, and with earlier senders to this peer. */
static uint64_t disguise(const struct re_recaller *recaller, uint64_t key)
{
    return key ^ recaller->encoder->seed;
}

void re_recaller_mark(struct re_recaller *recaller, uint64_t key, uint32_t page)
{
    const struct re_depot *depot = &recaller->depot;

    re_hook_table_add(depot->resident, disguise(recaller, key), 0,
                      re_address_at(re_shelf(depot->owner, false),
                                    re_history_ticket(&recaller->encoder->history, page)));
}

static bool is_marked(const struct re_recaller *recaller, uint64_t key, uint32_t *page)
{
    const struct re_depot *depot = &recaller->depot;
    re_address ticket;

    return re_hook_table_find(depot->resident, depot->owner, disguise(recaller, key), &ticket) &&
           re_history_redeem(&recaller->encoder->history, re_ordinal_of(ticket), page);
}

static void note_reader(struct re_recaller *recaller, const struct re_flow *flow)
{
    if (recaller->now >= recaller->period_ends) {
        recaller->readers[1] = recaller->readers[0];
        recaller->readers[0] = 0;
        recaller->period_ends = recaller->now + READER_PERIOD;
    }
    recaller->readers[0] |= UINT64_C(1)
                            << (flow->key.source_port + flow->key.destination_port) % READER_BITS;
}

/* The pages that each flow may have read ahead. */
static uint32_t share_of(const struct re_recaller *recaller)
{
    uint32_t readers = (uint32_t)__builtin_popcountll(recaller->readers[0] | recaller->readers[1]);
    uint32_t pages = re_history_room(&recaller->encoder->history) / AHEAD_SHARE;

    return RE_MIN(RE_MAX(pages / RE_MAX(readers, READERS_MIN), 1), AHEAD_MAX);
}

bool re_recaller_may_scout(const struct re_recaller *recaller, size_t queued)
{
    return !recaller->peer_recalls ||
           queued / RE_PAGE_SIZE <= re_history_room(&recaller->encoder->history) / QUEUE_SHARE;
}

size_t re_recaller_horizon(const struct re_recaller *recaller)
{
    return (size_t)RE_MAX(share_of(recaller) / 2, HORIZON_MIN) * RE_PAGE_SIZE;
}

static void read_ahead(struct re_recaller *recaller, uint64_t key, uint32_t page, uint32_t run)
{
    struct re_history *history = &recaller->encoder->history;
    uint32_t count = RE_MIN(AHEAD_MIN + run, share_of(recaller));
    uint32_t ticket = re_history_ticket(history, page);

    for (uint32_t distance = 1; distance <= count; distance++) {
        uint64_t next_key =
            re_key(re_key_naming(key), re_address_after(re_key_value(key), distance));
        struct re_origin *origin;
        uint32_t next;

        if (!is_marked(recaller, next_key, &next) &&
            re_recaller_fetch(recaller, next_key, false, &next) == 0)
            continue;
        re_history_spare(history, next);
        origin = re_history_origin(history, next);
        origin->run = (uint16_t)RE_MIN(RE_MAX(origin->run, run + distance), AHEAD_MAX);
        if (re_history_redeem(history, ticket, &page))
            re_history_link(history, page, next);
        ticket = re_history_ticket(history, next);
    }
}

static void fetch_beside(struct re_recaller *recaller, uint64_t key, uint32_t distance)
{
    uint64_t beside = re_key(re_key_naming(key), re_address_after(re_key_value(key), distance));
    uint32_t page;

    if (!is_marked(recaller, beside, &page))
        re_recaller_fetch(recaller, beside, false, &page);
}

/* Where a flow has jumped to, the bytes around the hook may reach into either neighbour. */
static uint64_t fetch_around(struct re_recaller *recaller, uint64_t key, uint32_t *page)
{
    uint64_t last = re_recaller_fetch(recaller, key, true, page);

    if (last == 0 || re_recaller_doubts(recaller))
        return last;
    fetch_beside(recaller, key, RE_ORDINAL_MASK); /* one less */
    fetch_beside(recaller, key, 1);
    return is_marked(recaller, key, page) ? recaller->next - 1 : 0;
}

uint64_t re_recaller_want(struct re_recaller *recaller, uint64_t key)
{
    struct re_history *history = &recaller->encoder->history;
    struct re_origin *origin;
    uint32_t page;
    uint64_t serial;

    if (is_marked(recaller, key, &page))
        serial = re_history_origin(history, page)->serial;
    else if ((serial = fetch_around(recaller, key, &page)) == 0)
        return 0;
    re_history_spare(history, page);
    origin = re_history_origin(history, page);
    if (recaller->now >= origin->led_until && !re_recaller_doubts(recaller)) {
        origin->led_until = recaller->now + LEAD_PAUSE;
        read_ahead(recaller, key, page, serial != 0 ? origin->run : 0);
    }
    return serial;
}

struct scouting {
    struct re_recaller *recaller;
    struct re_flow *flow;
    uint64_t awaited;
    size_t count;
    uint64_t hooks[RE_HOOKS_MAX];
};

static void await(struct scouting *scouting, uint64_t serial)
{
    scouting->awaited = RE_MAX(scouting->awaited, serial);
}

static bool both_store(const struct re_recaller *recaller)
{
    return recaller->depot.stored != NULL && recaller->peer_stores;
}

static const struct re_hook_table *table_of(const struct re_recaller *recaller)
{
    return both_store(recaller) ? recaller->depot.stored : recaller->depot.resident;
}

bool re_recaller_knows(const struct re_recaller *recaller, const uint64_t *hooks, size_t count)
{
    re_address address;

    for (size_t i = 0; recaller->peer_recalls && i < count; i++)
        if (re_hook_table_find(table_of(recaller), recaller->depot.owner, hooks[i], &address))
            return true;
    return false;
}

/* Returns whether any hook leads to a page that this end has. */
static bool look_here(struct scouting *scouting)
{
    const struct re_hook_table *table = table_of(scouting->recaller);
    enum re_naming naming = both_store(scouting->recaller) ? RE_BY_DIGEST : RE_BY_GENERATION;
    uint32_t owner = scouting->recaller->depot.owner;
    bool found = false;

    for (size_t i = 0; i < scouting->count; i++)
        re_hook_table_prefetch(table, owner, scouting->hooks[i]);
    for (size_t i = 0; i < scouting->count; i++) {
        re_address address;

        if (re_hook_table_find(table, owner, scouting->hooks[i], &address)) {
            await(scouting, re_recaller_want(scouting->recaller, re_key(naming, address)));
            found = true;
        }
    }
    return found;
}

/*
 * A flow that has lately been in the peer's store asks about each hook, and waits for the answers.
 * Any other asks about one and goes on. No hook is asked about twice while its bytes are at hand.
 */
static void look_there(struct scouting *scouting)
{
    struct re_recaller *recaller = scouting->recaller;
    struct re_history *history = &recaller->encoder->history;
    struct re_flow_hints *hints = &scouting->flow->hints;
    size_t count = re_hooks_strong(scouting->hooks, scouting->count);

    for (size_t i = 0; i < count; i++) {
        uint64_t key = re_key(RE_BY_HOOK, scouting->hooks[i]);
        bool eager = hints->tracing > 0 && !re_recaller_doubts(recaller);
        uint32_t page;

        if (is_marked(recaller, key, &page)) {
            if (!re_history_origin(history, page)->sketched)
                continue;
            hints->tracing = EAGER_BYTES;
            await(scouting, re_recaller_want(recaller, re_history_origin(history, page)->key));
        } else if ((eager || i == 0) && history->open < history->count) {
            re_recaller_mark(recaller, key, history->open);
            await(scouting, re_recaller_ask(recaller, scouting->hooks[i], !eager));
        }
    }
}

/* In a long stretch of new data, a thread that is the bottleneck looks at a part of each frame. */
static struct re_bytes choose_sample(const struct re_recaller *recaller, struct re_flow *flow,
                                     struct re_bytes payload)
{
    uint32_t stride = RE_MAX(recaller->encoder->effort.density.text_stride, 1);

    flow->barren = (uint32_t)RE_MIN(flow->barren + payload.length, BARREN_BYTES);
    if (flow->barren == BARREN_BYTES && flow->hints.tracing == 0)
        payload.length /= stride;
    return payload;
}

uint64_t re_recaller_scout(struct re_recaller *recaller, struct re_flow *flow,
                           struct re_bytes payload)
{
    bool is_bulk = flow->scouted == RE_BULK_BYTES;
    struct scouting scouting;

    if (!recaller->peer_recalls)
        return 0;
    flow->scouted = (uint32_t)RE_MIN(flow->scouted + payload.length, RE_BULK_BYTES);
    scouting.recaller = recaller;
    scouting.flow = flow;
    scouting.awaited = 0;
    scouting.count =
        re_hooks_find(recaller->encoder->workspace->kernels, choose_sample(recaller, flow, payload),
                      scouting.hooks, RE_HOOKS_MAX);
    if (look_here(&scouting))
        flow->barren = 0;
    else if (recaller->peer_stores && is_bulk)
        look_there(&scouting);
    if (scouting.awaited != 0)
        note_reader(recaller, flow);
    return is_bulk && !re_recaller_doubts(recaller) ? scouting.awaited : 0;
}
