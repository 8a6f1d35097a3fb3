#include "ctl/stats_way.h"

#include "common/stats.h"

static struct phrase through(const char *relay)
{
    return human_phrase("through the relay %s", relay);
}

struct phrase stats_way_taken(const json_t *peer)
{
    if (stats_says(peer, "way.kind", "udp"))
        return human_phrase("direct, by UDP");
    if (stats_says(peer, "way.kind", "tcp"))
        return human_phrase("direct, by TCP");
    if (stats_says(peer, "way.kind", "relay"))
        return through(stats_text(peer, "way.relay"));
    return human_phrase("%s", stats_text(peer, "way.kind"));
}

struct phrase stats_way_of_data(const json_t *peer)
{
    struct phrase way = stats_way_taken(peer);
    double changes = stats_number(peer, "way.changes");

    if (!way.text[0] || changes == 0)
        return way;
    return human_phrase("%s, after %s", way.text, human_count(changes, "change").text);
}

struct phrase stats_way_of_control(const json_t *peer)
{
    const char *relay = stats_text(peer, "way.control_relay");

    if (json_is_false(stats_get(peer, "control")) || stats_says(peer, "way.relay", relay))
        return (struct phrase){0};
    return *relay ? through(relay) : human_phrase("direct");
}

static struct phrase with_losses(struct phrase text, double refused, double dropped)
{
    text = human_with_count(text, refused, "datagram", "refused");
    return human_with_count(text, dropped, "datagram", "dropped for want of room");
}

/* Whatever is forwarded counts for two peers, so the total takes only one side. */
struct phrase stats_way_relaying(const json_t *stats)
{
    bool on = json_is_true(stats_get(stats, "relay"));
    double bytes = stats_sum_over_peers(stats, "tx.relayed_bytes");
    double datagrams = stats_sum_over_peers(stats, "tx.relayed_datagrams");
    double refused = stats_sum_over_peers(stats, "rx.unrelayed_datagrams");
    double dropped = stats_sum_over_peers(stats, "tx.unrelayed_datagrams");

    if (!on && bytes + refused + dropped == 0)
        return (struct phrase){0};
    return with_losses(human_phrase("%s, %s forwarded in %s", on ? "on" : "off",
                                    human_bytes(bytes).text,
                                    human_count(datagrams, "datagram").text),
                       refused, dropped);
}

struct phrase stats_way_relayed(const json_t *peer)
{
    double from = stats_number(peer, "rx.relayed_bytes");
    double to = stats_number(peer, "tx.relayed_bytes");
    double refused = stats_number(peer, "rx.unrelayed_datagrams");
    double dropped = stats_number(peer, "tx.unrelayed_datagrams");

    if (from + to + refused + dropped == 0)
        return (struct phrase){0};
    return with_losses(
        human_phrase("%s from it, %s to it", human_bytes(from).text, human_bytes(to).text), refused,
        dropped);
}
