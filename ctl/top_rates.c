#include "ctl/top_rates.h"

#include <netinet/in.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/stats.h"
#include "ctl/diagnosis.h"
#include "ctl/stats_store.h"
#include "ctl/stats_way.h"

enum {
    FLOW_BYTES_MIN = 1024, /* hides the chatter of neighbour discovery */
};

static const char *const protocol_names[UINT8_MAX + 1] = {
    [IPPROTO_ICMP] = "icmp", [IPPROTO_TCP] = "tcp", [IPPROTO_UDP] = "udp",
    [IPPROTO_GRE] = "gre",   [IPPROTO_ESP] = "esp", [IPPROTO_ICMPV6] = "icmp6",
};

/* In ASCII a byte is a column. */
__attribute__((format(printf, 3, 4))) static void set_text(char *text, size_t size,
                                                           const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, size, format, arguments);
    va_end(arguments);
    for (; *text; text++) {
        if (*text < ' ' || *text > '~')
            *text = '?';
    }
}

static struct top_line read_line(const json_t *peer)
{
    return (struct top_line){
        .rate = stats_number(peer, "line.rate_bytes_per_second"),
        .filled = json_is_true(stats_get(peer, "line.filled")),
        .queue_delay_ms = stats_number(peer, "line.queue_delay_ms"),
        .resends = json_is_true(stats_get(peer, "line.resends")),
        .datagrams = stats_number(peer, "tx.datagrams"),
        .resent = stats_number(peer, "tx.resent_datagrams"),
    };
}

static struct top_way read_way(const json_t *peer)
{
    struct top_way way = {0};

    if (!stats_peer_is_up(peer))
        return way;
    set_text(way.kind, sizeof way.kind, "%s", stats_text(peer, "way.kind"));
    if (!stats_says(peer, "way.kind", "udp"))
        set_text(way.words, sizeof way.words, "%s", stats_way_taken(peer).text);
    set_text(way.why, sizeof way.why, "%s", diagnosis_of_way(peer).cause.text);
    return way;
}

static void read_deputies(struct top_row *row, const json_t *peer)
{
    const json_t *deputies = stats_get(peer, "deputies");

    row->deputies = json_array_size(deputies);
    for (size_t i = 0; i < row->deputies; i++)
        row->ready_deputies += stats_says(json_array_get(deputies, i), "state", "ready");
}

static void read_direction(struct top_row *row, const json_t *peer, enum top_kind kind)
{
    const json_t *counters = stats_get(peer, kind == TOP_SENT ? "tx" : "rx");

    row->kind = kind;
    row->total = (struct top_amount){
        .plain = stats_carried(counters),
        .wire = stats_number(counters, "wire_bytes"),
        .passed = stats_number(counters, "passed_bytes"),
        .detoured = stats_number(counters, "detoured_bytes"),
        .detoured_coded = stats_number(counters, "detoured_coded_bytes"),
    };
    set_text(row->peer, sizeof row->peer, "%s", stats_text(peer, "name"));
    if (!stats_peer_is_up(peer))
        set_text(row->down, sizeof row->down, "%s", diagnosis_of_state(peer).cause.text);
    if (kind == TOP_SENT) {
        row->line = read_line(peer);
        row->way = read_way(peer);
        read_deputies(row, peer);
    }
    set_text(row->key, sizeof row->key, "%s %u", row->peer, kind);
}

static struct top_end read_end(const char *address, double port)
{
    struct top_end end = {0};

    set_text(end.address, sizeof end.address, port != 0 && strchr(address, ':') ? "[%s]" : "%s",
             address);
    if (port != 0)
        set_text(end.port, sizeof end.port, ":%.0f", port);
    return end;
}

/* The daemon's own rate stands in until the flow has been seen twice. */
static void read_flow(struct top_row *row, const json_t *peer, const json_t *object)
{
    uint8_t protocol = (uint8_t)json_integer_value(stats_get(object, "protocol"));
    const char *mark = json_is_true(stats_get(object, "encrypted")) ? "*" : "";
    struct top_flow *flow = &row->flow;

    row->kind = TOP_FLOW;
    row->total.plain = stats_number(object, "plain_bytes");
    row->total.wire = stats_number(object, "encoded_bytes");
    row->has_rate = stats_get(object, "plain_bytes_per_second") != NULL;
    row->rates[0].plain = stats_number(object, "plain_bytes_per_second");
    row->rates[0].wire = stats_number(object, "encoded_bytes_per_second");

    if (protocol_names[protocol])
        set_text(flow->protocol, sizeof flow->protocol, "%s%s", protocol_names[protocol], mark);
    else
        set_text(flow->protocol, sizeof flow->protocol, "ip/%u%s", protocol, mark);
    flow->source = read_end(stats_text(object, "source"), stats_number(object, "source_port"));
    flow->destination =
        read_end(stats_text(object, "destination"), stats_number(object, "destination_port"));
    set_text(row->peer, sizeof row->peer, "%s", stats_text(peer, "name"));
    set_text(row->key, sizeof row->key, "%s %u %s%s %s%s", row->peer, protocol,
             flow->source.address, flow->source.port, flow->destination.address,
             flow->destination.port);
}

static bool read_rows(struct top_rates *rates, const json_t *peers)
{
    size_t most = 2 * json_array_size(peers);

    rates->peer_rows = rates->count = most;
    for (size_t i = 0; i < json_array_size(peers); i++)
        most += json_array_size(stats_get(json_array_get(peers, i), "flows"));
    rates->rows = calloc(most + 1, sizeof *rates->rows);
    if (!rates->rows)
        return false;

    for (size_t i = 0; i < json_array_size(peers); i++) {
        const json_t *peer = json_array_get(peers, i);
        const json_t *flows = stats_get(peer, "flows");

        read_direction(&rates->rows[2 * i], peer, TOP_SENT);
        read_direction(&rates->rows[2 * i + 1], peer, TOP_RECEIVED);
        for (size_t j = 0; j < json_array_size(flows); j++) {
            const json_t *flow = json_array_get(flows, j);

            if (stats_number(flow, "plain_bytes") >= FLOW_BYTES_MIN)
                read_flow(&rates->rows[rates->count++], peer, flow);
        }
    }
    return true;
}

static int by_key(const void *a, const void *b)
{
    return strcmp(((const struct top_row *)a)->key, ((const struct top_row *)b)->key);
}

static int by_rank(const void *a, const void *b)
{
    const struct top_row *one = a;
    const struct top_row *other = b;

    if (one->rank != other->rank)
        return one->rank > other->rank ? -1 : 1;
    if (one->kind == TOP_FLOW && one->total.plain != other->total.plain)
        return one->total.plain > other->total.plain ? -1 : 1;
    return by_key(a, b);
}

static void continue_line(struct top_line *line, const struct top_line *before)
{
    double datagrams = line->datagrams - before->datagrams;
    double resent = line->resent - before->resent;

    if (datagrams > 0 && resent > 0)
        line->resent_share = MIN(resent / datagrams, 1);
}

static struct top_amount rate_between(struct top_amount before, struct top_amount now,
                                      double seconds)
{
    return (struct top_amount){
        .plain = (now.plain - before.plain) / seconds,
        .wire = (now.wire - before.wire) / seconds,
        .passed = (now.passed - before.passed) / seconds,
        .detoured = (now.detoured - before.detoured) / seconds,
        .detoured_coded = (now.detoured_coded - before.detoured_coded) / seconds,
    };
}

/* A row that is new, or whose counters began again, stays as it was read. */
static void continue_row(struct top_row *row, const struct top_row *before, double seconds)
{
    if (!before || row->total.plain < before->total.plain || row->total.wire < before->total.wire)
        return;
    memcpy(row->rates + 1, before->rates, sizeof row->rates - sizeof row->rates[0]);
    row->rates[0] = rate_between(before->total, row->total, seconds);
    row->has_rate = true;
    continue_line(&row->line, &before->line);
}

static double traffic(const struct top_row *row)
{
    return row->rates[0].plain + row->rates[0].detoured;
}

static void put_busiest_first(struct top_rates *rates)
{
    struct top_row *flows = rates->rows + rates->peer_rows;

    for (struct top_row *pair = rates->rows; pair < flows; pair += 2)
        pair[0].rank = pair[1].rank = traffic(&pair[0]) + traffic(&pair[1]);
    for (struct top_row *flow = flows; flow < rates->rows + rates->count; flow++)
        flow->rank = flow->rates[0].plain;
    qsort(rates->rows, rates->peer_rows, sizeof *flows, by_rank);
    qsort(flows, rates->count - rates->peer_rows, sizeof *flows, by_rank);
}

static void read_store(struct top_rates *rates, const json_t *stats)
{
    const char *trouble = NULL;

    if (stats_store_here(stats) != STATS_STORE_ON)
        return;
    if (!stats_store_works(stats))
        trouble = stats_text(stats, "store.state");
    else if (json_is_true(stats_get(stats, "store.too_small")))
        trouble = "too small";
    else if (json_is_true(stats_get(stats, "store.too_slow")))
        trouble = "too slow";

    rates->store_is_troubled = trouble != NULL;
    if (trouble)
        set_text(rates->store, sizeof rates->store, "store %s", trouble);
    else
        set_text(rates->store, sizeof rates->store, "store %s of %s",
                 human_bytes(stats_number(stats, "store.used_bytes")).text,
                 human_bytes(stats_number(stats, "store.size_bytes")).text);
}

bool top_rates_update(struct top_rates *rates, const json_t *stats)
{
    struct top_rates next = {
        .uptime = stats_number(stats, "uptime_seconds"),
        .cache_used = stats_number(stats, "cache.used_bytes"),
        .cache_size = stats_number(stats, "cache.size_bytes"),
    };
    const size_t size = sizeof *next.rows;

    set_text(next.interface, sizeof next.interface, "%s", stats_text(stats, "interface"));
    read_store(&next, stats);
    if (!read_rows(&next, stats_get(stats, "peers")))
        return false;

    if (rates->rows && next.uptime > rates->uptime) {
        qsort(rates->rows, rates->count, size, by_key);
        for (struct top_row *row = next.rows; row < next.rows + next.count; row++)
            continue_row(row, bsearch(row, rates->rows, rates->count, size, by_key),
                         next.uptime - rates->uptime);
    }
    put_busiest_first(&next);

    top_rates_free(rates);
    *rates = next;
    return true;
}

void top_rates_free(struct top_rates *rates)
{
    free(rates->rows);
    *rates = (struct top_rates){0};
}
