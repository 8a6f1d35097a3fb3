/* Which deputies are fit for use. One that is mute or slow is passed over. */
#include "libre/link/steering_parts.h"

enum {
    LAG_FACTOR = 4,    /* by which a deputy's link must be slower than the line was */
    ONWARD_FACTOR = 2, /* likewise, for its way to the destination */
    CROWDED_ONWARD_FACTOR = 32,
};

#define LAG_MAX RE_SECOND
#define LAG_GAP (300 * RE_MILLISECOND) /* without a wait, after which a lag is over */
#define SHUNNING (30 * RE_SECOND)
#define BARRING (10 * RE_SECOND)
#define RATE_MEMORY (30 * RE_SECOND) /* of sending */

static bool passes_on_slowly(const struct re_steering *steering, const struct re_deputy *deputy,
                             double factor)
{
    return deputy->rate != 0 && (double)deputy->rate * factor < steering->line_rate;
}

/* To send known bytes anew gains a flow little, and costs others much, if many share the line. */
static bool is_failing(const struct re_steering *steering, const struct re_deputy *deputy,
                       const struct re_sender *sender, re_time now)
{
    bool crowded = re_forerunners_are_crowded(&steering->rota->forerunners, now);

    return now < deputy->barred_until || re_courier_is_mute(&sender->courier, now) ||
           sender->path.unanswered > 1 ||
           passes_on_slowly(steering, deputy, crowded ? CROWDED_ONWARD_FACTOR : ONWARD_FACTOR);
}

struct re_sender *re_steering_carrier(const struct re_steering *steering, size_t deputy,
                                      re_time now)
{
    const struct re_deputy *entry = &steering->deputies[deputy];
    struct re_sender *sender = steering->rota->senders[entry->owner];

    if (deputy == RE_DIRECT)
        return sender;
    return sender != NULL && entry->offered && !is_failing(steering, entry, sender, now) ? sender
                                                                                         : NULL;
}

bool re_steering_passes_over(const struct re_steering *steering, size_t deputy, re_time now)
{
    const struct re_deputy *entry = &steering->deputies[deputy];
    const struct re_sender *sender = steering->rota->senders[entry->owner];

    return deputy != RE_DIRECT && sender != NULL &&
           (now < sender->courier.apart_until || passes_on_slowly(steering, entry, ONWARD_FACTOR) ||
            is_failing(steering, entry, sender, now));
}

/* What a detour has lost goes straight: a second copy would wait behind all that is stuck there. */
uint8_t re_steering_choose_again(struct re_steering *steering, uint8_t deputy,
                                 enum re_novelty novelty, re_time now)
{
    if (novelty == RE_SWALLOWED)
        steering->deputies[deputy].barred_until = now + BARRING;
    return novelty == RE_DOUBTED && re_steering_carrier(steering, deputy, now) != NULL ? deputy
                                                                                       : RE_DIRECT;
}

static const struct re_gauge *gauge_of(const struct re_steering *steering, size_t deputy)
{
    const struct re_sender *sender = steering->rota->senders[steering->deputies[deputy].owner];

    return &re_courier_pacer(&sender->courier)->window.gauge;
}

void re_steering_note_sent(struct re_steering *steering, size_t deputy, size_t plain, size_t known,
                           re_time now)
{
    const struct re_gauge *gauge = gauge_of(steering, deputy);
    double faded = (double)RE_MIN(now - RE_MIN(now, steering->rate_noted), LAG_GAP) / RATE_MEMORY;

    steering->line_rate =
        RE_MAX(steering->line_rate * (1 - faded), RE_MIN(gauge->rates[0], gauge->rates[1]));
    steering->rate_noted = now;
    steering->deputies[deputy].plain_bytes += plain;
    re_turnover_add(&steering->turnover,
                    &(struct re_usage){.stored = plain - known, .saved = known}, now);
}

/* A link that is stuck ends no spell, and the one before its last is then out of date. */
static double present_rate(const struct re_gauge *gauge, re_time now)
{
    return now > gauge->spell_began + LAG_GAP + gauge->least ? gauge->rates[0]
                                                             : re_gauge_rate(gauge);
}

/* It may be the line that has slowed. Then the next deputy is no better, and is not blamed. */
void re_steering_note_wait(struct re_steering *steering, size_t deputy, re_time arrived,
                           re_time now)
{
    struct re_deputy *entry = &steering->deputies[deputy];
    const struct re_gauge *gauge = gauge_of(steering, deputy);
    double rate = present_rate(gauge, now);
    bool has_paused = now > entry->last_lagged + LAG_GAP + gauge->least;

    if (deputy == RE_DIRECT || rate * LAG_FACTOR >= steering->line_rate) {
        entry->last_lagged = has_paused ? 0 : entry->last_lagged;
        return;
    }
    /* A link that is stuck says nothing for long, but then the frame has waited all the while. */
    if (has_paused && arrived > entry->last_lagged)
        entry->lagging_since = now;
    entry->last_lagged = now;
    if (now < entry->lagging_since + LAG_MAX + 2 * gauge->least)
        return;
    steering->line_rate = rate;
    entry->barred_until = now + LAG_MAX; /* so that the frames which wait for it go another way */
    re_courier_set_apart(&steering->rota->senders[entry->owner]->courier, now + SHUNNING);
}
