#include "libre/pace/gauge.h"

#include "libre/base/util.h"
#include "libre/pace/receipt.h"

enum {
    SMOOTHING = 8,
    QUICK_SMOOTHING = 4,
    JITTER_SMOOTHING = 16,
    SLOW_SMOOTHING = 64,
    DEPTH_PROBING = 128,
    SHORT_JITTERS = 6, /* datagrams that keep their order share most of their delay */
    LONG_JITTERS = 9,
    SPELL_BYTES_MIN = 3 * RE_DATAGRAM_USUAL, /* a shaper lets fewer through at once, at any rate */
};

/* Routes change and clocks drift, so lows are forgotten after two of these. */
#define PERIOD (10 * RE_SECOND)
#define TOLERANCE_MIN (5 * RE_MILLISECOND)
#define TOLERANCE_MAX (20 * RE_MILLISECOND)
#define JITTER_MAX (10 * RE_MILLISECOND)
#define SLACK (10 * RE_MILLISECOND)

static re_time smoothed(re_time mean, re_time sample, re_time weight)
{
    return (mean * (weight - 1) + sample) / weight;
}

static re_time distance(re_time one, re_time other)
{
    return RE_MAX(one, other) - RE_MIN(one, other);
}

static struct re_lows lower(struct re_lows one, struct re_lows other)
{
    return (struct re_lows){
        RE_MIN(one.round_trip, other.round_trip),
        one.one_way - other.one_way > INT32_MAX ? one.one_way : other.one_way,
    };
}

static void note_lows(struct re_gauge *gauge, struct re_lows sample, bool anew, re_time now)
{
    re_time before = gauge->queue;
    struct re_lows lows;

    if (anew || now >= gauge->period_began + PERIOD) {
        gauge->lows[1] = anew ? sample : gauge->lows[0];
        gauge->lows[0] = sample;
        gauge->period_began = now;
    }
    gauge->lows[0] = lower(gauge->lows[0], sample);
    lows = lower(gauge->lows[0], gauge->lows[1]);
    gauge->least = lows.round_trip;
    gauge->queue = RE_MIN(sample.one_way - lows.one_way, sample.round_trip);
    gauge->rise =
        smoothed(gauge->rise, gauge->queue - RE_MIN(gauge->queue, before), JITTER_SMOOTHING);
    gauge->fall = smoothed(gauge->fall, before - RE_MIN(gauge->queue, before), JITTER_SMOOTHING);
    gauge->smooth_queue = smoothed(gauge->smooth_queue, gauge->queue, QUICK_SMOOTHING);
    gauge->usual_queue = smoothed(gauge->usual_queue, gauge->queue, SLOW_SMOOTHING);
}

static void note_round_trip(struct re_gauge *gauge, re_time sample)
{
    re_time error = distance(sample, gauge->round_trip);
    re_time lag = sample - RE_MIN(sample, gauge->least + gauge->queue);

    gauge->variation = smoothed(gauge->variation, error, QUICK_SMOOTHING);
    gauge->round_trip = smoothed(gauge->round_trip, sample, SMOOTHING);
    gauge->lag = RE_MAX(gauge->lag, lag);
}

void re_gauge_begin_spell(struct re_gauge *gauge, const struct re_news *news, re_time now)
{
    gauge->spell_began = now;
    gauge->spell_arrived = news->arrived;
    gauge->spell_bytes = 0;
}

/* The receiver's clock is not disturbed by the way back, and ours keeps it from lying much. */
static bool end_spell(struct re_gauge *gauge, const struct re_news *news, re_time now)
{
    re_time ours = now - gauge->spell_began;
    re_time length = RE_MAX(RE_MIN(news->arrived - gauge->spell_arrived, 2 * ours), ours / 2);

    if (length < re_gauge_base(gauge) / 2 || gauge->spell_bytes < SPELL_BYTES_MIN)
        return false;
    gauge->rates[1] = gauge->rates[0];
    gauge->rates[0] = (double)gauge->spell_bytes * RE_SECOND / (double)length;
    gauge->lag -= gauge->lag / SMOOTHING;
    re_gauge_begin_spell(gauge, news, now);
    return true;
}

bool re_gauge_update(struct re_gauge *gauge, const struct re_news *news, re_time now)
{
    re_time round_trip = RE_MIN(now - RE_MIN(now, news->sent), RE_ROUND_TRIP_MAX);
    struct re_lows sample = {round_trip - RE_MIN(round_trip, news->held),
                             news->arrived - (uint32_t)news->sent};
    bool anew = !gauge->known || news->realigned || now >= gauge->period_began + 2 * PERIOD;

    gauge->spell_bytes += news->bytes;
    if (!news->timed)
        return false;
    note_lows(gauge, sample, anew, now);
    if (!gauge->known) {
        gauge->round_trip = sample.round_trip;
        re_gauge_begin_spell(gauge, news, now);
    }
    gauge->known = true;
    gauge->longest = RE_MAX(sample.round_trip, gauge->longest - gauge->longest / SMOOTHING);
    if (re_receipt_is_prompt(news->datagrams, news->bytes))
        note_round_trip(gauge, round_trip);
    return end_spell(gauge, news, now);
}

double re_gauge_rate(const struct re_gauge *gauge)
{
    return RE_MAX(gauge->rates[0], gauge->rates[1]);
}

re_time re_gauge_base(const struct re_gauge *gauge)
{
    return gauge->least + SLACK;
}

re_time re_gauge_datagram_time(const struct re_gauge *gauge)
{
    return (re_time)(RE_DATAGRAM_COST * (double)RE_SECOND /
                     RE_MAX(re_gauge_rate(gauge), RE_DATAGRAM_COST));
}

static re_time burst_queue(const struct re_gauge *gauge)
{
    return RE_BURST + RE_QUEUE_NOISE + 3 * re_gauge_datagram_time(gauge) / 2;
}

/* The ups and downs that our own bursts do not explain. A queue that fills only goes up. */
static re_time line_jitter(const struct re_gauge *gauge)
{
    re_time datagram = re_gauge_datagram_time(gauge);
    re_time jitter = 2 * RE_MIN(gauge->rise, gauge->fall);
    re_time own = RE_QUEUE_NOISE / 2 + datagram / 2;

    if (datagram > JITTER_MAX)
        return 0;
    return RE_MIN(jitter - RE_MIN(jitter, own), JITTER_MAX);
}

re_time re_gauge_short_queue(const struct re_gauge *gauge)
{
    re_time usual = burst_queue(gauge);

    return (gauge->depth != 0 ? RE_MIN(usual, gauge->depth * 2 / 5) : usual) +
           SHORT_JITTERS * line_jitter(gauge);
}

re_time re_gauge_long_queue(const struct re_gauge *gauge)
{
    re_time usual = burst_queue(gauge) + re_gauge_datagram_time(gauge) +
                    RE_MIN(RE_MAX(gauge->least / 8, TOLERANCE_MIN), TOLERANCE_MAX);

    return (gauge->depth != 0 ? RE_MIN(usual, gauge->depth * 3 / 5) : usual) +
           LONG_JITTERS * line_jitter(gauge);
}

void re_gauge_note_overflow(struct re_gauge *gauge)
{
    if (gauge->queue > burst_queue(gauge) + SHORT_JITTERS * line_jitter(gauge))
        gauge->depth = gauge->queue;
}

void re_gauge_note_drained(struct re_gauge *gauge)
{
    if (gauge->depth < RE_ROUND_TRIP_MAX)
        gauge->depth += gauge->depth / DEPTH_PROBING;
}
