#include "libre/way/ways.h"

enum {
    STEADY_REPLIES = 2, /* one alone may be luck, on a way that loses most */
    EAGER_ROUNDS = 16,
    BRISK_ROUNDS = 32, /* while no way works */
};

#define EAGER_PAUSE (190 * RE_MILLISECOND)
#define BRISK_PAUSE RE_SECOND
#define CALM_PAUSE (5 * RE_SECOND) /* well within the 30 s for which a NAT awaits an answer */
#define PATIENCE RE_SECOND

static bool is_overdue(const struct re_way *way, const struct re_outlook *outlook, re_time now)
{
    return way->asked != 0 && now >= way->asked + PATIENCE + 3 * outlook->round_trip / 2;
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

    if (doubt && !ways->doubt)
        begin_doubt(ways, now);
    if (outlook->news || (outlook->open & ~ways->open) != 0)
        ways->rounds = 0;
    ways->doubt = doubt;
    ways->open = outlook->open;
    for (size_t i = 0; i < RE_WAYS; i++) {
        struct re_way *way = &ways->ways[i];

        if (!(ways->open & re_way_bit(i)) && i != ways->current) {
            *way = (struct re_way){0};
        } else if (outlook->replied & re_way_bit(i)) {
            *way = (struct re_way){.replies = way->replies + (way->replies < STEADY_REPLIES)};
            if (i < ways->current)
                ways->rounds = 0;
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
        if (ways->open & re_way_bit(i) && ways->ways[i].replies >= enough)
            return i;
    return ways->current;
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
        *ways = (struct re_ways){.current = chosen, .open = ways->open};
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
