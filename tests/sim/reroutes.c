#include "tests/sim/reroutes.h"

#include "libre/base/util.h"
#include "tests/sim/require.h"

#define STEP (20 * RE_MILLISECOND)
#define PATIENCE (120 * RE_SECOND) /* a way that has been lossy is distrusted for long */
#define STAY (3 * RE_SECOND)

void reroutes_choose(struct chance *chance, struct world_setup *setup)
{
    setup->ways = JUNCTION_ALL;
    setup->ceiling = RE_MAX(setup->ceiling, RE_DATAGRAM_MIN + RE_ENVELOPE_OVERHEAD);
    for (size_t i = 0; i < JUNCTION_RELAYS; i++)
        setup->relay_delays[i] = chance_between(chance, 100, 40000);
}

static void change_hub(struct chance *chance, struct link *link)
{
    struct hub *hub = &link->junction->hubs[chance_between(chance, 0, JUNCTION_RELAYS - 1)];

    hub->hops[chance_between(chance, 0, 1)].line.faults = link->line.faults;
    hub->turnstile.ceiling = UINT64_C(125000) << chance_between(chance, 0, 4);
    hub->has_rival = chance_of(chance, 0.5);
}

/* With probes, in place of the traffic that would find a dead way. */
static void pass_time(struct world *world, re_time duration)
{
    for (size_t i = 0; i < world->link_count; i++)
        re_path_used(&world->links[i].sender->path, world->now);
    for (re_time end = world->now + duration; world->now < end;)
        world_step(world, STEP);
}

void reroutes_have_mishap(struct chance *chance, struct link *link, struct bottleneck *bottleneck)
{
    struct junction *junction = link->junction;
    size_t any = chance_between(chance, 0, JUNCTION_WAYS - 1);
    size_t kind = chance_between(chance, 0, 9);

    if (kind < 4) {
        junction_cut(link, junction->ways.current, true);
        if (kind > 0)
            junction_cut(link->reverse, junction->ways.current, true);
    } else if (kind < 6) {
        junction_cut(link, any, false);
        junction_cut(link->reverse, any, false);
    } else if (kind < 8) {
        junction_offer(link, junction->offered ^ re_way_bit(any));
    }
    change_hub(chance, link);
    *bottleneck = (struct bottleneck){.rate = UINT64_C(125000) << chance_between(chance, 0, 6),
                                      .size = (size_t)4 * RE_DATAGRAM_MAX};
    junction->pipe.line.bottleneck = bottleneck;
    pass_time(link->world, chance_between(chance, 0, 2500) * RE_MILLISECOND);
}

static void mend(struct link *link)
{
    link->line.faults = (struct line_faults){0};
    junction_cut(link, RE_WAY_TCP, false);
    junction_offer(link, JUNCTION_ALL);
    for (struct hub *hub = link->junction->hubs; hub < link->junction->hubs + JUNCTION_RELAYS;
         hub++) {
        hub->hops[0].line.faults = hub->hops[1].line.faults = (struct line_faults){0};
        hub->turnstile.ceiling = 0;
    }
}

/* A way that works in our direction alone may be kept, but knocks cannot find it. */
static bool is_settled(const struct link *link)
{
    unsigned current = re_way_bit(link->junction->ways.current);
    unsigned working = junction_working(link);

    return working & current && (working & junction_working(link->reverse) & (current - 1)) == 0 &&
           link->sender->path.unanswered == 0;
}

static bool are_settled(const struct world *world)
{
    for (size_t i = 0; i < world->link_count; i++)
        if (!is_settled(&world->links[i]))
            return false;
    return true;
}

static uint64_t count_changes(const struct world *world)
{
    struct reroute_totals totals = {0};

    reroutes_add_totals(&totals, world);
    return totals.counts.changes;
}

static void await_best(struct world *world)
{
    for (re_time end = world->now + PATIENCE; !are_settled(world);) {
        require(world->now < end, "a link settles on the best way that works");
        pass_time(world, RE_SECOND / 2);
    }
}

static void spoil_some(struct chance *chance, struct link *link)
{
    size_t spared = chance_between(chance, 0, JUNCTION_WAYS - 1);

    for (size_t way = 0; way < JUNCTION_WAYS; way++) {
        junction_cut(link, way, way != spared && chance_of(chance, 0.6));
        junction_cut(link->reverse, way, way != spared && chance_of(chance, 0.6));
    }
}

void reroutes_settle(struct chance *chance, struct world *world)
{
    uint64_t changes;

    for (size_t i = 0; i < world->link_count; i++)
        mend(&world->links[i]);
    for (size_t i = 0; i < world->link_count; i += 2)
        spoil_some(chance, &world->links[i]);
    await_best(world);
    for (size_t i = 0; i < world->link_count; i++)
        mend(&world->links[i]);
    await_best(world);
    changes = count_changes(world);
    pass_time(world, STAY);
    require(count_changes(world) == changes, "a link stays on the best way");
}

void reroutes_block(struct link *link, bool blocked)
{
    junction_cut(link, RE_WAY_UDP, blocked);
    junction_cut(link->reverse, RE_WAY_UDP, blocked);
    await_best(link->world);
}

void reroutes_add_totals(struct reroute_totals *totals, const struct world *world)
{
    for (size_t i = 0; i < world->link_count; i++) {
        const struct junction *junction = world->links[i].junction;

        totals->counts.changes += junction->counts.changes;
        totals->counts.knocks += junction->counts.knocks;
        totals->counts.backed_up += junction->counts.backed_up;
        for (size_t way = 0; way < JUNCTION_WAYS; way++)
            totals->counts.datagrams[way] += junction->counts.datagrams[way];
        for (size_t relay = 0; relay < JUNCTION_RELAYS; relay++)
            totals->turned_away += junction->hubs[relay].turned_away;
    }
}
