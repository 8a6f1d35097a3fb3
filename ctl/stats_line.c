#include "ctl/stats_line.h"

#include "common/stats.h"

static bool has_line(const json_t *peer)
{
    return json_is_object(stats_get(peer, "line"));
}

static struct phrase describe_measurement(const json_t *peer)
{
    const json_t *rate = stats_get(peer, "line.rate_bytes_per_second");
    struct human text = human_rate(json_number_value(rate));

    if (!json_is_number(rate))
        return human_phrase("not measured yet");
    if (json_is_true(stats_get(peer, "line.filled")))
        return human_phrase("%s measured", text.text);
    return human_phrase("at least %s, never filled", text.text);
}

struct phrase stats_line_rate(const json_t *peer)
{
    double ceiling = stats_number(peer, "line.bandwidth_bytes_per_second");

    if (!has_line(peer))
        return (struct phrase){0};

    struct phrase text = describe_measurement(peer);

    if (ceiling > 0)
        text = human_phrase("%s, bandwidth set to %s", text.text, human_rate(ceiling).text);
    return human_with_count(text, stats_number(peer, "tx.congestion_marks"), "congestion mark",
                            "by routers");
}

struct phrase stats_line_queue(const json_t *peer)
{
    if (!has_line(peer))
        return (struct phrase){0};

    struct phrase text = human_phrase("%s of delay, %s waiting",
                                      human_delay(stats_number(peer, "line.queue_delay_ms")).text,
                                      human_bytes(stats_number(peer, "line.queue_bytes")).text);

    text = human_with_count(text, stats_number(peer, "tx.shed_frames"), "frame", "shed");
    return human_with_count(text, stats_number(peer, "tx.marked_frames"), "frame", "marked");
}

struct phrase stats_line_repair(const json_t *peer)
{
    double resent = stats_number(peer, "tx.resent_datagrams");

    if (!has_line(peer))
        return (struct phrase){0};
    if (!json_is_true(stats_get(peer, "line.resends")))
        return human_phrase("lost datagrams are not resent, as %s runs an older release",
                            stats_text(peer, "name"));
    return human_phrase("%s resent", human_count(resent, "lost datagram").text);
}
