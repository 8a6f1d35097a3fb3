#include "tests/sim/scenario.h"

#include "tests/sim/peace.h"
#include "tests/sim/require.h"
#include "tests/sim/trickster.h"

enum {
    HOSTS_MAX = 4,
    MISHAPS = 40, /* in a run, about */
    SAMPLE = 2 * RE_PAGE_SIZE,
    AMPLE_PAGES = 24,
    /* What WireGuard puts on the line for a TCP segment, and the segment's payload. */
    PLAIN_OVERHEAD = RE_UNDERLAY_IPV4 + 32 + 52,
    PLAIN_SEGMENT = 1368,
};

/* Changing keys faster than datagrams arrive would lose them, by design. */
#define KEY_CHANGE_PAUSE (4 * LINE_HOLD_MAX)

/* Each kind of mishap is off in many seeds, because without it more must hold. */
struct scenario {
    struct chance chance;
    struct world *world;
    struct scenario_totals *totals;
    bool loses;
    bool reorders;
    bool resizes;
    bool publishes;
    bool restarts;
    bool recalls;
    bool spoils;   /* disks fail, and errands are lost */
    bool forgets;  /* slices are retained too briefly for every repair */
    bool congests; /* lines have bottlenecks */
    bool mild;     /* a little random loss is the worst that happens, so TCP must notice nothing */
    bool reroutes; /* links have several ways */
    struct bottleneck bottlenecks[HOSTS_MAX * (HOSTS_MAX - 1)];
    struct bottleneck stream_bottlenecks[HOSTS_MAX * (HOSTS_MAX - 1)];
    re_time key_change_due;
    unsigned restarted; /* a bit for each host */
};

static struct re_settings choose_settings(struct chance *chance)
{
    struct re_settings settings = re_settings_default();

    traffic_add_rules(&settings);
    if (chance_of(chance, 0.6))
        settings.compress = RE_COMPRESS_NEVER;
    if (chance_of(chance, 0.5))
        return settings;
    settings.dedup = chance_of(chance, 0.95);
    settings.sampler = (enum re_sampler)chance_between(chance, 0, RE_SAMPLER_SAMPLEBYTE);
    settings.policy = (enum re_policy)chance_between(chance, 0, RE_POLICY_RANDOM);
    settings.overlap = (enum re_overlap)chance_between(chance, 0, RE_OVERLAP_ANY);
    settings.runs = chance_of(chance, 0.7);
    settings.text_bypass = chance_of(chance, 0.1);
    if (chance_of(chance, 0.3))
        settings.chunk_size = (uint32_t)chance_between(chance, RE_CHUNK_MIN, RE_CHUNK_MAX);
    if (chance_of(chance, 0.3))
        settings.period = (uint32_t)RE_PERIOD_MIN << chance_between(chance, 0, 8);
    if (chance_of(chance, 0.3))
        settings.min_payload = (uint32_t)chance_between(chance, 0, 200);
    return settings;
}

static void choose_host(struct scenario *scenario, struct host_setup *host)
{
    struct chance *chance = &scenario->chance;

    host->pages = (uint32_t)chance_between(chance, 0, chance_of(chance, 0.4) ? 6 : 40);
    host->spare_pages = (uint32_t)chance_between(chance, 0, 12);
    host->summary_size =
        scenario->publishes ? (uint64_t)RE_FILTER_MIN << chance_between(chance, 0, 9) : 0;
    host->group = chance_of(chance, 0.5) ? ~0U : (unsigned)chance_next(chance);
    host->settings = choose_settings(chance);
}

/* As the daemon runs, as it does towards the first release, or as estimates do. */
static void choose_transport(struct scenario *scenario, struct world_setup *setup)
{
    struct chance *chance = &scenario->chance;

    setup->paced = chance_of(chance, 0.6);
    setup->receipts = setup->paced && chance_of(chance, 0.7);
    setup->brief = chance_of(chance, setup->receipts ? 0.9 : 0.5);
    scenario->mild = setup->receipts && chance_of(chance, 0.25);
    if (scenario->mild) {
        scenario->loses = true;
        scenario->reorders = scenario->resizes = scenario->publishes = false;
        scenario->restarts = scenario->forgets = false;
    } else if (setup->paced) {
        scenario->congests = chance_of(chance, 0.3);
        setup->reserve = chance_of(chance, 0.3) ? chance_between(chance, 1, 2 << 20) : 0;
        scenario->reroutes = setup->receipts && scenario->loses && chance_of(chance, 0.5);
    }
}

static void change_bottleneck(struct scenario *scenario, struct link *link)
{
    struct chance *chance = &scenario->chance;
    struct bottleneck *bottleneck = &scenario->bottlenecks[link - scenario->world->links];

    bottleneck->rate = UINT64_C(250000) << chance_between(chance, 0, 7);
    bottleneck->size = (size_t)RE_DATAGRAM_MAX << chance_between(chance, 1, 5);
    bottleneck->polices = chance_of(chance, 0.15);
    bottleneck->mark_above = chance_of(chance, 0.3) ? 5 * RE_MILLISECOND : 0;
    link->line.bottleneck = bottleneck;
}

static struct world *choose_world(struct scenario *scenario)
{
    static const size_t ceilings[] = {1472, 1472, 1472, 1452, 1232, 548, 8972};
    struct chance *chance = &scenario->chance;
    struct world_setup setup = world_defaults(chance_between(chance, 2, HOSTS_MAX));

    scenario->loses = chance_of(chance, 0.6);
    scenario->reorders = chance_of(chance, 0.5);
    scenario->resizes = chance_of(chance, 0.4);
    scenario->publishes = chance_of(chance, 0.6);
    scenario->recalls = chance_of(chance, 0.5);
    scenario->spoils = scenario->recalls && chance_of(chance, 0.5);
    scenario->restarts = chance_of(chance, scenario->recalls ? 0.7 : 0.3);
    scenario->forgets = chance_of(chance, 0.1);
    choose_transport(scenario, &setup);
    setup.seed = chance_next(chance);
    setup.delay = chance_between(chance, 50, chance_of(chance, 0.7) ? 2000 : 30000);
    if (!scenario->mild && chance_of(chance, 0.5))
        setup.rekey_interval = KEY_CHANGE_PAUSE;
    setup.ceiling = ceilings[chance_between(chance, 0, RE_COUNT(ceilings) - 1)];
    setup.retained = scenario->forgets ? RE_RETAINED_MIN : 32 << 20;
    setup.cipher = chance_of(chance, 0.8) ? RE_AES_256_GCM : RE_CHACHA20_POLY1305;
    setup.budgets = scenario->resizes && chance_of(chance, 0.5);
    setup.near_wrap = !scenario->mild && chance_of(chance, 0.3);
    for (size_t i = 0; i < setup.host_count; i++)
        choose_host(scenario, &setup.hosts[i]);
    for (size_t i = 0; i < setup.host_count && setup.paced; i++)
        if (chance_of(chance, 0.3))
            setup.hosts[i].batch = chance_between(chance, 1, 100) * RE_MILLISECOND;
    if (scenario->recalls)
        storage_choose(chance, &setup);
    if (scenario->reroutes)
        reroutes_choose(chance, &setup);
    return world_new(&setup);
}

static void change_line(struct scenario *scenario, struct link *link)
{
    static const double rates[] = {0, 0.001, 0.01, 0.03, 0.1, 0.3};
    struct chance *chance = &scenario->chance;
    struct line_faults *faults = &link->line.faults;
    size_t last = RE_COUNT(rates) - 1;
    size_t size = RE_MAX(scenario->world->setup.ceiling, RE_DATAGRAM_USUAL);

    faults->duplication = rates[chance_between(chance, 0, last)];
    faults->forgery = rates[chance_between(chance, 0, 3)];
    if (scenario->reorders) {
        faults->reordering = rates[chance_between(chance, 0, last)];
        faults->depth = chance_of(chance, 0.5) ? 5 : LINE_DEPTH_MAX * RE_DATAGRAM_USUAL / size;
    }
    if (scenario->congests)
        change_bottleneck(scenario, link);
    if (scenario->mild)
        faults->loss = rates[chance_between(chance, 1, 2)];
    if (!scenario->loses || scenario->mild)
        return;
    faults->loss = rates[chance_between(chance, 0, last)];
    faults->burst = chance_of(chance, 0.2) ? 50 : 0;
    faults->size_max = chance_of(chance, 0.15) ? chance_between(chance, RE_DATAGRAM_MIN, 1500) : 0;
    faults->batches = chance_of(chance, 0.5);
    faults->cut = chance_of(chance, 0.1);
    if (chance_of(chance, 0.5))
        link->reverse->line.faults = *faults;
}

/* A new session gives up the datagrams of the last, which is no mild mishap. */
static void change_keys(struct scenario *scenario, struct link *link)
{
    if (link->world->now < scenario->key_change_due || scenario->mild)
        return;
    scenario->key_change_due = link->world->now + KEY_CHANGE_PAUSE;
    if (link->world->now < link->sealer.epoch_began + KEY_CHANGE_PAUSE / 2 ||
        chance_of(&scenario->chance, 0.5))
        link_renew_session(link);
    else
        link->sealer.units = RE_EPOCH_UNITS;
}

static void change_memory(struct scenario *scenario, struct link *link)
{
    size_t most = 2 * link->host->setup.pages;
    uint32_t sending = (uint32_t)chance_between(&scenario->chance, 0, most);

    if (chance_of(&scenario->chance, 0.3))
        re_mirror_clear(&link->receiver->decoder.mirror);
    else
        link_set_limits(link, sending, (uint32_t)chance_between(&scenario->chance, 0, most));
}

/* New settings, and a second of rest and then some of hard work, which `auto` follows. */
static void change_codec(struct chance *chance, struct host *host)
{
    struct re_load *load = &host->workspace->load;

    host->setup.settings = choose_settings(chance);
    for (size_t i = 0; i < host->link_count; i++)
        re_sender_configure(host->links[i]->sender, &host->setup.settings);
    re_load_note_work(load, load->window_began + RE_SECOND, load->window_began + RE_SECOND);
    for (size_t seconds = chance_between(chance, 0, 4); seconds > 0; seconds--)
        re_load_note_work(load, load->window_began, load->window_began + RE_SECOND);
}

static void add_totals(struct scenario_totals *totals, const struct link *link)
{
    for (const struct re_counter *counter = re_counter_table; counter->name != NULL; counter++)
        *(uint64_t *)((char *)&totals->sent + counter->offset) +=
            re_counter_value(&link->tx, counter);
    totals->sent.wire_bytes += link->line.bytes;
    totals->delivered += link->ledger.completed;
    totals->held += link->rx.held_frames;
}

static uint64_t count_held(const struct re_sequencer *sequencer)
{
    uint64_t count = 0;

    for (size_t set = 0; set < RE_STREAM_SETS; set++)
        for (size_t way = 0; way < RE_STREAM_WAYS; way++)
            count += sequencer->streams[set][way].count;
    return count;
}

/* Frames that are missing but were not shed. One can be shed in parts, and then counts less. */
static int64_t count_unexplained(const struct link *link)
{
    return (int64_t)(link->ledger.sent - link->ledger.completed - link->tx.shed_frames);
}

/* What holds at any time. */
static void check_link(const struct scenario *scenario, const struct link *link)
{
    const struct link *peer = link->reverse;
    bool restarted = scenario->restarted >> (link->host - scenario->world->hosts) & 1;

    require(link->tx.malformed_records + peer->rx.malformed_records == 0,
            "honest peers understand each other");
    require(link->tx.dropped_frames == 0, "every frame is sent");
    require(link->ledger.slices + peer->rx.repairs + count_held(&peer->receiver->sequencer) ==
                peer->rx.slices + peer->rx.bundled_frames,
            "a slice that arrives is delivered, held or repaired");
    /* A stream that has stalled can bring a brief slice after its model is gone. */
    require(peer->rx.slices + (scenario->reroutes ? peer->rx.dropped_frames : 0) ==
                peer->opened.slices,
            "a slice whose parts have all come is read");
    /* Pacing reorders too: light flows overtake a long slice, and all overtake a lost datagram. */
    if (!scenario->world->setup.paced && !scenario->reorders && !scenario->resizes &&
        !scenario->publishes && peer->host->depot.store == NULL)
        require(peer->rx.repairs == 0, "no slice depends on a lost one");
    if (!link->host->setup.depot.recalls || !peer->host->setup.depot.recalls)
        require(link->emitted.notices == 0, "a peer without the feature hears nothing of recalls");
    if (!scenario->world->setup.brief)
        require(link->tx.header_saved_bytes + link->tx.bundled_frames == 0,
                "a peer without the feature gets no brief slice");
    if (peer->catalog == &peer->own_catalog && !restarted)
        require(peer->tx.summary_bytes + peer->rx.summary_saved_bytes == 0,
                "a peer outside the group learns nothing");
}

static void restart(struct scenario *scenario, struct host *host)
{
    size_t number = (size_t)(host - scenario->world->hosts);

    for (size_t i = 0; i < 2 * host->link_count; i++) {
        struct link *link = i % 2 == 0 ? host->links[i / 2] : host->links[i / 2]->reverse;

        check_link(scenario, link);
        add_totals(scenario->totals, link);
        link->line.bytes = 0;
    }
    storage_restart(&scenario->chance, host, &scenario->totals->storage);
    scenario->restarted |= 1U << number;
    scenario->totals->restarts++;
}

static void have_mishap(struct scenario *scenario)
{
    struct world *world = scenario->world;
    struct chance *chance = &scenario->chance;
    struct link *link = &world->links[chance_between(chance, 0, world->link_count - 1)];
    size_t kind = chance_between(chance, 0, scenario->recalls ? 27 : 19);

    if (scenario->reroutes && chance_of(chance, 0.25)) {
        reroutes_have_mishap(chance, link, &scenario->stream_bottlenecks[link - world->links]);
    } else if (kind < 7) {
        change_line(scenario, link);
    } else if (kind < 10) {
        change_keys(scenario, link);
    } else if (kind < 14) {
        world_run(world, chance_between(chance, 1, 300) * RE_MILLISECOND);
    } else if (kind == 14) {
        change_codec(chance, link->host);
    } else if ((kind == 15 || kind >= 26) && scenario->restarts) {
        restart(scenario, link->host);
    } else if (kind >= 20 && scenario->spoils) {
        storage_have_mishap(chance, link->host);
    } else if (scenario->resizes) {
        change_memory(scenario, link);
    }
}

static uint64_t send_sample(struct link *link, uint64_t seed)
{
    static uint8_t sample[SAMPLE];
    uint64_t before = link->line.bytes;

    chance_noise(&(struct chance){seed}, sample, sizeof sample);
    link_transfer(link, sample, sizeof sample);
    if (link->world->setup.paced)
        peace_await(link->world);
    return link->line.bytes - before;
}

/* A jumbo link spends more than so short a sample saves on its probes. */
static void check_new_data(struct scenario *scenario)
{
    struct link *link = scenario->world->links;

    if (scenario->world->setup.ceiling == RE_DATAGRAM_USUAL)
        require(send_sample(link, chance_next(&scenario->chance)) <=
                    SAMPLE + SAMPLE / PLAIN_SEGMENT * PLAIN_OVERHEAD,
                "new data is no bigger than in a plain tunnel");
}

/*
 * Whatever has happened, a link that is left in peace carries everything and saves again, also what
 * has crossed by another way.
 */
static void check_recovery(struct scenario *scenario, struct link *link)
{
    const struct re_history *history = &link->sender->encoder.history;
    const struct re_mirror *mirror = &link->reverse->receiver->decoder.mirror;
    uint64_t seed = chance_next(&scenario->chance);
    int64_t missing = count_unexplained(link);
    uint64_t saved;

    link->host->setup.settings = re_settings_default();
    traffic_add_rules(&link->host->setup.settings);
    send_sample(link, seed);
    saved = link->tx.history_saved_bytes;
    if (scenario->reroutes) {
        junction_offer(link,
                       re_way_bit(chance_between(&scenario->chance, RE_WAY_TCP, RE_WAY_RELAY)));
        reroutes_block(link, true);
    }
    send_sample(link, seed);
    require(scenario->forgets || count_unexplained(link) <= missing, "a mended line loses nothing");
    if (!scenario->resizes && history->count >= 4 && mirror->used >= history->count &&
        RE_MIN(link->limit, link->grant) >= AMPLE_PAGES &&
        scenario->world->setup.hosts[link->host - link->world->hosts].settings.policy ==
            RE_POLICY_LSA)
        require(link->tx.history_saved_bytes - saved > SAMPLE / 2, "the savings come back");
}

/* Once nothing is under way, each frame has been delivered, shed, or lost with a datagram. */
static void check_fates(const struct scenario *scenario, const struct link *link)
{
    const struct re_counters *tx = &link->tx;
    uint64_t arrived = link->reverse->rx.slices;

    require(tx->frames <= link->offered && link->offered <= tx->frames + tx->shed_frames,
            "a frame is encoded or shed");
    require(link->emitted.slices == tx->slices, "every slice leaves whole");
    if (scenario->reroutes)
        return;
    require(tx->resent_datagrams > 0 ? arrived >= link->line.spared.slices
                                     : arrived == link->line.spared.slices,
            "a lost datagram costs only the slices that it carried");
    if (!scenario->loses && !scenario->congests && !scenario->forgets)
        require(count_unexplained(link) <= 0, "without loss all is delivered or shed");
}

/* Only a lost request for a repair, which nothing sends again, costs TCP a slice. */
static void check_mild_loss(struct world *world)
{
    peace_await(world);
    for (struct link *link = world->links; link < world->links + world->link_count; link++) {
        uint64_t unheard = link->reverse->rx.repairs - link->tx.repairs;

        require(link->ledger.tcp_missing <= link->tx.shed_frames + unheard,
                "under mild loss all TCP arrives");
        require(link->ledger.tcp_overtaken == 0, "under mild loss TCP stays in order");
    }
}

static void settle(struct scenario *scenario)
{
    struct world *world = scenario->world;

    if (scenario->mild)
        check_mild_loss(world);
    for (size_t i = 0; i < world->setup.host_count; i++)
        storage_mend(&world->hosts[i]);
    if (scenario->reroutes)
        reroutes_settle(&scenario->chance, world);
    for (size_t i = 0; i < world->link_count; i++)
        world->links[i].line.faults = (struct line_faults){0};
    if (world->setup.paced)
        peace_await(world);
    else
        world_run(world, 2 * LINE_HOLD_MAX + 4 * world->setup.delay + RE_REPORT_LATER);
    for (size_t i = 0; i < world->link_count; i++)
        world->links[i].line.bottleneck = NULL;
    check_recovery(scenario, world->links);
    for (struct link *link = world->links; link < world->links + world->link_count; link++) {
        check_link(scenario, link);
        check_fates(scenario, link);
        add_totals(scenario->totals, link);
        scenario->totals->storage.holds += link->holds.count;
    }
    if (scenario->reroutes) {
        reroutes_block(world->links, false);
        reroutes_add_totals(&scenario->totals->reroutes, world);
    }
}

/* These leave the counters of the links in disorder. */
static void play_epilogue(struct scenario *scenario, struct traffic *traffic)
{
    struct scenario_totals *totals = scenario->totals;
    struct chance *chance = &scenario->chance;
    struct world *world = scenario->world;

    if (scenario->spoils)
        storage_check_second_night(chance, world, &totals->storage);
    if (scenario->recalls && chance_of(chance, 0.3))
        totals->tricks += trickster_run(world->links, chance, traffic);
    else if (chance_of(chance, 0.3))
        liar_run(world->links, chance, &totals->lies);
    for (size_t i = 0; i < world->setup.host_count; i++)
        storage_add_totals(&totals->storage, &world->hosts[i]);
}

void scenario_run(uint64_t seed, uint64_t frames, double large, struct scenario_totals *totals)
{
    struct scenario scenario = {.chance = {seed}, .totals = totals};
    struct world *world = scenario.world = choose_world(&scenario);
    struct traffic traffic;
    size_t step_max = chance_of(&scenario.chance, 0.3) ? 400 : 8000;

    traffic_init(&traffic, world, large);
    check_new_data(&scenario);
    for (size_t i = 0; i < world->link_count; i++)
        change_line(&scenario, &world->links[i]);
    for (uint64_t sent = 0; sent < frames;) {
        uint64_t burst = traffic_burst(&traffic, world, frames - sent);

        sent += burst;
        world_step(world, chance_between(&scenario.chance, step_max / 8, step_max));
        if (chance_of(&scenario.chance, (double)(burst * MISHAPS) / (double)frames))
            have_mishap(&scenario);
    }
    settle(&scenario);
    play_epilogue(&scenario, &traffic);
    world_free(world);
}
