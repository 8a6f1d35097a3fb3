#include "common/metrics.h"

#include <string.h>

#include "common/stats.h"
#include "libre/base/counters.h"

enum {
    NAME_SIZE = 96,
};

/* The members of a peer that hold the same fields, and the label that tells them apart. */
struct sides {
    const char *label;
    const char *parent;
    const char *members[2];
};

struct metric {
    const char *name; /* a counter's ends in _total */
    const char *path;
    const char *help;
    const struct sides *sides;
    double divisor; /* to the base unit, or 0 */
};

struct label {
    const char *name;
    const char *value;
};

static const struct sides directions = {"direction", "", {"tx", "rx"}};
static const struct sides filters = {"filter", "summary.", {"published", "received"}};

static const struct metric daemon_metrics[] = {
    {"uptime_seconds", "uptime_seconds", .help = "Time since the daemon started"},
    {"mtu_bytes", "mtu", .help = "MTU of the device"},
    {"workers", "workers", .help = "Threads that carry data"},
    {"relay", "relay", .help = "Whether this host forwards between its peers"},
    {"cache_size_bytes", "cache.size_bytes", .help = "Most memory that the cache may take"},
    {"cache_used_bytes", "cache.used_bytes", .help = "Memory that the cache holds"},
    {"store_size_bytes", "store.size_bytes", .help = "Most disk space that the store may take"},
    {"store_used_bytes", "store.used_bytes", .help = "Disk space that the store takes"},
    {"store_plain_bytes", "store.plain_bytes", .help = "Traffic that the store holds"},
    {"store_pages", "store.pages", .help = "Pages that the store holds"},
    {"store_segments", "store.segments", .help = "Files that hold the store's pages"},
    {"store_index_bytes", "store.index_bytes", .help = "Memory for the store's index"},
    {"store_age_seconds", "store.age_seconds", .help = "Age of the store's oldest segment"},
    {"store_written_pages_total", "store.written_pages", .help = "Pages written to the store"},
    {"store_skipped_pages_total", "store.skipped_pages",
     .help = "Pages not stored because the disk was behind"},
    {"store_failed_pages_total", "store.failed_pages", .help = "Pages that could not be written"},
    {"store_read_pages_total", "store.read_pages", .help = "Pages read from the store"},
    {"store_damaged_pages_total", "store.damaged_pages", .help = "Pages found to be damaged"},
    {"store_evicted_bytes_total", "store.evicted_bytes", .help = "Bytes evicted from the store"},
    {"store_returned_bytes_total", "store.returned_bytes",
     .help = "Bytes that came again after their eviction"},
    {"store_too_small", "store.too_small", .help = "Whether a larger store would save more"},
    {"store_too_slow", "store.too_slow", .help = "Whether the store falls behind the traffic"},
    {"unknown_datagrams_total", "drops.unknown_datagrams", .help = "Datagrams of no session"},
    {"refused_connections_total", "drops.refused_connections",
     .help = "Control connections refused"},
    {"unroutable_frames_total", "drops.unroutable_frames", .help = "Frames for no peer"},
    {"looped_frames_total", "drops.looped_frames",
     .help = "Underlay packets routed into the overlay"},
    {"malformed_frames_total", "drops.malformed_frames", .help = "Frames that could not be read"},
    {0},
};

static const struct metric peer_metrics[] = {
    {"peer_control_up", "control", .help = "Whether the control connection is up"},
    {"peer_store", "store", .help = "Whether the peer has a store"},
    {"peer_state_seconds", "state_seconds", .help = "Time since the peer went up or down"},
    {"peer_sessions_total", "sessions", .help = "Handshakes completed"},
    {"peer_way_changes_total", "way.changes", .help = "Changes of the way that data takes"},
    {"peer_rtt_seconds", "rtt_ms", "Round-trip time", .divisor = 1000},
    {"peer_loss_ratio", "loss", .help = "Recent share of datagrams lost"},
    {"peer_datagram_size_bytes", "datagram_size", .help = "Largest UDP payload on the path"},
    {"peer_line_rate_bytes_per_second", "line.rate_bytes_per_second",
     .help = "Measured rate of the line towards the peer"},
    {"peer_line_filled", "line.filled",
     .help = "Whether traffic has filled the line, so that its rate is more than a lower bound"},
    {"peer_line_bandwidth_bytes_per_second", "line.bandwidth_bytes_per_second",
     .help = "Configured ceiling on what is sent"},
    {"peer_line_queue_bytes", "line.queue_bytes", .help = "Bytes that wait to be sent"},
    {"peer_line_queue_delay_seconds", "line.queue_delay_ms",
     "Time that frames lately waited to be sent", .divisor = 1000},
    {"peer_line_resends", "line.resends", .help = "Whether lost datagrams are sent again"},
    {"peer_cache_bytes", "cache_bytes", "History held", .sides = &directions},
    {"peer_cache_limit_bytes", "cache_limit_bytes", "History granted", .sides = &directions},
    {"peer_history_bytes", "tx.history_bytes", .help = "History sent, without its index"},
    {"peer_history_room_bytes", "tx.history_room_bytes", .help = "Room for it on this host"},
    {"peer_history_grant_bytes", "tx.history_grant_bytes", .help = "Room for it on the peer"},
    {"peer_filter_size_bytes", "size_bytes", "Size of the summary's filter", .sides = &filters},
    {"peer_filter_pieces", "pieces", "Pieces in the filter", .sides = &filters},
    {"peer_filter_fill_ratio", "fill", "Share of the filter's bits set", .sides = &filters},
    {"peer_filter_age_seconds", "age_seconds", "Time since the filter changed", .sides = &filters},
    {0},
};

static void write_heading(const char *name, const char *help, FILE *out)
{
    const char *last_word = strrchr(name, '_');
    bool counter = last_word && strcmp(last_word, "_total") == 0;

    fprintf(out, "# HELP retap_%s %s.\n", name, help);
    fprintf(out, "# TYPE retap_%s %s\n", name, counter ? "counter" : "gauge");
}

static void write_label(const char *name, const char *value, FILE *out)
{
    fprintf(out, "%s=\"", name);
    for (; *value; value++) {
        if (strchr("\"\\\n", *value))
            fprintf(out, "\\%c", *value == '\n' ? 'n' : *value);
        else
            fputc((unsigned char)*value < ' ' ? '?' : *value, out);
    }
    fputc('"', out);
}

/* All of a sample but its value. `labels` end with one without a name. */
static void write_series(const json_t *stats, const char *name, const struct label *labels,
                         FILE *out)
{
    fprintf(out, "retap_%s{", name);
    write_label("interface", stats_text(stats, "interface"), out);
    for (; labels->name; labels++) {
        fputc(',', out);
        write_label(labels->name, labels->value, out);
    }
    fputs("} ", out);
}

static void write_sample(const json_t *stats, const struct metric *metric, const json_t *value,
                         const struct label *labels, FILE *out)
{
    if (!json_is_number(value) && !json_is_boolean(value))
        return;
    write_series(stats, metric->name, labels, out);
    if (json_is_boolean(value))
        fprintf(out, "%d\n", json_is_true(value));
    else if (metric->divisor != 0)
        fprintf(out, "%g\n", json_number_value(value) / metric->divisor);
    else if (json_is_integer(value))
        fprintf(out, "%" JSON_INTEGER_FORMAT "\n", json_integer_value(value));
    else
        fprintf(out, "%.15g\n", json_real_value(value));
}

static void write_peer_metric(const json_t *stats, const struct metric *metric, FILE *out)
{
    const struct sides *sides = metric->sides;
    const json_t *peer;
    size_t index;

    write_heading(metric->name, metric->help, out);
    json_array_foreach(stats_get(stats, "peers"), index, peer)
    {
        struct label labels[3] = {{"peer", stats_text(peer, "name")}};

        if (!sides)
            write_sample(stats, metric, stats_get(peer, metric->path), labels, out);
        for (size_t side = 0; sides && side < 2; side++) {
            char path[NAME_SIZE];

            snprintf(path, sizeof path, "%s%s.%s", sides->parent, sides->members[side],
                     metric->path);
            labels[1] = (struct label){sides->label, sides->members[side]};
            write_sample(stats, metric, stats_get(peer, path), labels, out);
        }
    }
}

static void write_identity(const json_t *stats, FILE *out)
{
    const struct label labels[] = {
        {"version", stats_text(stats, "version")},
        {"mode", stats_text(stats, "mode")},
        {0},
    };

    write_heading("info", "Version and mode of the daemon", out);
    write_series(stats, "info", labels, out);
    fputs("1\n", out);
}

static void write_store_state(const json_t *stats, FILE *out)
{
    static const char *const states[] = {"loading",     "ready", "failing",
                                         "unavailable", "hung",  NULL};

    write_heading("store_state", "Whether the store is in this state", out);
    if (!json_is_object(stats_get(stats, "store")))
        return;
    for (const char *const *state = states; *state; state++) {
        const struct label labels[] = {{"state", *state}, {0}};

        write_series(stats, "store_state", labels, out);
        fprintf(out, "%d\n", stats_says(stats, "store.state", *state));
    }
}

static void write_up(const json_t *stats, const char *name, const json_t *peer, FILE *out)
{
    const struct label labels[] = {{"peer", stats_text(peer, "name")}, {0}};

    write_series(stats, name, labels, out);
    fprintf(out, "%d\n", stats_peer_is_up(peer));
}

static void write_way(const json_t *stats, const char *name, const json_t *peer, FILE *out)
{
    const struct label labels[] = {
        {"peer", stats_text(peer, "name")},
        {"kind", stats_text(peer, "way.kind")},
        {"relay", stats_text(peer, "way.relay")},
        {0},
    };

    if (!json_is_string(stats_get(peer, "way.kind")))
        return;
    write_series(stats, name, labels, out);
    fputs("1\n", out);
}

static void write_relays(const json_t *stats, const char *name, const json_t *peer, FILE *out)
{
    const json_t *relay;
    size_t index;

    json_array_foreach(stats_get(peer, "way.relays"), index, relay)
    {
        const struct label labels[] = {
            {"peer", stats_text(peer, "name")},
            {"relay", stats_text(relay, "name")},
            {0},
        };

        write_series(stats, name, labels, out);
        fprintf(out, "%d\n", stats_says(relay, "state", "ready"));
    }
}

/* What the stats give as words. */
static void write_peer_states(const json_t *stats, FILE *out)
{
    static const struct state {
        const char *name;
        const char *help;
        void (*write)(const json_t *stats, const char *name, const json_t *peer, FILE *out);
    } states[] = {
        {"peer_up", "Whether the peer has a session", write_up},
        {"peer_way", "The way that data takes to the peer", write_way},
        {"peer_relay_ready", "Whether this relay can reach the peer", write_relays},
        {0},
    };
    const json_t *peers = stats_get(stats, "peers");

    for (const struct state *state = states; state->name; state++) {
        write_heading(state->name, state->help, out);
        for (size_t i = 0; i < json_array_size(peers); i++)
            state->write(stats, state->name, json_array_get(peers, i), out);
    }
}

/* "summary" is one of Prometheus's types, which promtool allows in no name. */
static void name_counter(const char *counter, char name[NAME_SIZE])
{
    size_t length = strlen("summary");

    if (strncmp(counter, "summary", length) == 0)
        snprintf(name, NAME_SIZE, "peer_filter%s_total", counter + length);
    else
        snprintf(name, NAME_SIZE, "peer_%s_total", counter);
}

void metrics_write(const json_t *stats, FILE *out)
{
    write_identity(stats, out);
    for (const struct metric *metric = daemon_metrics; metric->name; metric++) {
        write_heading(metric->name, metric->help, out);
        write_sample(stats, metric, stats_get(stats, metric->path), &(struct label){0}, out);
    }
    write_store_state(stats, out);

    write_peer_states(stats, out);
    for (const struct metric *metric = peer_metrics; metric->name; metric++)
        write_peer_metric(stats, metric, out);
    for (const struct re_counter *counter = re_counter_table; counter->name; counter++) {
        char name[NAME_SIZE];
        const struct metric metric = {name, counter->name, counter->help, .sides = &directions};

        name_counter(counter->name, name);
        write_peer_metric(stats, &metric, out);
    }
}
