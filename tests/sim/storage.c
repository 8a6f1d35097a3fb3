#include "tests/sim/storage.h"

#include "tests/sim/peace.h"
#include "tests/sim/require.h"
#include "tests/sim/traffic.h"

enum {
    AMPLE_PAGES = 24, /* a much smaller history recalls nothing */
    SMALL_STORE = 256 << 10,
    AMPLE_STORE = 8 << 20,
    NIGHT = 8 * RE_PAGE_SIZE,
};

static uint64_t choose_size(struct chance *chance)
{
    return chance_of(chance, 0.3) ? chance_between(chance, SMALL_STORE, AMPLE_STORE / 4)
                                  : AMPLE_STORE;
}

void storage_choose(struct chance *chance, struct world_setup *setup)
{
    static const double shares[] = {0, 0.5, 0.5, 1, 1};
    double share = shares[chance_between(chance, 0, RE_COUNT(shares) - 1)];

    for (struct host_setup *host = setup->hosts; host < setup->hosts + setup->host_count; host++) {
        if (chance_of(chance, 0.05))
            continue;
        host->depot = (struct depot_setup){
            .recalls = true,
            .store_size = chance_of(chance, share) ? choose_size(chance) : 0,
            .errand_delay = chance_between(chance, 0, 2 * RE_MILLISECOND),
            .disk_delay = chance_of(chance, 0.2) ? 10 * RE_MILLISECOND : RE_MILLISECOND / 10,
        };
        if (chance_of(chance, 0.9))
            host->pages = (uint32_t)chance_between(chance, 18, 40);
    }
}

static void trouble_disk(struct chance *chance, struct ramdisk *disk)
{
    size_t kind = chance_between(chance, 0, 11);

    if (kind == 0) {
        disk->read_errors = 0.2;
    } else if (kind == 1) {
        disk->write_errors = disk->remove_errors = 0.2;
    } else if (kind == 2) {
        disk->capacity = ramdisk_used(disk) + chance_between(chance, 0, SMALL_STORE);
        disk->reserve = chance_of(chance, 0.5) ? SMALL_STORE : 0;
    } else if (kind == 3) {
        disk->fuse = chance_between(chance, 0, SMALL_STORE);
    } else if (kind == 4) {
        disk->read_only = true;
    } else if (kind == 5) {
        ramdisk_vanish(disk);
    } else {
        ramdisk_damage(disk);
    }
}

void storage_have_mishap(struct chance *chance, struct host *host)
{
    struct depot_setup *setup = &host->setup.depot;
    size_t kind = chance_between(chance, 0, 11);

    if (kind < 4)
        storage_mend(host);
    else if (kind == 4)
        setup->hung = true;
    else if (kind == 5)
        setup->errand_loss = 0.03;
    else if (kind == 6)
        setup->errand_refusals = 0.2;
    else if (kind == 7)
        depot_back_up(&host->depot);
    else
        trouble_disk(chance, &host->depot.disk);
}

void storage_mend(struct host *host)
{
    struct depot_setup *setup = &host->setup.depot;
    struct ramdisk *disk = &host->depot.disk;

    setup->hung = disk->dead = disk->read_only = disk->vanished = false;
    setup->errand_loss = setup->errand_refusals = 0;
    disk->read_errors = disk->write_errors = disk->remove_errors = 0;
    disk->capacity = disk->fuse = RAMDISK_ENDLESS;
    disk->reserve = 0;
}

void storage_add_totals(struct storage_totals *totals, const struct host *host)
{
    struct re_store_figures figures;

    if (host->depot.store == NULL)
        return;
    figures = re_store_figures(host->depot.store);
    totals->written_pages += figures.written_pages;
    totals->failed_pages += figures.failed_pages;
    totals->read_pages += figures.read_pages;
    totals->damaged_pages += figures.damaged_pages;
    totals->evicted_bytes += figures.evicted_bytes;
}

static void restart(struct host *host, enum depot_end end, struct storage_totals *totals)
{
    struct world *world = host->links[0]->world;

    storage_add_totals(totals, host);
    world_restart_after(world, (size_t)(host - world->hosts), end);
}

void storage_restart(struct chance *chance, struct host *host, struct storage_totals *totals)
{
    size_t last = chance_of(chance, 0.5) ? DEPOT_KILL : DEPOT_LOSS;

    if (chance_of(chance, 0.1))
        host->setup.depot.store_size = chance_of(chance, 0.3) ? 0 : choose_size(chance);
    restart(host, (enum depot_end)chance_between(chance, DEPOT_STOP, last), totals);
}

static void spend_night(struct link *link, const uint8_t *data, struct storage_totals *totals)
{
    restart(link->host, DEPOT_KILL, totals);
    restart(link->reverse->host, DEPOT_KILL, totals);
    peace_await(link->world);
    /* As with TCP's slow start, the line has carried some of the flow before the rest comes. */
    link_transfer(link, data, RE_PAGE_SIZE);
    peace_await(link->world);
    link_transfer(link, data + RE_PAGE_SIZE, NIGHT - RE_PAGE_SIZE);
    peace_await(link->world);
    require(link->ledger.completed == link->ledger.sent, "a mended line loses nothing");
}

static bool is_ample(const struct host *host)
{
    const struct depot_setup *setup = &host->setup.depot;

    return setup->recalls && host->setup.pages >= AMPLE_PAGES &&
           (setup->store_size == 0 || setup->store_size == AMPLE_STORE);
}

static struct link *find_ample_link(struct world *world)
{
    if (!world->setup.paced || world->setup.budgets || world->setup.reserve != 0)
        return NULL;
    for (struct link *link = world->links; link < world->links + world->link_count; link++)
        if (is_ample(link->host) && is_ample(link->reverse->host) &&
            link->reverse->host->depot.store != NULL)
            return link;
    return NULL;
}

void storage_check_second_night(struct chance *chance, struct world *world,
                                struct storage_totals *totals)
{
    static uint8_t data[NIGHT];
    struct link *link = find_ample_link(world);

    if (link == NULL)
        return;
    chance_noise(chance, data, sizeof data);
    link->host->setup.settings = re_settings_default();
    traffic_add_rules(&link->host->setup.settings);
    spend_night(link, data, totals);
    spend_night(link, data, totals);
    require(link->host->depot.store != NULL ? link->tx.recall_saved_bytes > NIGHT / 2
                                            : link->tx.recalled_pages > 0,
            "a second night is recalled");
    totals->second_nights++;
}
