#include "libre/way/ways.h"

#include "libre/base/util.h"

enum {
    STEADY_REPLIES = 2, /* one alone may be luck, on a way that loses most */
    RELAPSES_MAX = 4,   /* each doubles the replies that a better way needs */
    EAGER_ROUNDS = 16,
    BRISK_ROUNDS = 32, /* while no way works */
};

#define EAGER_PAUSE (190 * RE_MILLISECOND)
#define BRISK_PAUSE RE_SECOND
#define CALM_PAUSE (5 * RE_SECOND) /* well within the 30 s for which a NAT awaits an answer */
#define HASTE_CREDIT (4 * EAGER_ROUNDS * CALM_PAUSE)
#define PATIENCE RE_SECOND
#define PATIENCE_BEYOND_TRIP (3 * EAGER_PAUSE)
#define PROBATION (600 * RE_SECOND)

static bool is_overdue(const struct re_way *way, const struct re_outlook *outlook, re_time now)
{
    return way->asked != 0 &&
           now >= way->asked + RE_MAX(PATIENCE, outlook->round_trip + PATIENCE_BEYOND_TRIP);
}

/* Brings quick rounds back. Reasons may never cease, so in the long run no more than calm ones. */
static void hasten(struct re_ways *ways, re_time now)
{
    if (ways->rested > now + HASTE_CREDIT)
        return;
    ways->rested = RE_MAX(ways->rested, now) + RE_MIN(ways->rounds, EAGER_ROUNDS) * CALM_PAUSE;
    ways->rounds = 0;
}

static unsigned replies_needed(const struct re_ways *ways, size_t way)
{
    return (unsigned)STEADY_REPLIES << (way < ways->current ? ways->relapses : 0);
}

static void note_reply(struct re_ways *ways, size_t i, re_time now)
{
    struct re_way *way = &ways->ways[i];

    way->asked = 0;
    if (way->replies < replies_needed(ways, i)) {
        way->replies++;
        if (i != ways->current)
            hasten(ways, now);
    }
}

/* What other ways did before a doubt is no reason to trust them now. */
static void begin_doubt(struct re_ways *ways, re_time now)
{
    for (size_t i = 0; i < RE_WAYS; i++)
        ways->ways[i] = (struct re_way){0};
    ways->ways[ways->current].asked = now;
    ways->rounds = 0;
}

static void observe(struct re_ways *ways, const struct re_outlook *outlook, re_time now)
{
    bool doubt = outlook->doubt || outlook->stranded;
    bool opened = (outlook->open & ~ways->open) != 0;

    if (doubt && !ways->doubt)
        begin_doubt(ways, now);
    if (doubt && opened)
        ways->rounds = 0;
    else if (outlook->news || opened)
        hasten(ways, now);
    ways->doubt = doubt;
    ways->open = outlook->open;
    for (size_t i = 0; i < RE_WAYS; i++) {
        struct re_way *way = &ways->ways[i];

        if (!(ways->open & re_way_bit(i)) && i != ways->current) {
            *way = (struct re_way){0};
        } else if (outlook->replied & re_way_bit(i)) {
            note_reply(ways, i, now);
        } else if (is_overdue(way, outlook, now)) {
            way->replies = 0;
        }
    }
}

static size_t choose(const struct re_ways *ways, const struct re_outlook *outlook, re_time now)
{
    bool lost = outlook->stranded ||
                (outlook->doubt && is_overdue(&ways->ways[ways->current], outlook, now));
    unsigned enough = outlook->stranded ? 1 : STEADY_REPLIES;

    for (size_t i = 0; i < (lost ? RE_WAYS : ways->current); i++)
        if (ways->open & re_way_bit(i) &&
            ways->ways[i].replies >= (lost ? enough : replies_needed(ways, i)))
            return i;
    return ways->current;
}

static void take(struct re_ways *ways, size_t way, re_time now)
{
    unsigned relapses = ways->relapses;

    if (way > ways->current && now >= ways->trusted)
        relapses = 0;
    else if (way > ways->current)
        relapses = RE_MIN(relapses + 1, RELAPSES_MAX);
    *ways = (struct re_ways){
        .current = way,
        .open = ways->open,
        .trusted = way < ways->current ? now + PROBATION : 0,
        .relapses = relapses,
    };
}

/* Probes try the current way, so it needs knocks only to be compared with another. */
static unsigned worth_knocking(const struct re_ways *ways, bool stranded)
{
    unsigned current = re_way_bit(ways->current);

    if (!ways->doubt)
        return ways->open & (current - 1);
    return ways->open == current && !stranded ? 0 : ways->open;
}

static re_time pause_of(const struct re_ways *ways)
{
    if (ways->rounds < EAGER_ROUNDS)
        return EAGER_PAUSE;
    return ways->doubt && ways->rounds < BRISK_ROUNDS ? BRISK_PAUSE : CALM_PAUSE;
}

unsigned re_ways_review(struct re_ways *ways, const struct re_outlook *outlook, re_time now)
{
    unsigned knocks;
    size_t chosen;

    observe(ways, outlook, now);
    chosen = choose(ways, outlook, now);
    if (chosen != ways->current) {
        take(ways, chosen, now);
        return 0;
    }
    knocks = worth_knocking(ways, outlook->stranded);
    if (knocks == 0 || now < ways->knocked + pause_of(ways))
        return 0;
    ways->knocked = now;
    ways->rounds += ways->rounds < BRISK_ROUNDS;
    for (size_t i = 0; i < RE_WAYS; i++)
        if (knocks & re_way_bit(i) && ways->ways[i].asked == 0)
            ways->ways[i].asked = now;
    return knocks;
}

bool re_ways_are_astir(const struct re_ways *ways, re_time now)
{
    return ways->rounds <= EAGER_ROUNDS && now < ways->knocked + PATIENCE;
}
