#include "common/stats.h"

#include <stdio.h>
#include <string.h>

enum {
    MEMBER_SIZE = 64,
};

const json_t *stats_get(const json_t *object, const char *path)
{
    for (const char *dot; (dot = strchr(path, '.')); path = dot + 1) {
        char member[MEMBER_SIZE];

        snprintf(member, sizeof member, "%.*s", (int)(dot - path), path);
        object = json_object_get(object, member);
    }
    return json_object_get(object, path);
}

double stats_number(const json_t *object, const char *path)
{
    return json_number_value(stats_get(object, path));
}

const char *stats_text(const json_t *object, const char *path)
{
    const char *text = json_string_value(stats_get(object, path));

    return text ? text : "";
}

bool stats_says(const json_t *object, const char *path, const char *text)
{
    return strcmp(stats_text(object, path), text) == 0;
}

const json_t *stats_find_peer(const json_t *stats, const char *name)
{
    const json_t *peers = stats_get(stats, "peers");

    for (size_t i = 0; i < json_array_size(peers); i++) {
        if (stats_says(json_array_get(peers, i), "name", name))
            return json_array_get(peers, i);
    }
    return NULL;
}

double stats_sum_over_peers(const json_t *stats, const char *path)
{
    const json_t *peers = stats_get(stats, "peers");
    double sum = 0;

    for (size_t i = 0; i < json_array_size(peers); i++)
        sum += stats_number(json_array_get(peers, i), path);
    return sum;
}

bool stats_peer_is_up(const json_t *peer)
{
    return stats_says(peer, "state", "up");
}

double stats_carried(const json_t *counters)
{
    return stats_offered(counters) + stats_number(counters, "passed_bytes");
}

double stats_offered(const json_t *counters)
{
    double own = stats_number(counters, "plain_bytes") - stats_number(counters, "detoured_bytes");

    return (own > 0 ? own : 0) + stats_number(counters, "entrusted_bytes");
}

bool stats_mostly_passed(double carried, double passed)
{
    return passed > carried / 2;
}

double stats_saved(double plain, double wire)
{
    return plain > 0 ? 1 - wire / plain : 0;
}
