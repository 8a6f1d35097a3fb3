#include "tests/sim/site.h"

#include "libre/base/util.h"
#include "tests/sim/peace.h"
#include "tests/sim/require.h"
#include "tests/sim/storage.h"

enum {
    ORIGIN_SIZE = 128 << 20,
    AMPLE_SIZE = 32 << 20,
    SUMMARY_SIZE = 256 << 10,
    QUEUE_MIN = 8 * 1514,
    MILESTONE = 256 << 10,
    SLOW_RATE = 20,     /* Mbit/s, up to which steps are long */
    CACHE_NEARNESS = 8, /* the first cache has so much less delay to the site than an origin */
};

#define LAN_DELAY (RE_MILLISECOND / 10)
#define STEP_SLOW RE_MILLISECOND
#define STEP_USUAL (RE_MILLISECOND / 4)
#define SETTLING (500 * RE_MILLISECOND)

size_t site_host_count(const struct site *site)
{
    return site->setup.origins + site->setup.members + site->setup.caches;
}

size_t site_number(const struct site *site, const struct host *host)
{
    return (size_t)(host - site->world->hosts);
}

bool site_is_origin(const struct site *site, size_t host)
{
    return host < site->setup.origins;
}

bool site_is_member(const struct site *site, size_t host)
{
    return !site_is_origin(site, host) && host < site->setup.origins + site->setup.members;
}

static re_time place_of(const struct site *site, size_t host)
{
    const struct site_setup *setup = &site->setup;
    re_time far = setup->round_trip * RE_MILLISECOND / 2;

    if (site_is_origin(site, host))
        return far;
    if (site_is_member(site, host))
        return 0;
    return far / CACHE_NEARNESS * (site_host_count(site) - host) / setup->caches;
}

static void set_up_host(const struct site *site, size_t number, struct host_setup *host)
{
    const struct site_setup *setup = &site->setup;
    bool is_member = site_is_member(site, number);
    uint32_t ample = site_is_origin(site, number) ? ORIGIN_SIZE : AMPLE_SIZE;
    uint32_t size = is_member && setup->member_size > 0 ? setup->member_size : ample;
    uint32_t halves = 2 * ((uint32_t)site_host_count(site) - 1);

    host->pages = size / RE_PAGE_SIZE / halves;
    host->spare_pages = size / RE_PAGE_SIZE % halves;
    host->summary_size = setup->summaries && !site_is_origin(site, number) ? SUMMARY_SIZE : 0;
    host->group = setup->summaries ? (1U << setup->origins) - 1 : 0;
    host->batch = setup->batch;
    host->place = place_of(site, number);
    host->settings.compress = RE_COMPRESS_NEVER;
    host->settings.bypass_encrypted = true;
    host->settings.rules = &site->rule;
    host->settings.rule_count = 1;
    host->depot = (struct depot_setup){.recalls = true,
                                       .store_size = is_member ? setup->store_size : 0,
                                       .disk_delay = RE_MILLISECOND / 10};
}

static struct world *make_world(const struct site *site)
{
    struct world_setup setup = world_defaults(site_host_count(site));

    setup.seed = site->setup.seed;
    setup.delay = LAN_DELAY;
    setup.reserve = site->setup.reserve;
    setup.tun = site->setup.tun;
    setup.paced = setup.receipts = setup.budgets = setup.lazy = true;
    for (size_t i = 0; i < setup.host_count; i++)
        set_up_host(site, i, &setup.hosts[i]);
    return world_new(&setup);
}

struct site *site_new(const struct site_setup *setup)
{
    struct site *site = calloc(1, sizeof *site);
    uint64_t rate = (uint64_t)setup->rate * 1000000 / 8;

    require(site != NULL, "there is memory");
    site->setup = *setup;
    site->chance.state = ~setup->seed;
    site->rule = (struct re_rule){RE_TCP, segment_port(SITE_BYPASSED),
                                  .last_port = segment_port(SITE_FLOWS - 1)};
    site->bottlenecks[0] = site->bottlenecks[1] = (struct bottleneck){
        .rate = rate, .size = (size_t)RE_MAX(rate * setup->queue / 1000, QUEUE_MIN)};
    site->letters_end = &site->letters;
    site->world = make_world(site);
    site_observe_links(site);
    site_lay_lines(site);
    for (size_t i = 0; i < site_host_count(site); i++)
        site_start_host(site, i);
    site_configure(site);
    site_run(site, SETTLING + 4 * RE_MILLISECOND * setup->round_trip);
    return site;
}

void site_free(struct site *site)
{
    for (size_t i = 0; i < site_host_count(site); i++) {
        site_trouble(site, i, TROUBLE_NONE);
        storage_mend(&site->world->hosts[i]);
    }
    for (size_t i = 0; i < site->world->link_count; i++)
        site->world->links[i].line.faults = (struct line_faults){0};
    do {
        site_pass_letters(site);
        peace_await(site->world);
    } while (site->letters != NULL);
    site_check_rest(site);
    for (size_t i = 0; i < SITE_FLOWS; i++)
        if (site->flows[i].flow != NULL)
            flow_free(site->flows[i].flow);
    world_free(site->world);
    for (struct site_host *host = site->hosts; host < site->hosts + WORLD_HOSTS; host++) {
        for (size_t i = 0; i < WORLD_HOSTS; i++)
            free(host->peers[i].steering);
        re_rota_free(host->rota);
    }
    free(site);
}

struct site_flow *site_send(struct site *site, size_t from, size_t to, struct flow_setup setup,
                            bool bypassed)
{
    size_t number = bypassed ? SITE_BYPASSED : 0;
    size_t end = bypassed ? SITE_FLOWS : SITE_BYPASSED;

    while (number < end && site->flows[number].flow != NULL)
        number++;
    require(number < end, "a site has room for its flows");
    setup.link = world_link(site->world, from, to);
    setup.number = (uint8_t)number;
    setup.start += site->world->now;
    setup.stop = setup.stop != 0 ? site->world->now + setup.stop : RE_NEVER;
    site->flows[number] = (struct site_flow){.flow = flow_new(&setup),
                                             .meetings = setup.link->meetings,
                                             .milestone_reached = setup.start};
    return &site->flows[number];
}

static void step_flow(struct site_flow *entry, re_time now)
{
    struct flow *flow = entry->flow;

    if (flow->forth.link->host->frozen || flow->back.link->host->frozen)
        return;
    flow_step(flow, now);
    if (flow->setup.length == 0 || entry->done != 0 || now < flow->setup.start)
        return;
    entry->stall = RE_MAX(entry->stall, now - entry->milestone_reached);
    if (flow->receiver.delivered >= entry->milestone + MILESTONE) {
        entry->milestone = flow->receiver.delivered;
        entry->milestone_reached = now;
    }
    if (flow_is_done(flow))
        entry->done = now;
}

void site_step(struct site *site)
{
    struct world *world = site->world;
    size_t first = chance_between(&site->chance, 0, SITE_FLOWS - 1);

    for (size_t i = 0; i < SITE_FLOWS; i++)
        if (site->flows[(first + i) % SITE_FLOWS].flow != NULL)
            step_flow(&site->flows[(first + i) % SITE_FLOWS], world->now);
    world_step(world, site->setup.rate <= SLOW_RATE ? STEP_SLOW : STEP_USUAL);
    site_pass_letters(site);
    if (world->now >= site->tick_due) {
        site->tick_due = world->now + WORLD_ROUND;
        site_tick(site);
    }
    site_check(site);
}

void site_run(struct site *site, re_time duration)
{
    for (re_time end = site->world->now + duration; site->world->now < end;)
        site_step(site);
}

bool site_is_busy(const struct site *site)
{
    for (const struct site_flow *entry = site->flows; entry < site->flows + SITE_FLOWS; entry++)
        if (entry->flow != NULL && entry->flow->setup.length > 0 && entry->done == 0)
            return true;
    return false;
}

void site_finish(struct site *site, re_time patience)
{
    for (re_time end = site->world->now + patience; site_is_busy(site); site_step(site))
        require(site->world->now < end, "no transfer hangs");
}
