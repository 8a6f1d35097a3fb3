#include "ctl/stats_store.h"

#include "common/stats.h"

enum stats_store stats_store_here(const json_t *stats)
{
    const json_t *store = stats_get(stats, "store");

    if (!store)
        return STATS_STORE_UNKNOWN;
    return json_is_object(store) ? STATS_STORE_ON : STATS_STORE_OFF;
}

enum stats_store stats_store_there(const json_t *peer)
{
    const json_t *store = stats_get(peer, "store");

    if (!json_is_boolean(store) || !stats_peer_is_up(peer))
        return STATS_STORE_UNKNOWN;
    return json_is_true(store) ? STATS_STORE_ON : STATS_STORE_OFF;
}

bool stats_store_works(const json_t *stats)
{
    return stats_says(stats, "store.state", "ready") || stats_says(stats, "store.state", "loading");
}

static struct human bytes_at(const json_t *stats, const char *path)
{
    return human_bytes(stats_number(stats, path));
}

struct phrase stats_store_usage(const json_t *stats)
{
    if (stats_store_here(stats) != STATS_STORE_ON)
        return human_phrase("%s", stats_store_here(stats) == STATS_STORE_OFF ? "off" : "");
    return human_phrase("%s, %s used of %s in %s", stats_text(stats, "store.state"),
                        bytes_at(stats, "store.used_bytes").text,
                        bytes_at(stats, "store.size_bytes").text,
                        stats_text(stats, "store.directory"));
}

struct phrase stats_store_contents(const json_t *stats)
{
    if (stats_number(stats, "store.pages") == 0)
        return (struct phrase){0};
    return human_phrase("%s of traffic, up to %s old, with an index of %s",
                        bytes_at(stats, "store.plain_bytes").text,
                        human_duration(stats_number(stats, "store.age_seconds")).text,
                        bytes_at(stats, "store.index_bytes").text);
}

struct phrase stats_store_ends(const json_t *stats, const json_t *peer)
{
    bool here = stats_store_here(stats) == STATS_STORE_ON;

    switch (stats_store_there(peer)) {
    case STATS_STORE_ON:
        return here ? human_phrase("on both hosts")
                    : human_phrase("only on %s", stats_text(peer, "name"));
    case STATS_STORE_OFF:
        return here ? human_phrase("only on this host, so it serves only what %s sends",
                                   stats_text(peer, "name"))
                    : human_phrase("on neither host");
    default:
        return (struct phrase){0};
    }
}

struct phrase stats_store_recalls(const json_t *counters)
{
    double recalled = stats_number(counters, "recalled_pages");
    double refused = stats_number(counters, "refused_recalls");
    double late = stats_number(counters, "late_recalls");

    if (recalled + refused + late == 0)
        return (struct phrase){0};
    return human_phrase("%.0f page%s%s%s", recalled, recalled == 1 ? "" : "s",
                        refused > 0 ? human_phrase(", %.0f refused", refused).text : "",
                        late > 0 ? human_phrase(", %.0f too late", late).text : "");
}
