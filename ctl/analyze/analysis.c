#include "ctl/analyze/analysis.h"

#include <stdlib.h>
#include <time.h>

#include "libre/base/util.h"
#include "libre/sample/kernels.h"

/* The bands of Halepovic, Williamson and Ghaderi. */
const struct band analysis_bands[ANALYSIS_BANDS] = {
    {20, "0.0-0.2 sparse binary"}, {30, "0.2-0.3 binary"}, {50, "0.3-0.5 noise"},
    {80, "0.5-0.8 mixed"},         {101, "0.8-1.0 text"},
};

static uint64_t processor_ns(const struct analysis *analysis)
{
    struct timespec now = {0};

    if (analysis->timed)
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (uint64_t)now.tv_sec * NANOSECONDS_PER_SECOND + (uint64_t)now.tv_nsec;
}

/* Of a connection's two ports, the lower is nearly always the service's. */
static struct re_flow_key port_key(const struct re_flow_key *flow)
{
    return (struct re_flow_key){
        .version = flow->version != 0,
        .protocol = flow->protocol,
        .destination_port = RE_MIN(flow->source_port, flow->destination_port),
    };
}

static struct re_flow_key hosts_key(const struct re_flow_key *flow)
{
    struct re_flow_key key = {.version = flow->version};
    bool ascending = memcmp(flow->source, flow->destination, sizeof flow->source) <= 0;

    memcpy(key.source, ascending ? flow->source : flow->destination, sizeof key.source);
    memcpy(key.destination, ascending ? flow->destination : flow->source, sizeof key.destination);
    return key;
}

static struct amount *band_of(struct analysis *analysis, struct re_bytes payload)
{
    if (payload.length == 0)
        return &analysis->without_payload;

    size_t text = re_kernels_best()->census(payload.data, payload.length).text;
    size_t band = 0;

    while (100 * text >= analysis_bands[band].below_percent * payload.length)
        band++;
    return &analysis->bands[band];
}

/* Bytes that nobody has seen are taken to be new noise, in full datagrams. */
static uint64_t cost_of_uncaptured(uint64_t bytes)
{
    return bytes * (RE_DATAGRAM_USUAL + RE_UNDERLAY_IPV4) /
           (RE_DATAGRAM_USUAL - RE_DATAGRAM_OVERHEAD - RE_FRAGMENT_HEADER);
}

/* Returns the underlay bytes. */
static uint64_t send_frame(struct analysis *analysis, const struct carried *carried)
{
    struct re_counters cost = {0};
    uint64_t began = processor_ns(analysis);

    if (!paths_send(analysis->paths, carried, &cost))
        analysis->out_of_memory = true;
    analysis->codec_ns += processor_ns(analysis) - began;
    if (analysis->recalls.keeping && cost.bypassed_bytes == 0)
        recalls_apply(&analysis->recalls, carried, &cost);

    analysis->history_saved_bytes += cost.history_saved_bytes;
    analysis->recall_saved_bytes += cost.recall_saved_bytes;
    analysis->compression_saved_bytes += cost.compression_saved_bytes;
    analysis->evicted_bytes += cost.evicted_bytes;
    analysis->uncaptured_bytes += carried->uncaptured;
    if (cost.encrypted_bytes > 0)
        analysis->encrypted_bytes += carried->plain_bytes;
    if (cost.bypassed_bytes == 0)
        sizing_add(analysis->sizing, paths_name(&carried->layout.key), carried_payload(carried));
    return cost.wire_bytes + cost_of_uncaptured(carried->uncaptured);
}

static void take_frame(void *context, const struct carried *carried)
{
    struct analysis *analysis = context;
    struct amount amount = {carried->plain_bytes,
                            carried->spared ? 0 : send_frame(analysis, carried)};
    struct re_flow_key port = port_key(&carried->layout.key);
    struct re_flow_key hosts = hosts_key(&carried->layout.key);

    amount_add(&analysis->total, amount);
    amount_add(band_of(analysis, carried_payload(carried)), amount);
    tally_add(&analysis->ports, &port, amount);
    tally_add(&analysis->hosts, &hosts, amount);
}

static void take_packet(void *context, const struct packet *packet)
{
    struct analysis *analysis = context;

    analysis->packets++;
    analysis->input_bytes += packet->length - packet->invented;
    analysis->progress->bytes = analysis->input_bytes;
    joiner_take(analysis->joiner, packet);
}

struct analysis *analysis_new(const struct config *config, struct progress *progress, bool timed)
{
    struct analysis *analysis = calloc(1, sizeof *analysis);

    if (!analysis)
        return NULL;
    analysis->config = config;
    analysis->progress = progress;
    analysis->timed = timed;
    analysis->joiner = joiner_new((struct carried_sink){take_frame, analysis});
    analysis->paths = paths_new(config);
    analysis->sizing = sizing_new();
    if (config->store_size > 0)
        analysis->recalls.keeping = keeping_new(config->store_size, KEEPING_SLOTS);
    if (analysis->joiner && analysis->paths && analysis->sizing &&
        (analysis->recalls.keeping || config->store_size == 0))
        return analysis;
    analysis_free(analysis);
    return NULL;
}

void analysis_free(struct analysis *analysis)
{
    if (!analysis)
        return;
    joiner_free(analysis->joiner);
    paths_free(analysis->paths);
    sizing_free(analysis->sizing);
    keeping_free(analysis->recalls.keeping);
    free(analysis);
}

struct packet_sink analysis_sink(struct analysis *analysis)
{
    return (struct packet_sink){take_packet, analysis};
}

bool analysis_finish(struct analysis *analysis)
{
    joiner_flush(analysis->joiner);
    return !analysis->out_of_memory;
}
