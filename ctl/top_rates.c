#include "ctl/top_rates.h"

#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/stats.h"
#include "ctl/diagnosis.h"

enum {
    RANK_SAMPLES = 5, /* rows move by this many samples together, so that they do not flicker */
    FLOW_BYTES_MIN = 1024, /* hides the chatter of neighbour discovery */
    END_SIZE = 56,
};

/* In ASCII a byte is a column. */
static void set_text(char text[TOP_LABEL_SIZE], const char *from)
{
    snprintf(text, TOP_LABEL_SIZE, "%s", from);
    for (; *text; text++) {
        if (*text < ' ' || *text > '~')
            *text = '?';
    }
}

static void read_direction(struct top_row *row, const json_t *peer, enum top_kind kind)
{
    const json_t *counters = stats_get(peer, kind == TOP_SENT ? "tx" : "rx");

    row->kind = kind;
    row->total.plain = stats_number(counters, "plain_bytes");
    row->total.wire = stats_number(counters, "wire_bytes");
    set_text(row->label, stats_text(peer, "name"));
    set_text(row->short_label, row->label);
    set_text(row->down, stats_peer_is_up(peer) ? "" : diagnosis_of_state(peer).cause);
    snprintf(row->key, sizeof row->key, "%.64s %u", stats_text(peer, "name"), kind);
}

static void format_end(char text[END_SIZE], const char *address, double port)
{
    if (port == 0)
        snprintf(text, END_SIZE, "%s", address);
    else
        snprintf(text, END_SIZE, strchr(address, ':') ? "[%s]:%.0f" : "%s:%.0f", address, port);
}

static void read_flow(struct top_row *row, const json_t *peer, const json_t *flow)
{
    double number = stats_number(flow, "protocol");
    const char *protocol = number == IPPROTO_TCP ? "tcp" : number == IPPROTO_UDP ? "udp" : "ip";
    const char *mark = json_is_true(stats_get(flow, "encrypted")) ? "*" : "";
    double source_port = stats_number(flow, "source_port");
    double destination_port = stats_number(flow, "destination_port");
    char source[END_SIZE];
    char destination[END_SIZE];
    char text[TOP_LABEL_SIZE];

    row->kind = TOP_FLOW;
    row->total.plain = stats_number(flow, "plain_bytes");
    row->total.wire = stats_number(flow, "encoded_bytes");
    format_end(source, stats_text(flow, "source"), source_port);
    format_end(destination, stats_text(flow, "destination"), destination_port);

    snprintf(text, sizeof text, "%s%s %s", protocol, mark,
             source_port < destination_port ? source : destination);
    set_text(row->short_label, text);
    snprintf(text, sizeof text, "%s%s %s > %s", protocol, mark, source, destination);
    set_text(row->label, text);
    snprintf(row->key, sizeof row->key, "%.64s %.0f %s %s", stats_text(peer, "name"), number,
             source, destination);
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

/* A row that is new, or whose counters began again, has no rate yet. */
static void continue_row(struct top_row *row, const struct top_row *before, double seconds)
{
    if (!before || row->total.plain < before->total.plain || row->total.wire < before->total.wire)
        return;
    memcpy(row->rates + 1, before->rates, sizeof row->rates - sizeof row->rates[0]);
    row->rates[0].plain = (row->total.plain - before->total.plain) / seconds;
    row->rates[0].wire = (row->total.wire - before->total.wire) / seconds;
    for (size_t i = 0; i < RANK_SAMPLES; i++)
        row->rank += row->rates[i].plain;
}

bool top_rates_update(struct top_rates *rates, const json_t *stats)
{
    struct top_rates next = {
        .uptime = stats_number(stats, "uptime_seconds"),
        .cache_used = stats_number(stats, "cache.used_bytes"),
        .cache_size = stats_number(stats, "cache.size_bytes"),
    };
    const size_t size = sizeof *next.rows;

    set_text(next.interface, stats_text(stats, "interface"));
    if (!read_rows(&next, stats_get(stats, "peers")))
        return false;

    if (rates->rows && next.uptime > rates->uptime) {
        qsort(rates->rows, rates->count, size, by_key);
        for (struct top_row *row = next.rows; row < next.rows + next.count; row++)
            continue_row(row, bsearch(row, rates->rows, rates->count, size, by_key),
                         next.uptime - rates->uptime);
    }
    for (struct top_row *pair = next.rows; pair < next.rows + next.peer_rows; pair += 2)
        pair[0].rank = pair[1].rank = pair[0].rank + pair[1].rank;
    qsort(next.rows, next.peer_rows, size, by_rank);
    qsort(next.rows + next.peer_rows, next.count - next.peer_rows, size, by_rank);

    top_rates_free(rates);
    *rates = next;
    return true;
}

void top_rates_free(struct top_rates *rates)
{
    free(rates->rows);
    *rates = (struct top_rates){0};
}
