#include "libre/link/flights.h"

#include "libre/base/util.h"

enum {
    SMOOTHING = 8,
};

#define REORDERING_ALLOWANCE (5 * RE_MILLISECOND)

static struct re_flight *flight_of(struct re_flights *flights, uint64_t number)
{
    return &flights->ring[number % RE_FLIGHT_SLICES];
}

static bool oldest_is_lost(struct re_flights *flights, re_time now)
{
    re_time patience = 2 * flights->delay + REORDERING_ALLOWANCE;

    return flights->next - flights->floor == RE_FLIGHT_SLICES ||
           (flights->floor < flights->overtaken &&
            now > flight_of(flights, flights->floor)->sent + patience);
}

void re_flights_settle(struct re_flights *flights, struct re_history *history, re_time now)
{
    for (; flights->floor < flights->next; flights->floor++) {
        const struct re_flight *oldest = flight_of(flights, flights->floor);

        if (!oldest->acknowledged && !oldest_is_lost(flights, now))
            break;
        re_history_settle(history, &oldest->extent, oldest->acknowledged);
    }
}

void re_flights_add(struct re_flights *flights, const struct re_flight *flight)
{
    *flight_of(flights, flights->next++) = *flight;
}

bool re_flights_acknowledge(struct re_flights *flights, struct re_range range)
{
    if (range.end > flights->next)
        return false;
    for (uint64_t number = RE_MAX(range.begin, flights->floor); number < range.end; number++)
        flight_of(flights, number)->acknowledged = true;
    flights->overtaken = RE_MAX(flights->overtaken, range.end);
    return true;
}

/* One sample may follow a partition, so it can only raise the mean by a little. */
static void time_report(struct re_flights *flights, re_time now)
{
    re_time delay = now - RE_MIN(now, flight_of(flights, flights->overtaken - 1)->sent);

    delay = RE_MIN(delay, 2 * flights->delay + RE_REPORT_LATER);
    flights->delay =
        flights->delay == 0 ? delay : (flights->delay * (SMOOTHING - 1) + delay) / SMOOTHING;
}

bool re_flights_hear(struct re_flights *flights, const struct re_report *report, re_time now)
{
    uint64_t known = RE_MAX(flights->overtaken, flights->floor);

    for (size_t i = 0; i < report->range_count; i++)
        if (!re_flights_acknowledge(flights, report->ranges[i]))
            return false;
    /* A full report leaves out the newest slices: timing it would measure our own patience. */
    if (flights->overtaken > known && report->range_count < RE_REPORT_RANGES)
        time_report(flights, now);
    return true;
}

struct re_flight *re_flights_find(struct re_flights *flights, uint64_t number)
{
    if (number >= flights->next || flights->next - number > RE_FLIGHT_SLICES)
        return NULL;
    return flight_of(flights, number);
}
