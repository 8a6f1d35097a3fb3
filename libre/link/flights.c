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
    const struct re_flight *oldest = flight_of(flights, flights->floor);
    re_time patience = RE_MAX(2 * flights->delay + REORDERING_ALLOWANCE,
                              oldest->reliable ? flights->repair_time : 0);

    return flights->next - flights->floor == RE_FLIGHT_SLICES || oldest->missed ||
           (flights->floor < flights->overtaken && now > (re_time)oldest->sent + patience);
}

void re_flights_settle(struct re_flights *flights, struct re_history *history,
                       struct re_abridger *abridger, re_time now)
{
    for (; flights->floor < flights->next; flights->floor++) {
        const struct re_flight *oldest = flight_of(flights, flights->floor);

        if (!oldest->acknowledged && !oldest_is_lost(flights, now))
            break;
        re_history_settle(history, &oldest->extent, oldest->acknowledged);
        if (oldest->poses)
            re_abridger_settle(abridger, flights->floor, oldest->acknowledged);
    }
}

void re_flights_add(struct re_flights *flights, const struct re_flight *flight)
{
    struct re_flight *place = flight_of(flights, flights->next++);

    flights->wanted -= flights->wanted > 0 && place->wanted;
    *place = *flight;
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
    re_time delay = now - RE_MIN(now, (re_time)flight_of(flights, flights->overtaken - 1)->sent);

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

void re_flights_want(struct re_flights *flights, uint64_t number)
{
    struct re_flight *flight = flight_of(flights, number);

    flights->first_wanted = flights->wanted > 0 ? RE_MIN(flights->first_wanted, number) : number;
    flights->wanted++;
    flight->missed = flight->wanted = true;
}

struct re_flight *re_flights_take_wanted(struct re_flights *flights)
{
    struct re_flight *flight;

    do
        flight = flight_of(flights, flights->first_wanted++);
    while (!flight->wanted);
    flight->wanted = false;
    flights->wanted--;
    return flight;
}
