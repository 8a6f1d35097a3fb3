#include "libre/way/turnstile.h"

#include "libre/base/util.h"

enum {
    NANOSECONDS = 1000, /* in a microsecond */
    ACCOUNT_BITS = 32,
    DEBT_MIN = 8 * RE_DATAGRAM_COST,
};

#define HALF_LIFE (100 * RE_MILLISECOND)
#define DEBT_TIME (100 * RE_MILLISECOND)

static const double FILLING = 0.25;
static const double CROWDED = 0.5;

static void fade(struct re_turnstile *turnstile, re_time now)
{
    uint64_t halvings = (now - RE_MIN(now, turnstile->faded)) / HALF_LIFE;

    if (halvings == 0)
        return;
    turnstile->faded += halvings * HALF_LIFE;
    turnstile->total = turnstile->sources = 0;
    for (size_t i = 0; i < RE_TURNSTILE_SOURCES; i++) {
        turnstile->bytes[i] = halvings < ACCOUNT_BITS ? turnstile->bytes[i] >> halvings : 0;
        turnstile->total += turnstile->bytes[i];
        turnstile->sources += turnstile->bytes[i] > 0;
    }
}

static uint64_t nanoseconds_for(const struct re_turnstile *turnstile, size_t bytes)
{
    return bytes * RE_SECOND * NANOSECONDS / turnstile->ceiling;
}

/* What has passed ahead of the ceiling's rate counts as a queue. */
static double debt_of(const struct re_turnstile *turnstile, re_time now)
{
    uint64_t debt_ns = turnstile->paid_ns - RE_MIN(turnstile->paid_ns, now * NANOSECONDS);

    if (turnstile->ceiling == 0)
        return 0;
    return (double)debt_ns /
           (double)RE_MAX(DEBT_TIME * NANOSECONDS, nanoseconds_for(turnstile, DEBT_MIN));
}

void re_turnstile_charge(struct re_turnstile *turnstile, size_t bytes, re_time now)
{
    if (turnstile->ceiling != 0 && debt_of(turnstile, now) < 1)
        turnstile->paid_ns =
            RE_MAX(turnstile->paid_ns, now * NANOSECONDS) + nanoseconds_for(turnstile, bytes);
}

/* From the mean account down to nothing, so that the last room is kept for those with the least. */
static double allowance(const struct re_turnstile *turnstile, double fill)
{
    return (double)turnstile->total / (double)RE_MAX(turnstile->sources, 1) * (1 - fill) /
           (1 - CROWDED);
}

bool re_turnstile_admit(struct re_turnstile *turnstile, size_t source, size_t bytes, double fill,
                        re_time now)
{
    uint32_t *account = &turnstile->bytes[source % RE_TURNSTILE_SOURCES];

    fade(turnstile, now);
    fill = RE_MAX(fill, debt_of(turnstile, now));
    if (fill >= 1 || (fill >= CROWDED && *account > allowance(turnstile, fill)))
        return false;
    turnstile->sources += *account == 0;
    turnstile->total += bytes;
    *account += (uint32_t)bytes;
    re_turnstile_charge(turnstile, bytes, now);
    return true;
}

bool re_turnstile_warns(const struct re_turnstile *turnstile, size_t source, re_time now)
{
    return debt_of(turnstile, now) >= FILLING &&
           (uint64_t)turnstile->bytes[source % RE_TURNSTILE_SOURCES] * turnstile->sources >=
               turnstile->total;
}

uint64_t re_turnstile_remainder(struct re_turnstile *turnstile, re_time now)
{
    uint64_t rate;

    if (turnstile->ceiling == 0)
        return 0;
    fade(turnstile, now);
    /* At a steady rate the accounts hold one half-life of bytes, and those since they faded. */
    rate = turnstile->total * RE_SECOND / (HALF_LIFE + now - RE_MIN(now, turnstile->faded));
    return turnstile->ceiling - RE_MIN(rate, turnstile->ceiling / 2);
}
