#include "tests/sim/trial.h"

#include "libre/base/util.h"
#include "tests/sim/require.h"

enum {
    QUEUE_MIN = 3 * 1514,
    SMALL_CACHE = 4 << 20,
    LARGE_CACHE = 4 * STREAM_ROUND,
    SLOW_RATE = 2, /* Mbit/s */
};

#define IDLE RE_SECOND
#define STEP_SLOW RE_MILLISECOND
#define STEP_USUAL (RE_MILLISECOND / 4)

static re_time seconds(double count)
{
    return (re_time)(count * RE_SECOND + 0.5);
}

static re_time milliseconds(double count)
{
    return seconds(count / 1000);
}

static uint64_t bytes_a_second(double megabits)
{
    return (uint64_t)(megabits * 1e6 / 8 + 0.5);
}

static struct bottleneck bottleneck_of(const struct trial_line *line, double rate)
{
    size_t size = (size_t)(bytes_a_second(rate) * milliseconds(line->queue) / RE_SECOND);

    return (struct bottleneck){.rate = bytes_a_second(rate),
                               .size = RE_MAX(size, (size_t)QUEUE_MIN),
                               .mark_above = milliseconds(line->mark_above)};
}

static void observe(struct trial_run *run, const struct re_frame *frame, uint8_t host)
{
    size_t number = segment_flow(frame);
    struct flow *flow;

    require(number < run->flow_count, "a frame belongs to a flow");
    flow = run->flows[number];
    carrier_observe(flow->forth.host == host ? &flow->forth : &flow->back, frame);
}

static void observe_forth(void *context, const struct re_frame *frame)
{
    observe(context, frame, 0);
}

static void observe_back(void *context, const struct re_frame *frame)
{
    observe(context, frame, 1);
}

static struct world_setup setup_of(const struct trial *trial, uint64_t seed)
{
    struct world_setup setup = world_defaults(2);
    uint32_t cache = SMALL_CACHE;

    for (size_t i = 0; i < TRIAL_FLOWS; i++)
        if (trial->flows[i].kind == FLOW_MIXED)
            cache = LARGE_CACHE;
    setup.seed = seed;
    setup.paced = true;
    setup.receipts = setup.brief = !trial->line.released;
    setup.delay = milliseconds(trial->line.round_trip / 2);
    setup.ways = trial->line.reroute != RE_WAY_UDP ? re_way_bit(trial->line.reroute) : 0;
    setup.relay_delays[0] = milliseconds(trial->line.relay_round_trip / 2);
    for (size_t i = 0; i < setup.host_count; i++) {
        setup.hosts[i].pages = cache / RE_PAGE_SIZE;
        setup.hosts[i].summary_size = 0;
        setup.hosts[i].settings.compress = RE_COMPRESS_NEVER;
    }
    return setup;
}

static void add_world(struct trial_run *run)
{
    struct world_setup setup = setup_of(run->trial, chance_next(&run->chance));
    struct world *world = world_new(&setup);

    for (size_t from = 0; from < 2; from++) {
        struct link *link = world_link(world, from, 1 - from);

        link->line.bottleneck = &run->bottlenecks[from];
        link->line.jitter = milliseconds(run->trial->line.jitter);
        link->line.faults.loss = run->trial->line.loss / 100;
        if (link->junction != NULL) {
            link->junction->pipe.line.bottleneck = link->line.bottleneck;
            link->junction->hubs[0].hops[0].line.bottleneck = link->line.bottleneck;
        }
        link->reverse->observer = from == 0 ? observe_forth : observe_back;
        link->reverse->observer_context = run;
    }
    run->worlds[run->world_count++] = world;
}

static void add_flow(struct trial_run *run, const struct trial_flow *flow)
{
    size_t world = flow->way == TRIAL_SECOND_LINK;

    if (world == run->world_count)
        add_world(run);
    run->flows[run->flow_count] = flow_new(&(struct flow_setup){
        .kind = flow->kind,
        .link = world_link(run->worlds[world], flow->back, !flow->back),
        .plain = flow->way == TRIAL_PLAIN,
        .singly = flow->singly,
        .ecn = flow->ecn || run->trial->line.mark_above > 0,
        .number = (uint8_t)run->flow_count,
        .seed = chance_next(&run->chance),
        .rate = bytes_a_second(flow->rate),
        .start = run->start + seconds(flow->start),
        .stop = flow->stop > 0 ? run->start + seconds(flow->stop) : RE_NEVER,
    });
    run->flow_count++;
}

struct trial_run *trial_begin(const struct trial *trial, uint64_t seed)
{
    struct trial_run *run = calloc(1, sizeof *run);
    const struct trial_line *line = &trial->line;

    require(run != NULL, "there is memory");
    run->trial = trial;
    run->chance.state = seed;
    run->bottlenecks[0] = bottleneck_of(line, line->rate);
    run->bottlenecks[0].polices = line->polices;
    run->bottlenecks[1] = bottleneck_of(line, line->back_rate > 0 ? line->back_rate : line->rate);
    add_world(run);
    run->now = run->worlds[0]->now;
    run->start = run->now + IDLE;
    for (size_t i = 0; i < TRIAL_FLOWS && trial->flows[i].kind != FLOW_NONE; i++)
        add_flow(run, &trial->flows[i]);
    trial_run_until(run, 0);
    return run;
}

static void change_line(struct trial_run *run)
{
    const struct trial_line *line = &run->trial->line;

    if (line->new_rate > 0)
        run->bottlenecks[0].rate = bytes_a_second(line->new_rate);
    for (size_t i = 0; i < run->world_count && line->new_round_trip > 0; i++)
        for (size_t way = 0; way < 2; way++)
            run->worlds[i]->links[way].line.delay = milliseconds(line->new_round_trip / 2);
}

static void block_line(struct trial_run *run)
{
    const struct trial_line *line = &run->trial->line;
    bool blocked = run->now >= run->start + seconds(line->blocked_at) &&
                   (line->mended_at <= 0 || run->now < run->start + seconds(line->mended_at));

    for (size_t from = 0; from < 2; from++)
        junction_cut(&run->worlds[0]->links[from], RE_WAY_UDP, blocked);
}

static void step_flows(struct trial_run *run, bool plain, re_time now)
{
    size_t first = chance_between(&run->chance, 0, run->flow_count - 1);

    for (size_t i = 0; i < run->flow_count; i++) {
        struct flow *flow = run->flows[(first + i) % run->flow_count];

        if (flow->setup.plain == plain)
            flow_step(flow, now);
    }
}

/* Whoever always went first would always get a full queue's last place. So the order is drawn. */
static void step(struct trial_run *run, re_time length)
{
    size_t first = chance_between(&run->chance, 0, run->world_count - 1);

    if (run->now >= run->start + seconds(run->trial->line.change_at))
        change_line(run);
    if (run->trial->line.reroute != RE_WAY_UDP)
        block_line(run);
    step_flows(run, false, run->now);
    step_flows(run, true, run->now + chance_between(&run->chance, 0, (size_t)length));
    for (size_t i = 0; i < run->world_count; i++)
        world_step(run->worlds[(first + i) % run->world_count], length);
    run->now += length;
    for (size_t way = 0; way < 2; way++)
        run->capacity[way] += (double)(run->bottlenecks[way].rate * length) / RE_SECOND;
}

void trial_run_until(struct trial_run *run, double time)
{
    const struct trial_line *line = &run->trial->line;
    re_time length = RE_MAX(line->rate, line->new_rate) <= SLOW_RATE ? STEP_SLOW : STEP_USUAL;

    length = RE_MAX(RE_MIN(length, milliseconds(line->round_trip / 2)), 1);
    while (run->now < run->start + seconds(time))
        step(run, length);
}

void trial_end(struct trial_run *run)
{
    const struct junction *junction = run->worlds[0]->links->junction;

    require(junction == NULL || junction->counts.changes == 1U + (run->trial->line.mended_at > 0),
            "a link changes its way when the line does, and only then");
    for (size_t i = 0; i < run->flow_count; i++)
        flow_free(run->flows[i]);
    for (size_t i = 0; i < run->world_count; i++)
        world_free(run->worlds[i]);
    free(run);
}
