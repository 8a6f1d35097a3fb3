#include "tests/sim/world.h"

#include "tests/sim/require.h"

enum {
    SERIAL_BITS = 40,
    PAGES_A_CALL = 4,
    LINK_PURSES = 4,
    COUNTERS_LEFT = (1 << 14) + 200,
};

struct world_setup world_defaults(size_t host_count)
{
    struct world_setup setup = {
        .host_count = host_count,
        .delay = RE_MILLISECOND,
        .rekey_interval = 120 * RE_SECOND,
        .ceiling = RE_DATAGRAM_USUAL,
        .retained = 8 << 20,
        .brief = true,
    };

#ifdef __s390x__
    setup.cipher = RE_CHACHA20_POLY1305; /* under qemu, AES takes most of a test's time */
#endif
    for (size_t i = 0; i < host_count; i++)
        setup.hosts[i] = (struct host_setup){.pages = 128,
                                             .spare_pages = 32,
                                             .summary_size = 1 << 20,
                                             .settings = re_settings_default()};
    return setup;
}

struct link *world_link(struct world *world, size_t from, size_t to)
{
    return world->hosts[from].links[to - (to > from)];
}

static void start_host(struct world *world, struct host *host)
{
    size_t pages = 2 * host->link_count * host->setup.pages + host->setup.spare_pages;
    size_t size = pages * (RE_PAGE_SIZE + RE_NOTE_SIZE + sizeof(uint32_t));

    host->memory = calloc(size + 1, 1);
    host->workspace = re_workspace_new(world->setup.retained);
    require(host->memory != NULL && host->workspace != NULL, "there is memory");
    if (world->setup.reserve != 0)
        host->workspace->reserve.size = world->setup.reserve;
    re_pool_init(&host->pool, host->memory, size);
    require(re_catalog_init(&host->group_catalog, &host->pool, host->setup.summary_size),
            "there is memory");
    depot_start(&host->depot);
    for (size_t i = 0; i < host->link_count; i++)
        link_open(host->links[i]);
}

static void stop_host(struct host *host, enum depot_end end)
{
    for (size_t i = 0; i < host->link_count; i++)
        link_close(host->links[i]);
    depot_stop(&host->depot, end);
    re_catalog_free(&host->group_catalog);
    require(host->pool.used == 0, "every page goes back to the pool");
    require(host->workspace->reserve.used == 0, "every purse goes back to the reserve");
    re_workspace_free(host->workspace);
    free(host->memory);
}

static void connect_pair(struct link *link)
{
    link_meet(link);
    link_meet(link->reverse);
    link_renew_session(link);
    link_renew_session(link->reverse);
    if (link->world->setup.near_wrap)
        link->sealer.counter = (uint64_t)UINT32_MAX - COUNTERS_LEFT;
}

static void lay_link(struct world *world, size_t from, size_t to)
{
    re_time here = world->setup.hosts[from].place, there = world->setup.hosts[to].place;
    struct host *host = &world->hosts[from];
    struct link *link = &world->links[world->link_count++];

    link->world = world;
    link->host = host;
    link->line.delay = world->setup.delay + RE_MAX(here, there) - RE_MIN(here, there);
    link->line.chance.state = chance_next(&world->chance);
    link->ledger.next = (uint64_t)world->link_count << SERIAL_BITS;
    host->links[host->link_count++] = link;
    if (world->setup.ways != 0)
        junction_open(link);
}

struct world *world_new(const struct world_setup *setup)
{
    struct world *world = calloc(1, sizeof *world);

    require(world != NULL, "there is memory");
    world->links = calloc(setup->host_count * (setup->host_count - 1), sizeof *world->links);
    require(world->links != NULL, "there is memory");
    world->setup = *setup;
    world->chance.state = setup->seed;
    world->now = setup->near_wrap ? UINT32_MAX - RE_SECOND : RE_SECOND;
    for (size_t one = 0; one < setup->host_count; one++) {
        world->hosts[one].setup = setup->hosts[one];
        depot_init(&world->hosts[one].depot, &world->hosts[one], setup->seed + one);
        for (size_t other = one + 1; other < setup->host_count; other++) {
            lay_link(world, one, other);
            lay_link(world, other, one);
        }
    }
    for (size_t i = 0; i < world->link_count; i++)
        world->links[i].reverse = &world->links[i ^ 1];
    for (size_t i = 0; i < setup->host_count; i++)
        start_host(world, &world->hosts[i]);
    for (size_t i = 0; i < world->link_count; i += 2)
        connect_pair(&world->links[i]);
    world_run(world, 4 * setup->delay + 4 * RE_MILLISECOND);
    return world;
}

void world_free(struct world *world)
{
    for (size_t i = 0; i < world->setup.host_count; i++) {
        stop_host(&world->hosts[i], DEPOT_STOP);
        depot_free(&world->hosts[i].depot);
    }
    for (size_t i = 0; i < world->link_count; i++) {
        line_clear(&world->links[i].line);
        if (world->links[i].junction != NULL)
            junction_close(&world->links[i]);
    }
    free(world->links);
    free(world);
}

void world_restart(struct world *world, size_t number)
{
    world_restart_after(world, number, DEPOT_STOP);
}

void world_restart_after(struct world *world, size_t number, enum depot_end end)
{
    struct host *host = &world->hosts[number];

    stop_host(host, end);
    start_host(world, host);
    for (size_t i = 0; i < host->link_count; i++)
        connect_pair(host->links[i]);
}

static uint32_t catalog_pages(const struct host *host)
{
    uint32_t pages = re_catalog_used(&host->group_catalog);

    for (size_t i = 0; i < host->link_count; i++)
        pages += re_catalog_used(&host->links[i]->own_catalog);
    return pages;
}

static void check_memory(const struct host *host)
{
    uint32_t pages = catalog_pages(host);

    for (size_t i = 0; i < host->link_count; i++) {
        const struct link *link = host->links[i];
        const struct re_mirror *mirror = &link->receiver->decoder.mirror;

        require(re_sender_used(link->sender) <= link->limit && mirror->used <= mirror->limit,
                "memory stays within the limits");
        pages += re_sender_used(link->sender) + mirror->used;
    }
    require(pages == host->pool.used, "every page has one owner");
}

static void check_reserve(const struct host *host)
{
    const struct re_reserve *reserve = &host->workspace->reserve;
    size_t used = 0;

    for (size_t i = 0; i < host->link_count; i++)
        used += link_purses(host->links[i]);
    require(used == reserve->used, "all that the reserve has lent is in a purse");
    require(used <= reserve->size + LINK_PURSES * host->link_count * RE_PURSE_OWN,
            "the reserve is not overdrawn");
}

static void share_pool(struct host *host)
{
    struct re_account *accounts[2 * WORLD_HOSTS];

    for (size_t i = 0; i < host->link_count; i++) {
        struct link *link = host->links[i];

        accounts[2 * i] = &link->accounts[0];
        accounts[2 * i + 1] = &link->accounts[1];
        link->accounts[0].used = re_sender_used(link->sender);
        link->accounts[0].opened = re_history_opened(&link->sender->encoder.history);
        link->accounts[1].used = link->receiver->decoder.mirror.used;
        link->accounts[1].opened = link->receiver->decoder.mirror.opened;
    }
    re_budget_share(accounts, 2 * host->link_count, host->pool.count - catalog_pages(host));
    for (size_t i = 0; i < host->link_count; i++)
        link_set_limits(host->links[i], accounts[2 * i]->limit, accounts[2 * i + 1]->limit);
    re_pool_mark(&host->pool);
}

static void update_catalog(struct re_catalog *catalog)
{
    re_catalog_begin_round(catalog);
    while (re_catalog_work(catalog, PAGES_A_CALL))
        continue;
}

static void publish(struct host *host)
{
    for (size_t i = 0; i < host->link_count; i++) {
        re_mirror_begin_round(&host->links[i]->receiver->decoder.mirror);
        update_catalog(&host->links[i]->own_catalog);
    }
    update_catalog(&host->group_catalog);
    for (size_t i = 0; i < host->link_count; i++)
        link_publish(host->links[i]);
}

/* One link's flush may touch another. */
static bool flush_touched(struct world *world)
{
    bool any = false;

    for (struct link *link = world->links; link < world->links + world->link_count; link++) {
        if (!link->touched || link->host->frozen)
            continue;
        link_flush(link);
        any = true;
    }
    return any;
}

void world_step(struct world *world, re_time step)
{
    for (size_t i = 0; i < world->link_count && !world->setup.lazy; i++)
        link_flush(&world->links[i]);
    while (flush_touched(world))
        continue;
    world->now += step;
    for (size_t i = 0; i < world->setup.host_count; i++)
        if (!world->hosts[i].frozen)
            depot_step(&world->hosts[i].depot, world->now);
    for (size_t i = 0; i < world->link_count; i++)
        if (!link_rests(&world->links[i]))
            link_step(&world->links[i]);
    for (size_t i = 0; i < world->setup.host_count; i++)
        if (re_pool_is_low(&world->hosts[i].pool))
            share_pool(&world->hosts[i]);
    if (world->now < world->round_due)
        return;
    world->round_due = world->now + WORLD_ROUND;
    for (struct host *host = world->hosts; host < world->hosts + world->setup.host_count; host++) {
        check_memory(host);
        check_reserve(host);
        if (host->frozen)
            continue;
        if (world->setup.budgets)
            share_pool(host);
        if (host->setup.summary_size > 0)
            publish(host);
    }
}

void world_run(struct world *world, re_time duration)
{
    for (re_time end = world->now + duration; world->now < end;)
        world_step(world, RE_MILLISECOND);
}
