#include "libre/pace/window.h"

#include <math.h>

#include "libre/base/util.h"

enum {
    DATAGRAM = RE_DATAGRAM_COST,
    WINDOW_MIN = 2 * DATAGRAM,
    WINDOW_INITIAL = 32 * DATAGRAM,
    DRAIN_ROUNDS = 4,
    HEADROOM = 3, /* the window grows to at most so many times what is proven to arrive */
};

#define WARINESS (2 * RE_SECOND)
#define LONG_LINE (50 * RE_MILLISECOND)
#define RETEST (5 * RE_SECOND)

static const double STARTING_GAIN = 2;
static const double DRAINING_SHARE = 0.92;
static const double DRAINED_SHARE = 0.98; /* below 1, or the least delay would creep up */
static const double DRAINING_RATE_MIN = 0.75;
static const double RETESTING_SHARE = 0.5;
static const double STEP = 0.2; /* datagrams a round, times the root of the window's */
static const double FOLLOWING_QUEUE = 0.6;
static const double FAIR_SHARE = 0.4;
static const double PAST_PEAK = 1.15;
static const double SHARE_MIN = 0.2;
static const double SPELL_WEIGHT = 0.125;

static double seconds(re_time time)
{
    return (double)time / RE_SECOND;
}

static void resize(struct re_window *window, double bytes)
{
    window->bytes = RE_MAX(bytes, WINDOW_MIN);
}

void re_window_init(struct re_window *window)
{
    *window = (struct re_window){.bytes = WINDOW_INITIAL, .searching = true};
}

void re_window_restart(struct re_window *window)
{
    struct re_window old = *window;

    re_window_init(window);
    window->bytes = RE_MIN(old.bytes, WINDOW_INITIAL);
    window->gauge.least = old.gauge.least;
    window->gauge.round_trip = old.gauge.round_trip;
}

static re_time loop_time(const struct re_window *window)
{
    return re_gauge_base(&window->gauge) + window->gauge.smooth_queue;
}

/* The window that the line's deliveries bear out. */
static double in_use(const struct re_window *window)
{
    return re_gauge_rate(&window->gauge) * seconds(loop_time(window));
}

/* The window that leaves a line of this rate without a queue. */
static double drained(const struct re_window *window, double rate)
{
    return DRAINING_SHARE * rate * seconds(re_gauge_base(&window->gauge));
}

static bool is_limiting(const struct re_window *window, re_time now)
{
    return now < window->limited_at + 2 * loop_time(window);
}

static void enter(struct re_window *window, enum re_phase phase, re_time now)
{
    window->phase = phase;
    window->phase_began = window->round_began = now;
    window->phase_rounds = window->calm_rounds = 0;
}

static void note_full(struct re_window *window, double rate)
{
    window->line_rate = rate;
    window->filled = true;
}

/* A loss that the line would not have had anyway, or a router's mark. */
static void meet_congestion(struct re_window *window, re_time now)
{
    double rate = re_gauge_rate(&window->gauge);
    double peak = window->phase == RE_DRAINING ? window->before_drain : window->bytes;
    double bytes = RE_CURVE_BETA * peak;

    /* After the start's overshoot the queue is still full, and drops some of the first resends. */
    window->congested_at =
        now + (window->searching ? RE_MIN(window->gauge.queue, window->gauge.least) : 0);
    if (window->phase != RE_DRAINING && !is_limiting(window, now) && !window->queue_is_long &&
        peak > 2 * in_use(window)) {
        /* A window that was not in use says nothing about the line. */
        resize(window, RE_MIN(bytes, RE_MAX(2 * in_use(window), WINDOW_INITIAL)));
        if (window->phase != RE_COMPETING)
            enter(window, RE_STARTING, now);
        return;
    }
    if (window->phase == RE_DRAINING) {
        window->before_drain = bytes;
    } else if (window->phase == RE_COMPETING) {
        resize(window, bytes);
    } else {
        /* A shallow queue that overflows again may be shared with CUBIC. */
        peak = RE_MIN(peak, in_use(window));
        bytes =
            RE_MIN(drained(window, rate), (window->wary ? RE_CURVE_BETA : DRAINING_SHARE) * peak);
        resize(window, bytes);
        note_full(window, rate);
        enter(window, RE_CRUISING, now);
    }
    /* The start overshoots by its nature, which tells nothing of the queue or of others. */
    window->wary = !window->searching || window->phase != RE_CRUISING;
    window->searching = false;
    window->curve = re_curve_begin(bytes / DATAGRAM, peak / DATAGRAM, now);
}

static enum re_stance stance_of(const struct re_window *window)
{
    if (window->searching)
        return RE_UNTRIED;
    return window->bytes <= WINDOW_INITIAL ? RE_MODEST : RE_BOLD;
}

static void watch_losses(struct re_window *window, const struct re_news *news, re_time now)
{
    /* What left before the last step back has been answered by it. */
    if (news->lost > 0 && news->lost_sent <= window->congested_at)
        return;
    if (re_strain_update(&window->strain, news, &window->gauge, stance_of(window))) {
        re_gauge_note_overflow(&window->gauge);
        meet_congestion(window, now);
    } else if (news->marks > 0 && news->sent > window->congested_at) {
        meet_congestion(window, now);
    }
}

static void begin_drain(struct re_window *window, re_time now)
{
    window->before_drain = RE_MIN(window->bytes, RE_MAX(2 * in_use(window), WINDOW_INITIAL));
    window->retesting = window->phase == RE_COMPETING;
    window->queue_before = window->queue_least = window->gauge.smooth_queue;
    enter(window, RE_DRAINING, now);
}

/* The part of the queue that went with our step back is about our part of the line. */
static void begin_competing(struct re_window *window, re_time now)
{
    double share = 1 - (double)window->queue_least / (double)RE_MAX(window->queue_before, 1);

    window->fair_rate =
        FAIR_SHARE * RE_MAX(window->line_rate, window->full_rate / RE_MAX(share, SHARE_MIN));
    resize(window, window->before_drain);
    window->curve.began += now - RE_MAX(window->phase_began, window->curve.began);
    enter(window, RE_COMPETING, now);
}

static double drain_depth(const struct re_window *window)
{
    return window->retesting ? RETESTING_SHARE : 1;
}

static void watch_drain(struct re_window *window, re_time now)
{
    double bytes =
        RE_MIN(drained(window, window->full_rate), DRAINING_SHARE * window->before_drain);

    window->queue_least = RE_MIN(window->queue_least, window->gauge.smooth_queue);
    resize(window, drain_depth(window) * bytes);
    if (window->gauge.queue <= re_gauge_short_queue(&window->gauge)) {
        resize(window, bytes / DRAINING_SHARE * DRAINED_SHARE);
        re_gauge_note_drained(&window->gauge);
        window->wary = window->wary && now < window->congested_at + WARINESS;
        window->searching = false;
        window->curve = re_curve_begin(window->bytes / DATAGRAM, 0, now);
        note_full(window, window->retesting ? window->line_rate : window->full_rate);
        enter(window, RE_CRUISING, now);
    } else if (window->phase_rounds >= DRAIN_ROUNDS + (unsigned)window->retesting) {
        begin_competing(window, now);
    }
}

/* Links that keep each other's queue must drain together, so one follows the other. */
static bool is_time_to_retest(const struct re_window *window, re_time now)
{
    return now >= window->phase_began + RETEST ||
           (window->phase_rounds > 2 * DRAIN_ROUNDS &&
            now > window->congested_at + DRAIN_ROUNDS * loop_time(window) &&
            (double)window->gauge.queue < FOLLOWING_QUEUE * (double)window->gauge.usual_queue);
}

/* A queue counts once it has been long for a whole spell, whose rate is then our share. */
static void watch_queue(struct re_window *window, const struct re_news *news, bool spell_ended,
                        re_time now)
{
    struct re_gauge *gauge = &window->gauge;
    bool was_long = window->queue_is_long;

    window->queue_is_long = gauge->queue > re_gauge_long_queue(gauge);
    if (window->phase == RE_DRAINING) {
        window->full_rate = RE_MAX(window->full_rate, gauge->rates[0]);
    } else if (window->phase == RE_COMPETING &&
               gauge->queue <= re_gauge_short_queue(&window->gauge)) {
        enter(window, RE_CRUISING, now);
    } else if (window->phase == RE_COMPETING && !is_time_to_retest(window, now)) {
        return;
    } else if (window->queue_is_long && !was_long) {
        re_gauge_begin_spell(gauge, news, now);
    } else if (window->queue_is_long && spell_ended) {
        window->full_rate = gauge->rates[0];
        begin_drain(window, now);
    }
    if (window->phase == RE_DRAINING)
        watch_drain(window, now);
}

static double wary_step(const struct re_window *window, re_time now)
{
    return DATAGRAM *
           re_curve_step(&window->curve, window->bytes / DATAGRAM, now + loop_time(window));
}

/* By the root of the window, so that the smaller of two links gains on the larger. */
static double brisk_step(const struct re_window *window)
{
    double calm = window->calm_rounds;

    return STEP * sqrt(window->bytes * DATAGRAM) * (1 + calm * calm / 20);
}

re_time re_window_leeway(const struct re_window *window)
{
    return (window->gauge.least - RE_MIN(window->gauge.least, LONG_LINE)) / 2;
}

static bool starts_freely(const struct re_window *window)
{
    return window->phase == RE_STARTING &&
           window->gauge.queue <= RE_QUEUE_NOISE + re_window_leeway(window);
}

/* The bytes to add in a round. */
static double step_of(const struct re_window *window, re_time now)
{
    const struct re_gauge *gauge = &window->gauge;
    double step = window->wary ? wary_step(window, now) : brisk_step(window);

    if (starts_freely(window))
        return window->bytes;
    if (window->queue_is_long && window->phase != RE_COMPETING)
        return 0;
    if (window->phase == RE_STARTING)
        return window->bytes / 4;
    if (window->phase == RE_DRAINING || !is_limiting(window, now))
        return 0;
    if (window->phase == RE_COMPETING && window->searching)
        return window->bytes;
    if (window->phase == RE_COMPETING && re_gauge_rate(gauge) < window->fair_rate)
        step = RE_MAX(step, 3 * brisk_step(window));
    return RE_MIN(step, window->bytes / 4);
}

static void count_round(struct re_window *window, const struct re_news *news, re_time now)
{
    if (window->gauge.queue > re_gauge_short_queue(&window->gauge) || !is_limiting(window, now))
        window->calm_rounds = 0;
    if (news->sent < window->round_began ||
        now < window->round_began + re_gauge_base(&window->gauge))
        return;
    window->round_began = now;
    window->round_bytes[1] = window->round_bytes[0];
    window->round_bytes[0] = 0;
    window->phase_rounds++;
    window->calm_rounds++;
    /* Well past the place where it met congestion, the line has changed. */
    if (window->calm_rounds > 1 && window->bytes > PAST_PEAK * DATAGRAM * window->curve.peak &&
        window->wary) {
        window->wary = false;
        window->calm_rounds = 0;
    }
}

/* Only with what is proven to arrive. TCP starts in bursts, whose rate shows a round too late. */
static bool may_grow(const struct re_window *window)
{
    return window->bytes < RE_MAX(HEADROOM * in_use(window), 2 * WINDOW_MIN) ||
           (starts_freely(window) && re_window_leeway(window) > 0 &&
            window->bytes < 2 * (window->round_bytes[0] + window->round_bytes[1]));
}

static void note_delivery(struct re_window *window)
{
    window->line_rate =
        RE_MAX(window->line_rate, RE_MIN(window->gauge.rates[0], window->gauge.rates[1]));
}

void re_window_hear(struct re_window *window, const struct re_news *news, re_time now)
{
    bool spell_ended = re_gauge_update(&window->gauge, news, now);

    if (spell_ended)
        note_delivery(window);
    watch_losses(window, news, now);
    if (news->timed) {
        count_round(window, news, now);
        watch_queue(window, news, spell_ended, now);
    }
    window->round_bytes[0] += (double)news->bytes;
    if (may_grow(window))
        window->bytes += step_of(window, now) * RE_MIN((double)news->bytes / window->bytes, 1);
}

/* A stream delivers in bursts after each of its repairs, so one spell counts for little. */
static void follow_spell(struct re_window *window, re_time now)
{
    const struct re_gauge *gauge = &window->gauge;
    bool was_long = window->queue_is_long;

    window->queue_is_long = gauge->queue > re_gauge_long_queue(gauge);
    if (!was_long || !window->queue_is_long || !is_limiting(window, now)) {
        note_delivery(window);
        return;
    }
    note_full(window, window->line_rate + SPELL_WEIGHT * (gauge->rates[0] - window->line_rate));
    window->phase = RE_CRUISING;
}

void re_window_follow(struct re_window *window, const struct re_news *news, re_time now)
{
    if (re_gauge_update(&window->gauge, news, now))
        follow_spell(window, now);
    resize(window, RE_MAX(window->line_rate * seconds(loop_time(window)),
                          window->filled ? 0 : WINDOW_INITIAL));
}

double re_window_rate(const struct re_window *window)
{
    double rate = window->bytes / seconds(loop_time(window));

    /* The queue that feedback shows is a round trip old, and may be gone by now. */
    if (window->phase == RE_DRAINING)
        return RE_MAX(rate, drain_depth(window) * DRAINING_RATE_MIN * window->full_rate);
    return window->phase == RE_STARTING ? STARTING_GAIN * rate : rate;
}

size_t re_window_limit(const struct re_window *window)
{
    double late = re_gauge_rate(&window->gauge) * seconds(window->gauge.lag);

    return (size_t)RE_MIN(window->bytes + late, INT32_MAX);
}
