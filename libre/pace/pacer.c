#include "libre/pace/pacer.h"

#include "libre/base/util.h"

enum {
    NANOSECONDS = 1000, /* in a microsecond */
    BORROWED = 2 * RE_DATAGRAM_USUAL,
    SLICE_MIN = 4 * RE_DATAGRAM_USUAL,
    SLICE_WORTHWHILE = 8 * RE_DATAGRAM_USUAL, /* its headers and its ack cost about 2% */
    OVERDUE_FACTOR = 4,
    FIRST_BURST = 10 * RE_DATAGRAM_USUAL, /* TCP's own, after a pause */
    REPAIR_ROUND_TRIPS = 5,
};

#define SLICE_TIME (8 * RE_MILLISECOND)
#define SLICE_TIME_MAX (100 * RE_MILLISECOND)
#define REPAIR_TIME_MIN (200 * RE_MILLISECOND)

void re_pacer_init(struct re_pacer *pacer)
{
    *pacer = (struct re_pacer){0};
    re_window_init(&pacer->window);
}

static bool is_capped(const struct re_pacer *pacer)
{
    return pacer->ceiling != 0 && (double)pacer->ceiling < re_window_rate(&pacer->window);
}

static double rate_of(const struct re_pacer *pacer)
{
    return is_capped(pacer) ? (double)pacer->ceiling : re_window_rate(&pacer->window);
}

static uint64_t nanoseconds_for(const struct re_pacer *pacer, size_t bytes)
{
    return (uint64_t)((double)bytes * RE_SECOND * NANOSECONDS / rate_of(pacer));
}

static uint64_t price_of(const struct re_pacer *pacer, size_t bytes)
{
    if (!pacer->windowless)
        return nanoseconds_for(pacer, bytes);
    return pacer->ceiling != 0 ? bytes * RE_SECOND * NANOSECONDS / pacer->ceiling : 0;
}

void re_pacer_charge(struct re_pacer *pacer, size_t bytes, re_time now)
{
    uint64_t saved_ns = RE_BURST * NANOSECONDS;
    uint64_t now_ns = now * NANOSECONDS;

    if (pacer->window.phase == RE_STARTING && !is_capped(pacer))
        saved_ns = RE_MAX(RE_MAX(saved_ns, nanoseconds_for(pacer, FIRST_BURST)),
                          re_window_leeway(&pacer->window) * NANOSECONDS);
    pacer->release_ns =
        RE_MAX(pacer->release_ns, now_ns - RE_MIN(now_ns, saved_ns)) + price_of(pacer, bytes);
}

re_time re_pacer_time(const struct re_pacer *pacer, size_t bytes)
{
    return nanoseconds_for(pacer, bytes) / NANOSECONDS;
}

static size_t bytes_in(const struct re_pacer *pacer, re_time time)
{
    return (size_t)RE_MIN(rate_of(pacer) * (double)time / RE_SECOND, RE_SLICE_MAX);
}

size_t re_pacer_burst(const struct re_pacer *pacer)
{
    return bytes_in(pacer, RE_BURST / 2);
}

size_t re_pacer_slice(const struct re_pacer *pacer)
{
    size_t worthwhile = RE_MIN(bytes_in(pacer, SLICE_TIME_MAX), SLICE_WORTHWHILE);

    return RE_MAX(RE_MAX(bytes_in(pacer, SLICE_TIME), worthwhile), SLICE_MIN);
}

/* A receipt comes with the ack for a slice, so the line must not run dry until one is whole. */
static size_t limit_of(const struct re_pacer *pacer)
{
    return RE_MAX(re_window_limit(&pacer->window) + (re_pacer_slice(pacer) - BORROWED) / 2,
                  pacer->least_limit);
}

re_time re_pacer_due(const struct re_pacer *pacer, size_t flying, enum re_haste haste)
{
    re_time release = pacer->release_ns / NANOSECONDS;

    if (!pacer->windowless &&
        flying / (haste == RE_ORDINARY ? 1 : OVERDUE_FACTOR) >= limit_of(pacer))
        return RE_NEVER;
    if (haste != RE_URGENT)
        return release;
    return release - RE_MIN(release, RE_BURST + re_pacer_time(pacer, BORROWED));
}

bool re_pacer_is_busy(const struct re_pacer *pacer, re_time now)
{
    const struct re_gauge *gauge = &pacer->window.gauge;

    return (pacer->window.phase != RE_STARTING || is_capped(pacer)) &&
           now < gauge->spell_began + 2 * re_gauge_base(gauge) &&
           2 * re_gauge_rate(gauge) > rate_of(pacer);
}

re_time re_repair_time(re_time round_trip)
{
    return RE_MIN(REPAIR_TIME_MIN + REPAIR_ROUND_TRIPS * round_trip, RE_REPAIR_TIME_MAX);
}
