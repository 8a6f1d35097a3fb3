#include "tests/sim/peace.h"

#include "tests/sim/require.h"

#define STEP (10 * RE_MILLISECOND)
#define QUIET (RE_REPORT_LATER + 2 * LINE_HOLD_MAX)
#define PATIENCE (60 * RE_SECOND)

/* Returns a claim that is not true yet, or NULL. */
static const char *find_unrest(const struct link *link)
{
    const struct re_sender *sender = link->sender;

    if (sender->queue.bytes > 0 || re_packer_is_trickling(&sender->packer))
        return "a link in peace drains its queue";
    if (sender->courier.transit.flying > 0)
        return "a link in peace has nothing in flight";
    if (link_purses(link) > 0)
        return "a link in peace returns all memory to the reserve";
    if (link->junction != NULL && !junction_is_empty(link))
        return "the ways of a link in peace empty";
    return link->line.moving.first != NULL ? "a line in peace empties" : NULL;
}

static uint64_t count_records(const struct world *world)
{
    uint64_t records = 0;

    for (size_t i = 0; i < world->link_count; i++)
        records += world->links[i].emitted.records + world->links[i].tx.resent_datagrams;
    return records;
}

void peace_await(struct world *world)
{
    re_time end = world->now + PATIENCE;
    re_time last_record = world->now;
    const char *unrest;

    do {
        uint64_t records = count_records(world);

        world_step(world, world->now < last_record + STEP ? RE_BURST : STEP);
        if (count_records(world) != records)
            last_record = world->now;
        unrest = NULL;
        for (size_t i = 0; i < world->link_count && unrest == NULL; i++)
            unrest = find_unrest(&world->links[i]);
        if (unrest == NULL && world->now < last_record + QUIET)
            unrest = "a link in peace falls quiet";
    } while (unrest != NULL && world->now < end);
    require(unrest == NULL, unrest);
}
