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

bool stats_peer_is_up(const json_t *peer)
{
    return stats_says(peer, "state", "up");
}

double stats_saved(double plain, double wire)
{
    return plain > 0 ? 1 - wire / plain : 0;
}
