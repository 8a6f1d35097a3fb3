#include "common/metrics.h"

#include <string.h>

#include "common/metrics_table.h"
#include "common/stats.h"
#include "libre/base/counters.h"

enum {
    NAME_SIZE = 96,
};

struct label {
    const char *name;
    const char *value;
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

static void write_site(const json_t *stats, FILE *out)
{
    const struct label labels[] = {{"site", stats_text(stats, "site")}, {0}};

    write_heading("site", "The site of this host", out);
    if (!labels[0].value[0])
        return;
    write_series(stats, "site", labels, out);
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

static void write_peer_site(const json_t *stats, const char *name, const json_t *peer, FILE *out)
{
    const struct label labels[] = {
        {"peer", stats_text(peer, "name")},
        {"site", stats_text(peer, "site")},
        {0},
    };

    if (!labels[1].value[0])
        return;
    write_series(stats, name, labels, out);
    fputs("1\n", out);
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
        {"peer_site", "The site of the peer", write_peer_site},
        {0},
    };
    const json_t *peers = stats_get(stats, "peers");

    for (const struct state *state = states; state->name; state++) {
        write_heading(state->name, state->help, out);
        for (size_t i = 0; i < json_array_size(peers); i++)
            state->write(stats, state->name, json_array_get(peers, i), out);
    }
}

static void write_third_hosts(const json_t *stats, const struct third_host_metric *third,
                              const json_t *peer, FILE *out)
{
    const struct metric *metric = &third->metric;
    const json_t *host;
    size_t index;

    json_array_foreach(stats_get(peer, third->list), index, host)
    {
        const struct label labels[] = {
            {"peer", stats_text(peer, "name")},
            {third->label, stats_text(host, "name")},
            {0},
        };
        const json_t *value = metric->path ? stats_get(host, metric->path)
                                           : json_boolean(stats_says(host, "state", "ready"));

        write_sample(stats, metric, value, labels, out);
    }
}

static void write_third_host_metrics(const json_t *stats, FILE *out)
{
    const json_t *peers = stats_get(stats, "peers");

    for (const struct third_host_metric *third = metrics_of_third_hosts; third->list; third++) {
        write_heading(third->metric.name, third->metric.help, out);
        for (size_t i = 0; i < json_array_size(peers); i++)
            write_third_hosts(stats, third, json_array_get(peers, i), out);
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
    for (const struct metric *metric = metrics_of_daemon; metric->name; metric++) {
        write_heading(metric->name, metric->help, out);
        write_sample(stats, metric, stats_get(stats, metric->path), &(struct label){0}, out);
    }
    write_store_state(stats, out);
    write_site(stats, out);

    write_peer_states(stats, out);
    write_third_host_metrics(stats, out);
    for (const struct metric *metric = metrics_of_peers; metric->name; metric++)
        write_peer_metric(stats, metric, out);
    for (const struct re_counter *counter = re_counter_table; counter->name; counter++) {
        char name[NAME_SIZE];
        const struct metric metric = {name, counter->name, counter->help,
                                      .sides = &metrics_directions};

        name_counter(counter->name, name);
        write_peer_metric(stats, &metric, out);
    }
}
