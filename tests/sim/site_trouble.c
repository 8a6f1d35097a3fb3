/* What can befall a host of a site. */
#include "libre/base/util.h"
#include "tests/sim/require.h"
#include "tests/sim/site.h"

enum {
    SLOWNESS = 40, /* times slower than the line */
    NARROWS_SIZE = 16 << 10,
};

/* A slow host's own narrows take the place of the shared ones. */
static struct bottleneck *bottleneck_of(struct site *site, size_t from, size_t to)
{
    if (site_is_origin(site, from) == site_is_origin(site, to))
        return site->hosts[from].trouble == TROUBLE_SLOW_ONWARD ? &site->hosts[from].narrows : NULL;
    if (site_is_origin(site, to))
        return &site->bottlenecks[1];
    return site->hosts[to].trouble == TROUBLE_SLOW ? &site->hosts[to].narrows : site->bottlenecks;
}

static bool is_cut(const struct site *site, size_t one, size_t other)
{
    enum trouble trouble = site->hosts[one].trouble;

    return trouble == TROUBLE_DEATH ||
           (trouble == TROUBLE_CUT_ONWARD && site_is_member(site, other));
}

void site_lay_lines(struct site *site)
{
    struct world *world = site->world;

    for (struct link *link = world->links; link < world->links + world->link_count; link++) {
        size_t from = site_number(site, link->host);
        size_t to = site_number(site, link->reverse->host);

        link->line.bottleneck = bottleneck_of(site, from, to);
        link->line.faults.cut = is_cut(site, from, to) || is_cut(site, to, from);
    }
}

static void restart(struct site *site, size_t host, bool has_died)
{
    enum depot_end death = chance_of(&site->chance, 0.5) ? DEPOT_KILL : DEPOT_POWER_CUT;

    world_restart_after(site->world, host, has_died ? death : DEPOT_STOP);
    site_start_host(site, host);
}

/* A filter with all bits set, or none. */
static void boast(struct site *site, size_t host, bool boasts)
{
    uint8_t bits[RE_FILTER_MIN];
    struct re_filter_change change = {.filter = RE_FILTERS - 1};

    memset(bits, UINT8_MAX, sizeof bits);
    if (boasts)
        change = (struct re_filter_change){change.filter, sizeof bits, 1,
                                           true,          true,        {bits, sizeof bits}};
    for (size_t origin = 0; origin < site->setup.origins && !site_is_origin(site, host); origin++)
        require(re_sender_learn(world_link(site->world, origin, host)->sender, &change),
                "a false summary is valid");
}

void site_trouble(struct site *site, size_t number, enum trouble trouble)
{
    struct site_host *host = &site->hosts[number];
    enum trouble last = host->trouble;

    if (trouble == TROUBLE_NONE && last == TROUBLE_NONE)
        return;
    site->counts.troubles[trouble]++;
    site->world->hosts[number].frozen = trouble == TROUBLE_DEATH || trouble == TROUBLE_FREEZE;
    host->trouble = trouble;
    host->narrows = (struct bottleneck){site->bottlenecks->rate / SLOWNESS, .size = NARROWS_SIZE};
    site_lay_lines(site);
    if (last == TROUBLE_DEATH || trouble == TROUBLE_RESTART)
        restart(site, number, last == TROUBLE_DEATH);
    if (last == TROUBLE_BOASTING || trouble == TROUBLE_BOASTING)
        boast(site, number, trouble == TROUBLE_BOASTING);
    site_configure(site);
}
