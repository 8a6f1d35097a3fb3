#include "ctl/stats_history.h"

#include <sys/param.h>

#include "common/stats.h"
#include "libre/base/protocol.h"

#define HISTORY_MAX ((double)RE_HISTORY_PAGES * RE_PAGE_SIZE)
#define NEARLY_FULL 0.9
#define NEARLY_AS_SMALL 1.5 /* covers equal caches, of which the sender's also holds the index */

static struct stats_history bounded(double used, double limit)
{
    limit = MIN(limit, HISTORY_MAX);
    return (struct stats_history){MIN(used, limit), limit, .is_largest = limit == HISTORY_MAX};
}

static bool is_in_the_way(double room, double limit)
{
    return room < MIN(NEARLY_AS_SMALL * limit, HISTORY_MAX);
}

struct stats_history stats_history_sent(const json_t *peer)
{
    const char *name = stats_text(peer, "name");
    double here = stats_number(peer, "tx.history_room_bytes");
    double there = stats_number(peer, "tx.history_grant_bytes");

    if (!stats_get(peer, "tx.history_bytes")) /* an older daemon */
        return bounded(stats_number(peer, "tx.cache_bytes"),
                       stats_number(peer, "tx.cache_limit_bytes"));

    struct stats_history history =
        bounded(stats_number(peer, "tx.history_bytes"), MIN(here, there));

    if (history.is_largest || history.limit == 0)
        return history;
    if (!is_in_the_way(there, history.limit))
        history.hosts = human_phrase("this host");
    else if (!is_in_the_way(here, history.limit))
        history.hosts = human_phrase("%s", name);
    else
        history.hosts = human_phrase("this host and on %s", name);
    return history;
}

struct stats_history stats_history_received(const json_t *peer)
{
    return bounded(stats_number(peer, "rx.cache_bytes"),
                   stats_number(peer, "rx.cache_limit_bytes"));
}

struct phrase stats_history_describe_sent(const json_t *peer)
{
    struct stats_history history = stats_history_sent(peer);
    struct phrase text =
        human_phrase("%s of %s", human_bytes(history.used).text, human_bytes(history.limit).text);

    if (history.is_largest)
        return human_phrase("%s, the protocol's limit", text.text);
    if (history.hosts.text[0] && history.used >= NEARLY_FULL * history.limit)
        return human_phrase("%s, limited by cache-size on %s", text.text, history.hosts.text);
    return text;
}

struct phrase stats_history_describe_received(const json_t *peer)
{
    struct stats_history history = stats_history_received(peer);

    return human_phrase("%s of %s that this host offers", human_bytes(history.used).text,
                        human_bytes(history.limit).text);
}
