#include "ctl/analyze/report.h"

#include <arpa/inet.h>

#include "libre/base/util.h"

enum {
    ROWS_MAX = 100,
    NAME_SIZE = 2 * INET6_ADDRSTRLEN + 8,
};

typedef void row_namer(const struct re_flow_key *key, char name[NAME_SIZE]);

static json_int_t integer(uint64_t value)
{
    return (json_int_t)RE_MIN(value, (uint64_t)INT64_MAX);
}

static double share(double part, uint64_t whole)
{
    return whole > 0 ? part / (double)whole : 0;
}

static double savings(struct amount amount)
{
    return share((double)amount.plain_bytes - (double)amount.output_bytes, amount.plain_bytes);
}

/* Takes `item`. Leaves `*array` NULL once memory has run out. */
static void append(json_t **array, json_t *item)
{
    if (json_array_append_new(*array, item) != 0) {
        json_decref(*array);
        *array = NULL;
    }
}

static void append_row(json_t **rows, const char *name, struct amount amount)
{
    if (amount.plain_bytes > 0)
        append(rows,
               json_pack("{ss sI sI sf}", "name", name, "plain_bytes", integer(amount.plain_bytes),
                         "output_bytes", integer(amount.output_bytes), "savings", savings(amount)));
}

/* TCP and UDP as a `bypass` rule would name them. */
static void name_port(const struct re_flow_key *key, char name[NAME_SIZE])
{
    if (key->version == 0)
        snprintf(name, NAME_SIZE, "not IP");
    else if (key->protocol == RE_TCP || key->protocol == RE_UDP)
        snprintf(name, NAME_SIZE, "%s/%u", key->protocol == RE_TCP ? "tcp" : "udp",
                 key->destination_port);
    else if (key->protocol == IPPROTO_ICMP || key->protocol == IPPROTO_ICMPV6)
        snprintf(name, NAME_SIZE, key->protocol == IPPROTO_ICMP ? "icmp" : "icmpv6");
    else
        snprintf(name, NAME_SIZE, "protocol %u", key->protocol);
}

static void name_hosts(const struct re_flow_key *key, char name[NAME_SIZE])
{
    int family = key->version == 4 ? AF_INET : AF_INET6;
    char one[INET6_ADDRSTRLEN];
    char other[INET6_ADDRSTRLEN];

    if (key->version == 0)
        snprintf(name, NAME_SIZE, "not IP");
    else
        snprintf(name, NAME_SIZE, "%s - %s", inet_ntop(family, key->source, one, sizeof one),
                 inet_ntop(family, key->destination, other, sizeof other));
}

static json_t *build_rows(const struct tally *tally, row_namer *name_row, struct amount rest)
{
    struct tally_row heaviest[ROWS_MAX];
    size_t count = tally_heaviest(tally, heaviest, ROWS_MAX);
    json_t *rows = json_array();

    for (size_t i = 0; i < count; i++) {
        char name[NAME_SIZE];

        name_row(&heaviest[i].key, name);
        append_row(&rows, name, heaviest[i].amount);
        rest.plain_bytes -= heaviest[i].amount.plain_bytes;
        rest.output_bytes -= heaviest[i].amount.output_bytes;
    }
    append_row(&rows, "other", rest);
    return rows;
}

static json_t *build_bands(const struct analysis *analysis)
{
    json_t *rows = json_array();

    for (size_t band = 0; band < ANALYSIS_BANDS; band++)
        append_row(&rows, analysis_bands[band].name, analysis->bands[band]);
    append_row(&rows, "no payload", analysis->without_payload);
    return rows;
}

static json_t *build_cache(const struct analysis *analysis)
{
    const struct sizing *sizing = analysis->sizing;
    size_t worthwhile = sizing_worthwhile_step(sizing, analysis->total.plain_bytes);
    json_t *sizes = json_array();

    for (size_t step = 0; step < SIZING_STEPS; step++) {
        uint64_t repeated = RE_MIN(sizing_repeated_bytes(sizing, step), analysis->input_bytes);

        append(&sizes, json_pack("{sI sI}", "size_bytes", integer(sizing_cache_size(step)),
                                 "repeated_bytes", integer(repeated)));
    }
    /* clang-format off */
    return json_pack("{sI sI sI sI so}",
                     "size_bytes", integer(analysis->config->cache_size),
                     "peak_bytes", integer(paths_peak_cache_bytes(analysis->paths)),
                     "evicted_bytes", integer(analysis->evicted_bytes),
                     "worthwhile_bytes", integer(sizing_cache_size(worthwhile)),
                     "sizes", sizes);
    /* clang-format on */
}

static json_t *build_store(const struct analysis *analysis)
{
    const struct keeping *keeping = analysis->recalls.keeping;

    if (!keeping)
        return json_null();
    /* clang-format off */
    return json_pack("{sI sI sI}",
                     "size_bytes", integer(analysis->config->store_size),
                     "used_bytes", integer(keeping_used_bytes(keeping)),
                     "evicted_bytes", integer(keeping_evicted_bytes(keeping)));
    /* clang-format on */
}

json_t *report_build(const struct analysis *analysis, bool complete)
{
    /* clang-format off */
    return json_pack("{sb sI sI sI sI sI sf sI sI sI sI sI so so so so so}",
                     "complete", complete,
                     "packets", integer(analysis->packets),
                     "input_bytes", integer(analysis->input_bytes),
                     "uncaptured_bytes", integer(analysis->uncaptured_bytes),
                     "plain_bytes", integer(analysis->total.plain_bytes),
                     "output_bytes", integer(analysis->total.output_bytes),
                     "savings", savings(analysis->total),
                     "history_saved_bytes", integer(analysis->history_saved_bytes),
                     "recall_saved_bytes", integer(analysis->recall_saved_bytes),
                     "compression_saved_bytes", integer(analysis->compression_saved_bytes),
                     "header_saved_bytes", integer(analysis->header_saved_bytes),
                     "encrypted_bytes", integer(analysis->encrypted_bytes),
                     "cache", build_cache(analysis),
                     "store", build_store(analysis),
                     "ports", build_rows(&analysis->ports, name_port, analysis->total),
                     "hosts", build_rows(&analysis->hosts, name_hosts, analysis->total),
                     "textiness", build_bands(analysis));
    /* clang-format on */
}

json_t *report_build_method(const struct analysis *analysis, const char *name)
{
    uint64_t plain_bytes = analysis->total.plain_bytes;
    uint64_t replaced = analysis->history_saved_bytes + analysis->recall_saved_bytes;
    double speed =
        share((double)analysis->input_bytes * NANOSECONDS_PER_SECOND, analysis->codec_ns);

    /* clang-format off */
    return json_pack("{ss sI sf sf sI sI}",
                     "name", name,
                     "output_bytes", integer(analysis->total.output_bytes),
                     "redundancy", share((double)replaced, plain_bytes),
                     "savings", savings(analysis->total),
                     "evicted_bytes", integer(analysis->evicted_bytes),
                     "bytes_per_second", (json_int_t)speed);
    /* clang-format on */
}
