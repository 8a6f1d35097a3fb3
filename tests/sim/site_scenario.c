#include "tests/sim/site_scenario.h"

#include "libre/base/util.h"
#include "tests/sim/require.h"
#include "tests/sim/storage.h"

enum {
    TRANSFERS_MAX = 5,
    LENGTH_MAX = 3 << 20,
    ASIDE_LENGTH = 200 << 10,
    SMALL_LENGTH = 31 << 10, /* short of bulk, also in whole segments */
    FILES = 2,
    DEEP_QUEUE = 2000, /* milliseconds */
    MISHAPS = 12,
};

#define PATIENCE (300 * RE_SECOND)
#define CHOOSE(chance, choices) ((choices)[chance_between(chance, 0, RE_COUNT(choices) - 1)])

struct scenario {
    struct chance chance;
    struct site *site;
    bool calm;      /* nothing is lost and nobody has trouble */
    unsigned ends;  /* a bit for each host at which a flow ends */
    re_time length; /* that one transfer would take, roughly */
};

static struct site_setup choose_setup(struct chance *chance, bool calm)
{
    static const unsigned rates[] = {2, 10, 20, 20, 50, 100, 1000};
    static const unsigned round_trips[] = {2, 10, 20, 50, 100, 300};
    static const unsigned queues[] = {5, 30, 100, 500};
    struct site_setup setup = {.seed = chance_next(chance)};

    setup.origins = chance_between(chance, 1, 2);
    setup.members = chance_between(chance, 2, chance_of(chance, 0.1) ? 16 : 5);
    setup.caches = chance_of(chance, 0.3) ? chance_between(chance, 1, 2) : 0;
    setup.siteless = setup.caches > 0 && chance_of(chance, 0.4);
    setup.tun = chance_of(chance, 0.5);
    setup.placement = (enum re_placement)chance_between(chance, RE_PLACE_AUTO, RE_PLACE_LAST);
    setup.rate = CHOOSE(chance, rates);
    setup.round_trip = CHOOSE(chance, round_trips);
    setup.queue = calm ? DEEP_QUEUE : CHOOSE(chance, queues);
    if (chance_of(chance, 0.3))
        setup.member_size = (uint32_t)chance_between(chance, 2, 64) * RE_PAGE_SIZE;
    setup.store_size = chance_of(chance, 0.3) ? 8 << 20 : 0;
    setup.summaries = chance_of(chance, 0.5);
    setup.reserve = !calm && chance_of(chance, 0.25) ? chance_between(chance, 1, 1 << 20) : 0;
    setup.batch = chance_of(chance, 0.3) ? 5 * RE_MILLISECOND : 0;
    return setup;
}

static size_t choose_member(struct scenario *scenario)
{
    const struct site_setup *setup = &scenario->site->setup;

    return setup->origins + chance_between(&scenario->chance, 0, setup->members - 1);
}

static void send(struct scenario *scenario, size_t from, struct flow_setup setup, bool bypassed)
{
    struct chance *chance = &scenario->chance;
    size_t to = choose_member(scenario);

    if (from == to)
        to = 0;
    setup.start =
        chance_of(chance, 0.4) ? 0 : chance_between(chance, 0, (size_t)(2 * scenario->length));
    setup.stop = setup.kind == FLOW_BULK ? 0 : setup.start + 2 * scenario->length;
    setup.ecn = scenario->calm || chance_of(chance, 0.3);
    setup.singly = chance_of(chance, 0.2);
    scenario->ends |= 1U << from | 1U << to;
    site_send(scenario->site, from, to, setup, bypassed);
}

/* A few files, some of them without their beginnings; and all kinds that must go straight. */
static void send_traffic(struct scenario *scenario)
{
    struct chance *chance = &scenario->chance;
    const struct site_setup *setup = &scenario->site->setup;
    uint32_t length = RE_MIN(setup->rate << 18, (uint32_t)LENGTH_MAX);
    uint64_t files[FILES];
    struct flow_setup aside = {FLOW_BULK, .length = ASIDE_LENGTH};
    size_t origin = chance_between(chance, 0, setup->origins - 1);

    scenario->length = (re_time)length * 8 / setup->rate + 8 * RE_MILLISECOND * setup->round_trip;
    for (size_t i = 0; i < FILES; i++)
        files[i] = chance_next(chance);
    for (size_t i = chance_between(chance, 2, TRANSFERS_MAX); i > 0; i--) {
        struct flow_setup bulk = {FLOW_BULK, .seed = CHOOSE(chance, files), .length = length};

        bulk.seed += chance_of(chance, 0.3) ? 8 * chance_between(chance, 0, length / 16) : 0;
        send(scenario, chance_between(chance, 0, setup->origins - 1), bulk, false);
    }
    aside.seed = files[0];
    send(scenario, origin, aside, true);
    send(scenario, choose_member(scenario), aside, false);
    send(scenario, origin,
         (struct flow_setup){FLOW_BULK, .seed = files[0], .length = ASIDE_LENGTH, .flooded = true},
         false);
    send(
        scenario, origin,
        (struct flow_setup){FLOW_BULK, .seed = files[0], .length = ASIDE_LENGTH, .encrypted = true},
        false);
    send(scenario, origin, (struct flow_setup){FLOW_BULK, .seed = files[0], .length = SMALL_LENGTH},
         false);
    send(scenario, origin,
         (struct flow_setup){.kind = chance_of(chance, 0.5) ? FLOW_REQUESTS : FLOW_VOICE}, false);
}

static struct line_faults choose_faults(struct chance *chance)
{
    static const double rates[] = {0, 0, 0.001, 0.01, 0.05};
    struct line_faults faults = {0};

    faults.loss = CHOOSE(chance, rates);
    faults.burst = chance_between(chance, 0, 3);
    faults.duplication = CHOOSE(chance, rates);
    faults.forgery = CHOOSE(chance, rates);
    faults.reordering = CHOOSE(chance, rates);
    faults.depth = chance_between(chance, 1, 30);
    return faults;
}

/* On all legs that begin or end at the host. */
static void mistreat(struct scenario *scenario, const struct host *host)
{
    for (size_t i = 0; i < host->link_count; i++) {
        host->links[i]->line.faults = choose_faults(&scenario->chance);
        host->links[i]->reverse->line.faults = choose_faults(&scenario->chance);
    }
    site_lay_lines(scenario->site);
}

static void have_mishap(struct scenario *scenario)
{
    struct chance *chance = &scenario->chance;
    struct site *site = scenario->site;
    size_t host = chance_between(chance, 0, site_host_count(site) - 1);
    size_t kind = chance_between(chance, 0, 9);

    if (kind < 2)
        mistreat(scenario, &site->world->hosts[host]);
    else if (kind == 2)
        storage_have_mishap(chance, &site->world->hosts[host]);
    else if (!site_is_origin(site, host))
        site_trouble(site, host, (enum trouble)chance_between(chance, TROUBLE_NONE, TROUBLES - 1));
    else if (kind < 6)
        site_trouble(site, host, TROUBLE_RESTART);
}

/* A deputy's trouble may last for ever, unless a flow needs that host itself. */
static void mend_ends(struct scenario *scenario)
{
    for (size_t host = 0; host < site_host_count(scenario->site); host++)
        if (scenario->ends >> host & 1)
            site_trouble(scenario->site, host, TROUBLE_NONE);
}

static void check_order(const struct site *site, struct site_totals *totals)
{
    for (const struct site_flow *entry = site->flows; entry < site->flows + SITE_FLOWS; entry++) {
        if (entry->flow == NULL)
            continue;
        require(flow_count(entry->flow).out_of_order == 0, "without loss TCP sees no reordering");
        totals->ordered_flows++;
    }
}

static void add_totals(struct site_totals *totals, const struct site *site)
{
    const struct world *world = site->world;

    totals->counts.passed_frames += site->counts.passed_frames;
    totals->counts.turns += site->counts.turns;
    totals->counts.swallowed_frames += site->counts.swallowed_frames;
    for (size_t i = 0; i < TROUBLES; i++)
        totals->counts.troubles[i] += site->counts.troubles[i];
    for (const struct link *link = world->links; link < world->links + world->link_count; link++) {
        totals->recalled_pages += link->tx.recalled_pages;
        totals->false_positives += link->tx.false_positives;
        totals->shed_frames += link->tx.shed_frames;
    }
}

void site_scenario_run(uint64_t seed, struct site_totals *totals)
{
    struct scenario scenario = {.chance = {seed}};
    struct site_setup setup;

    scenario.calm = chance_of(&scenario.chance, 0.25);
    setup = choose_setup(&scenario.chance, scenario.calm);
    scenario.site = site_new(&setup);
    send_traffic(&scenario);
    for (size_t i = 0; i < MISHAPS && !scenario.calm; i++) {
        have_mishap(&scenario);
        site_run(scenario.site, chance_between(&scenario.chance, 0, (size_t)(scenario.length / 2)));
    }
    mend_ends(&scenario);
    site_finish(scenario.site, PATIENCE);
    if (scenario.calm && site_was_lossless(scenario.site))
        check_order(scenario.site, totals);
    add_totals(totals, scenario.site);
    site_free(scenario.site);
}
