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

static void add_amount(struct analysis *analysis, const struct payer *payer, struct amount amount)
{
    struct re_flow_key port = port_key(&payer->flow);
    struct re_flow_key hosts = hosts_key(&payer->flow);

    amount_add(&analysis->total, amount);
    amount_add(payer->band, amount);
    tally_add(&analysis->ports, &port, amount);
    tally_add(&analysis->hosts, &hosts, amount);
}

static void add_savings(struct analysis *analysis, const struct re_counters *cost)
{
    analysis->history_saved_bytes += cost->history_saved_bytes;
    analysis->recall_saved_bytes += cost->recall_saved_bytes;
    analysis->compression_saved_bytes += cost->compression_saved_bytes;
    analysis->header_saved_bytes += cost->header_saved_bytes;
    analysis->evicted_bytes += cost->evicted_bytes;
}

static void charge_late(void *context, const struct payer *payer, const struct re_counters *cost)
{
    add_savings(context, cost);
    add_amount(context, payer, (struct amount){.output_bytes = cost->wire_bytes});
}

/* Returns the underlay bytes. */
static uint64_t send_frame(struct analysis *analysis, const struct carried *carried,
                           const struct payer *payer)
{
    struct passage passage = {0};
    const struct re_treatment *treatment = &passage.treatment;
    uint64_t began = processor_ns(analysis);

    if (!paths_send(analysis->paths, carried, payer, &passage))
        analysis->out_of_memory = true;
    analysis->codec_ns += processor_ns(analysis) - began;
    if (analysis->recalls.keeping && treatment->matched && !treatment->waits)
        recalls_apply(&analysis->recalls, carried, &passage.cost);

    add_savings(analysis, &passage.cost);
    analysis->uncaptured_bytes += carried->uncaptured;
    if (treatment->encrypted)
        analysis->encrypted_bytes += carried->plain_bytes;
    if (treatment->matched)
        sizing_add(analysis->sizing, paths_name(&carried->layout.key), carried_payload(carried));
    return passage.cost.wire_bytes + cost_of_uncaptured(carried->uncaptured);
}

static void take_frame(void *context, const struct carried *carried)
{
    struct analysis *analysis = context;
    struct payer payer = {carried->layout.key, band_of(analysis, carried_payload(carried))};
    uint64_t output_bytes = carried->spared ? 0 : send_frame(analysis, carried, &payer);

    add_amount(analysis, &payer, (struct amount){carried->plain_bytes, output_bytes});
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
    analysis->paths = paths_new(config, (struct cost_sink){charge_late, analysis});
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
    paths_finish(analysis->paths);
    return !analysis->out_of_memory;
}
