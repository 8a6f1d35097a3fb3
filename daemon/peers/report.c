#include "daemon/peers/report.h"

#include <arpa/inet.h>
#include <stdlib.h>

#include "common/address.h"
#include "daemon/data/departure.h"
#include "daemon/data/link.h"
#include "daemon/data/plane.h"
#include "daemon/peers/connection.h"
#include "daemon/peers/deputies.h"
#include "daemon/peers/health.h"
#include "daemon/peers/way_text.h"
#include "daemon/system/clock.h"

enum {
    FLOWS_SHOWN = 10,
    ENDPOINT_TEXT_SIZE = CONFIG_HOST_SIZE + sizeof "[]:65535",
};

#define FLOW_AGE_MAX (30 * RE_SECOND)

struct direction {
    struct re_counters counters;
    uint32_t pages;
    uint32_t page_limit;
    struct re_filter_totals filters; /* those that travel in this direction */
    struct re_unsaved unsaved;
};

/* In pages, without the index and the filters that share the sender's part of the cache. */
struct sent_history {
    uint32_t used;
    uint32_t room;
    uint32_t grant;
};

struct line_state {
    double rate;
    bool filled;
    bool resends;
    size_t queue_bytes;
    re_time queue_delay;
};

/* Copied in a short pause; JSON takes far longer to build. */
struct snapshot {
    struct direction tx;
    struct direction rx;
    struct sent_history history;
    struct line_state line;
    const char *reason;
    const char *cipher;
    struct destination destination;
    re_time round_trip;
    double loss;
    size_t datagram_size;
    struct deputy_figures *deputies; /* NULL for none */
    size_t flow_count;
    struct re_flow_load flows[FLOWS_SHOWN];
};

static void copy_sender(const struct re_sender *sender, re_time now, struct snapshot *snapshot)
{
    const struct re_history *history = &sender->encoder.history;
    const struct re_window *window = &re_courier_pacer(&sender->courier)->window;

    snapshot->history.used = history->count;
    snapshot->history.room = history->limit - RE_MIN(history->limit, history->index.count);
    snapshot->tx.pages = re_sender_used(sender);
    snapshot->rx.filters = re_summary_totals(&sender->encoder.summary);
    snapshot->line = (struct line_state){
        .rate = window->line_rate,
        .filled = window->filled,
        .resends = sender->courier.receipts,
        .queue_bytes = sender->queue.bytes,
        .queue_delay = re_queue_delay(&sender->queue, now),
    };
    snapshot->round_trip = sender->path.round_trip;
    snapshot->datagram_size = sender->path.size;
    snapshot->loss = re_loss_rate(&sender->loss);
    snapshot->flow_count = re_flows_busiest(&sender->flows, now - RE_MIN(now, FLOW_AGE_MAX), now,
                                            snapshot->flows, FLOWS_SHOWN);
}

static void copy_peer(const struct peer *peer, re_time now, struct snapshot *snapshot)
{
    struct link *link = peer->link;

    snapshot->reason = peer->up ? NULL : health_reason(peer);
    snapshot->deputies = deputies_copy(peer, now);
    if (link == NULL)
        return;
    link_count_stream(link);
    snapshot->tx.counters = link->tx.counters;
    snapshot->tx.counters.dropped_frames += link->overflowed;
    snapshot->tx.counters.unrelayed_datagrams += link->unconsigned;
    snapshot->tx.page_limit = RE_MIN(peer->sent_pages.limit, peer->their_grant);
    snapshot->history.grant = peer->their_grant;
    snapshot->tx.filters = re_published_totals(&peer->summaries.publisher, &peer->domain->catalog);
    snapshot->tx.unsaved = link->tx.unsaved;
    snapshot->rx.unsaved = link->rx.intake.unsaved;
    snapshot->rx.counters = link->rx.counters;
    snapshot->rx.pages = link_mirror(link)->used;
    snapshot->rx.page_limit = peer->held_pages.limit;
    snapshot->destination = link->tx.destination;
    if (departure_is_ready(link))
        snapshot->cipher = re_cipher_names[link->tx.sealer.keys.secrets.cipher];
    if (link->tx.sender != NULL)
        copy_sender(link->tx.sender, now, snapshot);
}

static void add_control(struct re_counters *counters, uint64_t bytes, uint64_t summary_bytes)
{
    counters->control_bytes = bytes;
    counters->summary_bytes = summary_bytes;
    counters->wire_bytes += bytes;
}

static double seconds_since(re_time then, re_time now)
{
    return (double)(now - RE_MIN(now, then)) / RE_SECOND;
}

/* These return NULL without memory, which makes the json_pack() that takes them fail too. */

static json_t *write_pages(uint32_t pages)
{
    return json_integer((json_int_t)pages * RE_PAGE_SIZE);
}

static json_t *unless_failed(json_t *object, int failed)
{
    if (failed == 0)
        return object;
    json_decref(object);
    return NULL;
}

static json_t *merge(json_t *object, json_t *members)
{
    int failed = json_object_update(object, members);

    json_decref(members);
    return unless_failed(object, failed);
}

static json_t *write_direction(const struct direction *direction, enum re_direction which)
{
    json_t *object = json_object();
    int failed = 0;

    for (const struct re_counter *counter = re_counter_table; counter->name != NULL; counter++)
        if (counter->directions & which)
            failed |= json_object_set_new(
                object, counter->name,
                json_integer((json_int_t)re_counter_value(&direction->counters, counter)));
    failed |= json_object_set_new(object, "cache_bytes", write_pages(direction->pages));
    failed |= json_object_set_new(object, "cache_limit_bytes", write_pages(direction->page_limit));
    return unless_failed(object, failed);
}

static json_t *write_sent(const struct snapshot *snapshot)
{
    const struct sent_history *history = &snapshot->history;

    return merge(write_direction(&snapshot->tx, RE_TX),
                 json_pack("{s:o, s:o, s:o}", "history_bytes", write_pages(history->used),
                           "history_room_bytes", write_pages(history->room), "history_grant_bytes",
                           write_pages(history->grant)));
}

static json_t *write_filters(const struct re_filter_totals *filters, double age)
{
    if (filters->size == 0)
        return json_null();
    return json_pack("{s:I, s:I, s:f, s:f}", "size_bytes", (json_int_t)filters->size, "pieces",
                     (json_int_t)filters->pieces, "fill",
                     (double)filters->set_bits / (8.0 * (double)filters->size), "age_seconds", age);
}

static json_t *write_rate(uint64_t rate)
{
    return rate != 0 ? json_integer((json_int_t)rate) : json_null();
}

static json_t *write_line(const struct line_state *line, uint64_t bandwidth)
{
    /* clang-format off */
    return json_pack(
        "{s:o, s:b, s:o, s:I, s:f, s:b}",
        "rate_bytes_per_second", write_rate((uint64_t)line->rate),
        "filled", line->filled,
        "bandwidth_bytes_per_second", write_rate(bandwidth),
        "queue_bytes", (json_int_t)line->queue_bytes,
        "queue_delay_ms", (double)line->queue_delay / RE_MILLISECOND,
        "resends", line->resends);
    /* clang-format on */
}

static json_t *write_flow(const struct re_flow_load *flow)
{
    const struct re_flow_key *key = &flow->key;
    int family = key->version == 4 ? AF_INET : AF_INET6;
    char source[INET6_ADDRSTRLEN];
    char destination[INET6_ADDRSTRLEN];

    inet_ntop(family, key->source, source, sizeof source);
    inet_ntop(family, key->destination, destination, sizeof destination);
    /* clang-format off */
    return json_pack(
        "{s:i, s:s, s:i, s:s, s:i, s:I, s:I, s:I, s:I, s:b}",
        "protocol", key->protocol,
        "source", source,
        "source_port", key->source_port,
        "destination", destination,
        "destination_port", key->destination_port,
        "plain_bytes", (json_int_t)flow->total.plain,
        "encoded_bytes", (json_int_t)flow->total.encoded,
        "plain_bytes_per_second", (json_int_t)flow->per_second.plain,
        "encoded_bytes_per_second", (json_int_t)flow->per_second.encoded,
        "encrypted", flow->encrypted);
    /* clang-format on */
}

static json_t *write_flows(const struct snapshot *snapshot)
{
    json_t *flows = json_array();

    for (size_t i = 0; i < snapshot->flow_count; i++)
        json_array_append_new(flows, write_flow(&snapshot->flows[i]));
    return flows;
}

static json_t *write_unsaved(struct re_unsaved *unsaved)
{
    size_t count = re_unsaved_sort(unsaved);
    json_t *list = json_array();

    for (size_t i = 0; i < count; i++) {
        const struct re_service *service = &unsaved->entries[i].service;

        /* clang-format off */
        json_array_append_new(list, json_pack(
            "{s:s, s:i, s:i, s:I}",
            "kind", re_kind_names[service->kind],
            "protocol", service->protocol,
            "port", service->port,
            "plain_bytes", (json_int_t)unsaved->entries[i].bytes));
        /* clang-format on */
    }
    return list;
}

/* Where datagrams last went; before the first session, what is configured; or NULL. */
static const char *format_endpoint(const struct peer *peer, const struct udp_route *route,
                                   char text[ENDPOINT_TEXT_SIZE])
{
    const struct config_endpoint *endpoint = &peer->config->endpoint;
    struct sockaddr_storage address = udp_route_remote(route);

    if (address.ss_family != AF_UNSPEC)
        address_format(&address, text);
    else if (endpoint->host[0] != '\0')
        snprintf(text, ENDPOINT_TEXT_SIZE, strchr(endpoint->host, ':') ? "[%s]:%u" : "%s:%u",
                 endpoint->host, endpoint->port);
    else
        return NULL;
    return text;
}

static json_t *write_peer(const struct peer *peer, struct snapshot *snapshot, re_time now)
{
    const struct peer_summaries *summaries = &peer->summaries;
    const char *group = peer->config->share_group;
    const char *site = peer->config->site;
    struct tcp_traffic control = connection_traffic(peer);
    bool explained = snapshot->reason != NULL && snapshot->reason == peer->trouble.reason;
    char endpoint[ENDPOINT_TEXT_SIZE];
    char key[KEY_TEXT_SIZE];
    json_t *object;

    key_format(peer->config->public_key.bytes, key);
    add_control(&snapshot->tx.counters, control.sent_bytes, summaries->sent_bytes);
    add_control(&snapshot->rx.counters, control.received_bytes, summaries->read_bytes);
    /* clang-format off */
    object = json_pack(
        "{s:s, s:s, s:s?, s:s?, s:s?, s:s, s:f, s:b, s:I, s:s?, s:s?, s:s?, s:f, s:f, s:I, s:b,"
        " s:b, s:o, s:o, s:o, s:o, s:o, s:{s:o, s:o}, s:{s:o, s:o}, s:o}",
        "name", peer->config->name,
        "public_key", key,
        "share_group", *group != '\0' ? group : NULL,
        "site", *site != '\0' ? site : NULL,
        "endpoint", format_endpoint(peer, &snapshot->destination.route, endpoint),
        "state", peer->up ? "up" : "down",
        "state_seconds", seconds_since(peer->state_began, now),
        "control", connection_in_use(peer) != NULL,
        "sessions", (json_int_t)peer->sessions,
        "reason", snapshot->reason,
        "detail", explained ? peer->trouble.detail.text : NULL,
        "cipher", snapshot->cipher,
        "rtt_ms", (double)snapshot->round_trip / RE_MILLISECOND,
        "loss", snapshot->loss,
        "datagram_size", (json_int_t)snapshot->datagram_size,
        "udp_gso", snapshot->destination.gso,
        "store", peer->has_store,
        "way", way_report(peer, snapshot->cipher != NULL),
        "deputies", deputies_report(snapshot->deputies),
        "line", write_line(&snapshot->line, peer->config->bandwidth),
        "tx", write_sent(snapshot),
        "rx", write_direction(&snapshot->rx, RE_RX),
        "summary",
            "published", write_filters(&snapshot->tx.filters, seconds_since(summaries->last_sent, now)),
            "received", write_filters(&snapshot->rx.filters, seconds_since(summaries->last_read, now)),
        "unsaved",
            "tx", write_unsaved(&snapshot->tx.unsaved),
            "rx", write_unsaved(&snapshot->rx.unsaved),
        "flows", write_flows(snapshot));
    /* clang-format on */
    return merge(object, reach_report(peer));
}

json_t *report_peers(const struct peers *peers)
{
    struct snapshot *snapshots = calloc(peers->count + 1, sizeof *snapshots);
    json_t *list = snapshots != NULL ? json_array() : NULL;
    re_time now;

    plane_pause(peers->plane);
    now = clock_now();
    for (size_t i = 0; list != NULL && i < peers->count; i++)
        copy_peer(peers->list[i], now, &snapshots[i]);
    plane_resume(peers->plane);
    for (size_t i = 0; list != NULL && i < peers->count; i++) {
        if (json_array_append_new(list, write_peer(peers->list[i], &snapshots[i], now)) != 0) {
            json_decref(list);
            list = NULL;
        }
    }
    for (size_t i = 0; snapshots != NULL && i < peers->count; i++)
        free(snapshots[i].deputies);
    free(snapshots);
    return list;
}

struct report_totals report_totals(const struct peers *peers)
{
    struct report_totals totals = {0};

    for (size_t i = 0; i < peers->count; i++) {
        const struct peer *peer = peers->list[i];
        struct tcp_traffic control = connection_traffic(peer);

        totals.up += peer->up;
        totals.unreachable +=
            peer->up && (peer->reach.here != OBSTACLE_NONE || peer->reach.there != OBSTACLE_NONE);
        totals.wire_bytes += control.sent_bytes + control.received_bytes;
    }
    plane_pause(peers->plane);
    for (size_t i = 0; i < peers->count; i++) {
        const struct link *link = peers->list[i]->link;

        if (link == NULL)
            continue;
        totals.plain_bytes +=
            re_counters_crossed(&link->tx.counters) + re_counters_crossed(&link->rx.counters);
        totals.wire_bytes += link->tx.counters.wire_bytes + link->rx.counters.wire_bytes;
    }
    plane_resume(peers->plane);
    return totals;
}
