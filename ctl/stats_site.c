#include "ctl/stats_site.h"

#include "common/stats.h"

/* `coded` is 0 where this host cannot know it. `where` follows the word "saved". */
static struct phrase describe(double plain, double coded, const char *where)
{
    if (plain == 0)
        return (struct phrase){0};
    if (coded == 0)
        return human_phrase("%s", human_bytes(plain).text);
    if (coded >= plain)
        return human_phrase("%s, nothing saved%s", human_bytes(plain).text, where);
    return human_phrase("%s encoded as %s, %s saved%s", human_bytes(plain).text,
                        human_bytes(coded).text, human_share(stats_saved(plain, coded)).text,
                        where);
}

struct phrase stats_site_sent(const json_t *stats)
{
    return describe(stats_sum_over_peers(stats, "tx.detoured_bytes"),
                    stats_sum_over_peers(stats, "tx.detoured_coded_bytes"), " on the way to them");
}

struct phrase stats_site_received(const json_t *stats)
{
    return describe(stats_sum_over_peers(stats, "rx.detoured_bytes"), 0, "");
}

struct phrase stats_site_decoded(const json_t *stats)
{
    return describe(stats_sum_over_peers(stats, "rx.entrusted_bytes"),
                    stats_sum_over_peers(stats, "rx.entrusted_coded_bytes"), " on the way here");
}

struct phrase stats_site_placement(const json_t *stats)
{
    const json_t *peers = stats_get(stats, "peers");

    for (size_t i = 0; i < json_array_size(peers); i++) {
        if (json_array_size(stats_get(json_array_get(peers, i), "deputies")) > 0)
            return human_phrase("%s", stats_text(stats, "placement"));
    }
    return (struct phrase){0};
}

struct phrase stats_site_detoured(const json_t *counters)
{
    return describe(stats_number(counters, "detoured_bytes"),
                    stats_number(counters, "detoured_coded_bytes"), "");
}

struct phrase stats_site_entrusted(const json_t *counters)
{
    return describe(stats_number(counters, "entrusted_bytes"),
                    stats_number(counters, "entrusted_coded_bytes"), "");
}

struct phrase stats_site_passed(const json_t *counters)
{
    double passed = stats_number(counters, "passed_bytes");

    if (passed == 0)
        return (struct phrase){0};
    return human_phrase("%s, already decoded, and not meant to save here",
                        human_bytes(passed).text);
}
