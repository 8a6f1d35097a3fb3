#include "tests/sim/site_trials.h"

#include "libre/base/util.h"
#include "tests/sim/require.h"

enum {
    MEBIBYTE = 1 << 20,
    GREEDY_FLOWS = 3,
};

#define PATIENCE (120 * RE_SECOND)
#define PAUSE (1500 * RE_MILLISECOND) /* for summaries, and for stores to catch up */

/* Each number is another file. */
static struct site_flow *send_file(const struct site_trial *trial, struct site *site, size_t origin,
                                   size_t member, uint64_t number)
{
    struct chance chance = {site->setup.seed * SITE_FLOWS + number};

    return site_send(site, origin, site->setup.origins + member,
                     (struct flow_setup){FLOW_BULK, .seed = chance_next(&chance), .ecn = true,
                                         .length = trial->mebibytes * MEBIBYTE},
                     false);
}

static void finish(struct site *site)
{
    site_finish(site, PATIENCE);
    for (size_t i = 0; i < SITE_FLOWS && site_was_lossless(site); i++)
        require(site->flows[i].flow == NULL || flow_count(site->flows[i].flow).out_of_order == 0,
                "without loss TCP sees no reordering");
}

/* Finishes the transfers, and returns the copies of one that cross the line meanwhile. */
static double count_copies(const struct site_trial *trial, struct site *site)
{
    uint64_t before = site->bottlenecks->counts.bytes;

    finish(site);
    return (double)(site->bottlenecks->counts.bytes - before) / trial->mebibytes / MEBIBYTE;
}

static void require_stored_once(const struct site_trial *trial, const struct site *site)
{
    const struct world *world = site->world;
    uint64_t pages = 0;

    for (const struct link *link = world->links; link < world->links + world->link_count; link++)
        pages += link->receiver->decoder.mirror.opened;
    require((double)pages * RE_PAGE_SIZE <= trial->most * trial->mebibytes * MEBIBYTE +
                                                (double)site->setup.members * RE_PAGE_SIZE,
            "a site stores a file about once");
}

static double in_turn(const struct site_trial *trial, struct site *site)
{
    double copies = 0;

    for (size_t member = 0; member < site->setup.members; member++) {
        send_file(trial, site, 0, member, 0);
        copies += count_copies(trial, site);
    }
    require_stored_once(trial, site);
    return copies;
}

static double at_once(const struct site_trial *trial, struct site *site)
{
    double copies;

    for (size_t member = 0; member < site->setup.members; member++)
        send_file(trial, site, 0, member, 0);
    copies = count_copies(trial, site);
    require_stored_once(trial, site);
    return copies;
}

/* From the last origin to the last member. The trouble befalls all members in between. */
static double again(const struct site_trial *trial, struct site *site)
{
    send_file(trial, site, 0, 0, 0);
    finish(site);
    site_run(site, PAUSE);
    for (size_t host = 0; host < site_host_count(site); host++)
        if (site_is_member(site, host) && trial->trouble != TROUBLE_NONE)
            site_trouble(site, host, trial->trouble);
    site_run(site, PAUSE);
    send_file(trial, site, site->setup.origins - 1, site->setup.members - 1, 0);
    return count_copies(trial, site);
}

static double after_joining(const struct site_trial *trial, struct site *site)
{
    size_t joiner = site->setup.origins + 1;

    site_trouble(site, joiner, TROUBLE_ABSENCE);
    send_file(trial, site, 0, 0, 0);
    finish(site);
    site_trouble(site, joiner, TROUBLE_NONE);
    site_run(site, PAUSE);
    send_file(trial, site, 0, 1, 0);
    return count_copies(trial, site);
}

static double time_one(const struct site_trial *trial, struct site *site)
{
    const struct site_flow *entry = send_file(trial, site, 0, 0, 0);

    finish(site);
    return (double)(entry->done - entry->flow->setup.start);
}

/* Against the time without a site. */
static double slowdown(const struct site_trial *trial, struct site *site)
{
    struct site_setup setup = site->setup;
    struct site *other;
    double ratio;

    setup.siteless = true;
    other = site_new(&setup);
    ratio = time_one(trial, site) / time_one(trial, other);
    site_free(other);
    return ratio;
}

/* What the best served member has got when the first is done, against the worst served. */
static double unfairness(const struct site_trial *trial, struct site *site)
{
    size_t members = site->setup.members;
    uint64_t got[WORLD_HOSTS] = {0};
    uint64_t least = UINT64_MAX, most = 0;

    for (size_t i = 0; i < members + GREEDY_FLOWS - 1; i++)
        send_file(trial, site, 0, i < members ? i : 0, i);
    while (site->flows[members - 1].done == 0)
        site_step(site);
    for (size_t i = 0; i < members + GREEDY_FLOWS - 1; i++)
        got[i < members ? i : 0] += flow_count(site->flows[i].flow).delivered;
    for (size_t i = 0; i < members; i++) {
        least = RE_MIN(least, got[i]);
        most = RE_MAX(most, got[i]);
    }
    finish(site);
    return (double)most / (double)RE_MAX(least, 1);
}

/* The deputy by which the latest lane's next frame is to go; or NULL. */
static const struct re_deputy *find_deputy(const struct re_sender *sender)
{
    const struct re_lane *lane = sender->queue.latest;
    const struct re_waiting *first = lane != NULL ? re_lane_first(lane) : NULL;

    return first != NULL && first->deputy != RE_DIRECT ? &sender->steering->deputies[first->deputy]
                                                       : NULL;
}

/* The longest time in seconds for a quarter of a mebibyte, when the deputy at work has trouble. */
static double stall(const struct site_trial *trial, struct site *site)
{
    const struct site_flow *entry = send_file(trial, site, 0, 0, 0);
    const struct re_sender *sender = entry->flow->setup.link->sender;

    while (entry->done == 0 && (entry->milestone < MEBIBYTE || find_deputy(sender) == NULL))
        site_step(site);
    if (entry->done == 0)
        site_trouble(site, (size_t)find_deputy(sender)->candidate.name, trial->trouble);
    site_finish(site, PATIENCE);
    return (double)entry->stall / RE_SECOND;
}

#define TRIAL(words, function, bound, size, ...)                                                   \
    {                                                                                              \
        words, function, bound, .mebibytes = size, __VA_ARGS__                                     \
    }
#define SHORT(...) TRIAL(__VA_ARGS__, .lengthy = false)
#define LONG(...) TRIAL(__VA_ARGS__, .lengthy = true)
#define LINE(megabits, milliseconds, size)                                                         \
    "slowdown at " #megabits " Mbit/s and " #milliseconds " ms", slowdown, 1.05, size,             \
        .setup = {.rate = (megabits), .round_trip = (milliseconds)}
#define STALL(words, seconds, ...)                                                                 \
    SHORT("stall when a deputy " words, stall, seconds, 5, .setup.rate = 20, .trouble = __VA_ARGS__)

const struct site_trial site_trials[] = {
    SHORT("copies for 4 in turn", in_turn, 1.2, 8, .setup.tun = true),
    LONG("copies for 4 in turn, by hash", in_turn, 1.2, 8, .setup.placement = RE_PLACE_HASH),
    LONG("copies for 4 in turn, by utility", in_turn, 1.2, 8, .setup.placement = RE_PLACE_UTILITY),
    LONG("copies for 4 in turn, by chance", in_turn, 1.2, 8, .setup.placement = RE_PLACE_RANDOM),
    LONG("copies for 4 in turn, at the last", in_turn, 1.2, 8, .setup.placement = RE_PLACE_LAST),
    LONG("copies for 16 in turn", in_turn, 1.3, 16, .setup.members = 16),
    SHORT("copies for 4 at once", at_once, 1.5, 8, .setup.tun = false),
    LONG("copies for 4 at once, at 300 ms", at_once, 1.5, 16, .setup.round_trip = 300),
    LONG("copies for 4 at once, at 1000 Mbit/s", at_once, 1.5, 16, .setup.rate = 1000),
    LONG("copies for 16 at once", at_once, 1.5, 16, .setup.members = 16),
    SHORT("copies from another origin", again, 0.12, 8, .setup = {.origins = 2, .summaries = true}),
    LONG("copies when caches add up", again, 0.15, 64, .setup.member_size = 32 << 20),
    SHORT("copies from stores", again, 0.15, 8, .setup.store_size = 32 << 20,
          .trouble = TROUBLE_RESTART),
    SHORT("copies through a cache", again, 0.03, 8,
          .setup = {.members = 1, .caches = 1, .siteless = true, .member_size = 1 << 20}),
    SHORT("copies for a member that has joined", after_joining, 0.05, 8, .setup.members = 3),
    SHORT("unfairness to destinations", unfairness, 1.2, 3, .setup.rate = 20),
    LONG(LINE(2, 2, 4)),
    SHORT(LINE(2, 300, 4)),
    LONG(LINE(20, 20, 16)),
    LONG(LINE(100, 2, 16)),
    SHORT(LINE(100, 50, 12)),
    LONG(LINE(100, 300, 32)),
    SHORT(LINE(1000, 2, 16)),
    LONG(LINE(1000, 20, 64)),
    LONG(LINE(1000, 300, 32)),
    STALL("dies", 1, TROUBLE_DEATH),
    STALL("restarts", 2, TROUBLE_RESTART),
    STALL("freezes", 1, TROUBLE_FREEZE),
    STALL("is slow", 2, TROUBLE_SLOW, .setup.seed = 2),
    STALL("is slow, with pauses", 2, TROUBLE_SLOW, .setup.seed = 3),
    STALL("has a slow way on", 2, TROUBLE_SLOW_ONWARD),
    STALL("loses its way on", 2, TROUBLE_CUT_ONWARD),
    STALL("swallows frames", 2, TROUBLE_SWALLOWING),
    STALL("leaves", 2, TROUBLE_ABSENCE),
    STALL("boasts", 2, TROUBLE_BOASTING),
    STALL("lies about turns", 2, TROUBLE_LYING),
    {NULL},
};

double site_trial_run(const struct site_trial *trial, uint64_t seed)
{
    struct site_setup setup = trial->setup;
    struct site *site;
    double figure;

    setup.seed += seed;
    setup.origins = RE_MAX(setup.origins, 1);
    setup.members = setup.members != 0 ? setup.members : 4;
    setup.rate = setup.rate != 0 ? setup.rate : 50;
    setup.round_trip = setup.round_trip != 0 ? setup.round_trip : 20;
    setup.queue = RE_MAX(setup.round_trip, 50);
    site = site_new(&setup);
    figure = trial->measure(trial, site);
    site_free(site);
    return figure;
}
