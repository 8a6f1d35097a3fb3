#include "libre/flights.h"

#include "libre/util.h"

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
        re_history_settle(history, &oldest->placement, oldest->acknowledged);
    }
}

void re_flights_add(struct re_flights *flights, const struct re_flight *flight)
{
    *flight_of(flights, flights->next++) = *flight;
}

bool re_flights_acknowledge(struct re_flights *flights, struct re_range range, re_time now)
{
    if (range.end > flights->next)
        return false;
    for (uint64_t number = RE_MAX(range.begin, flights->floor); number < range.end; number++)
        flight_of(flights, number)->acknowledged = true;
    if (range.end > RE_MAX(flights->overtaken, flights->floor)) {
        re_time delay = now - RE_MIN(now, flight_of(flights, range.end - 1)->sent);

        flights->overtaken = range.end;
        flights->delay =
            flights->delay == 0 ? delay : (flights->delay * (SMOOTHING - 1) + delay) / SMOOTHING;
    }
    return true;
}

struct re_flight *re_flights_find(struct re_flights *flights, uint64_t number)
{
    if (number >= flights->next || flights->next - number > RE_FLIGHT_SLICES)
        return NULL;
    return flight_of(flights, number);
}
