#include "tests/sim/cubic.h"

#include <math.h>

#include "libre/base/util.h"

enum {
    INITIAL_WINDOW = 10,
    HYSTART_WINDOW = 16,
    HYSTART_SAMPLES = 8,
};

#define HYSTART_DELAY_MIN (4 * RE_MILLISECOND)
#define HYSTART_DELAY_MAX (16 * RE_MILLISECOND)
#define SCALE 0.4
#define FIRST_GROWTH 1.05 /* Linux's least in a round trip, until the first loss */
#define BETA 0.7
#define ALPHA (3 * (1 - BETA) / (1 + BETA))

struct cubic cubic_new(void)
{
    return (struct cubic){.window = INITIAL_WINDOW, .threshold = INFINITY, .round_least = RE_NEVER};
}

void cubic_begin_round(struct cubic *cubic)
{
    cubic->round_samples = 0;
    cubic->round_least = RE_NEVER;
}

void cubic_sample(struct cubic *cubic, re_time round_trip, re_time least)
{
    re_time allowed = RE_MIN(RE_MAX(least / 8, HYSTART_DELAY_MIN), HYSTART_DELAY_MAX);

    if (cubic->window >= cubic->threshold || cubic->window < HYSTART_WINDOW)
        return;
    cubic->round_least = RE_MIN(cubic->round_least, round_trip);
    if (++cubic->round_samples > HYSTART_SAMPLES && cubic->round_least > least + allowed)
        cubic->threshold = cubic->window;
}

static void begin_epoch(struct cubic *cubic, re_time now)
{
    cubic->epoch = now;
    cubic->reno = cubic->window;
    cubic->peak = RE_MAX(cubic->peak, cubic->window);
    cubic->rise = cbrt((cubic->peak - cubic->window) / SCALE);
}

void cubic_grow(struct cubic *cubic, uint32_t acked, re_time least, re_time now)
{
    double time, target;

    if (cubic->window < cubic->threshold) {
        cubic->window = RE_MIN(cubic->window + acked, cubic->threshold);
        return;
    }
    if (cubic->epoch == 0)
        begin_epoch(cubic, now);
    time = (double)(now + least - cubic->epoch) / RE_SECOND - cubic->rise;
    target = cubic->peak + SCALE * time * time * time;
    target = RE_MIN(RE_MAX(target, cubic->window), 1.5 * cubic->window);
    if (!cubic->reduced)
        target = RE_MAX(target, FIRST_GROWTH * cubic->window);
    cubic->reno += ALPHA * acked / cubic->window;
    cubic->window += (target - cubic->window) * RE_MIN(acked / cubic->window, 1);
    cubic->window = RE_MAX(cubic->window, cubic->reno);
}

void cubic_reduce(struct cubic *cubic)
{
    cubic->peak = cubic->window < cubic->peak ? cubic->window * (1 + BETA) / 2 : cubic->window;
    cubic->threshold = RE_MAX(cubic->window * BETA, 2);
    cubic->epoch = 0;
    cubic->reduced = true;
}
