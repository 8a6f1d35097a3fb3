/* The way of a frame through the sender. sender_feedback.c has the way back. */
#include "libre/link/sender.h"

#include <stdlib.h>

#include "libre/link/retention.h"

enum {
    SLICE_ALLOWANCE = 32, /* a usual head, with the header of its record */
    /* If the data stops shrinking, one slice overshoots its span by at most this factor. */
    SHRINKING_MAX = 8,
    SUMMARY_SHARE = 2, /* a peer's filters get at most half of the pages */
};

struct re_sender *re_sender_new(const struct re_sender_setup *setup)
{
    struct re_sender *sender = calloc(1, sizeof *sender);

    if (sender == NULL)
        return NULL;
    sender->encoder = (struct re_encoder){
        .workspace = setup->workspace,
        .settings = setup->settings,
        .counters = setup->counters,
        .seed = setup->seed,
        .summary.pool = setup->pool,
    };
    sender->span = RE_SPAN_MAX;
    sender->report_due = RE_NEVER;
    sender->packer.output = setup->output;
    re_path_init(&sender->path, setup->keepalive);
    re_packer_set_size(&sender->packer, sender->path.size);
    if (re_history_init(&sender->encoder.history, setup->pool, setup->settings->policy,
                        setup->seed))
        return sender;
    re_sender_free(sender);
    return NULL;
}

void re_sender_free(struct re_sender *sender)
{
    if (sender == NULL)
        return;
    re_history_free(&sender->encoder.history);
    re_summary_trim(&sender->encoder.summary, 0);
    free(sender);
}

void re_sender_resize(struct re_sender *sender, uint32_t limit, uint32_t grant)
{
    struct re_encoder *encoder = &sender->encoder;

    re_summary_trim(&encoder->summary, limit / SUMMARY_SHARE);
    re_history_resize(&encoder->history, limit - encoder->summary.pages, grant);
}

uint32_t re_sender_used(const struct re_sender *sender)
{
    return re_history_used(&sender->encoder.history) + sender->encoder.summary.pages;
}

void re_sender_configure(struct re_sender *sender, const struct re_settings *settings)
{
    sender->encoder.settings = settings;
    re_flows_review(&sender->flows, settings);
}

bool re_sender_learn(struct re_sender *sender, const struct re_filter_change *change)
{
    struct re_encoder *encoder = &sender->encoder;
    uint32_t limit = encoder->history.limit + encoder->summary.pages;
    bool valid = re_summary_apply(&encoder->summary, change, limit / SUMMARY_SHARE);

    re_sender_resize(sender, limit, encoder->history.grant);
    return valid;
}

static size_t pack(struct re_sender *sender, const struct re_encoded *encoded)
{
    sender->encoder.counters->slices++;
    re_packer_set_size(&sender->packer, sender->path.size);
    return re_packer_add_slice(&sender->packer, encoded->parts, RE_SLICE_PARTS, sender->span > 1);
}

static size_t send_plain(struct re_sender *sender, const struct re_slice *slice)
{
    struct re_encoded encoded;

    re_encode_plain(&sender->encoder, slice, &encoded);
    return pack(sender, &encoded);
}

static enum re_congestion congestion_of(struct re_sender *sender, re_time now)
{
    const struct re_flight *oldest = re_flights_find(&sender->flights, sender->flights.floor);
    re_time round_trip = RE_MIN(sender->path.round_trip, sender->flights.delay);

    if (oldest != NULL && now > oldest->sent + round_trip + RE_QUEUE_DELAY)
        return RE_QUEUEING;
    return now < sender->congested_until ? RE_LOSING : RE_FLOWING;
}

static size_t send_coded(struct re_sender *sender, const struct re_slice *slice,
                         struct re_flow_hints *hints, re_time now)
{
    struct re_encoder *encoder = &sender->encoder;
    struct re_flights *flights = &sender->flights;
    struct re_encoded encoded;

    re_flights_settle(flights, &encoder->history, now);
    encoded.head = (struct re_slice_head){.number = flights->next, .floor = flights->floor};
    encoder->effort = re_effort_choose(&encoder->workspace->load, encoder->settings->compress,
                                       congestion_of(sender, now));
    re_encode(encoder, slice, hints, &encoded);
    re_flights_add(flights,
                   &(struct re_flight){
                       .extent = encoded.head.extent,
                       .sent = now,
                       .retained = encoded.may_miss ? re_retain(encoder->workspace, slice) : 0,
                   });
    encoder->counters->evicted_bytes +=
        (encoder->history.evicted_pages - sender->evicted_pages) * RE_PAGE_SIZE;
    sender->evicted_pages = encoder->history.evicted_pages;
    return pack(sender, &encoded);
}

static bool skips_codec(const struct re_settings *settings, const struct re_flow *flow,
                        size_t payload)
{
    return !settings->dedup || payload == 0 || payload < settings->min_payload || flow->ruled_out ||
           (flow->encrypted && settings->bypass_encrypted);
}

static size_t send_slice(struct re_sender *sender, const struct re_slice *slice,
                         struct re_flow *flow, re_time now)
{
    struct re_counters *counters = sender->encoder.counters;
    size_t length = slice->header.length + slice->payload.length;

    if (length > RE_SLICE_PLAIN_MAX) {
        counters->dropped_frames++;
        return 0;
    }
    if (!skips_codec(sender->encoder.settings, flow, slice->payload.length))
        return send_coded(sender, slice, &flow->hints, now);
    counters->bypassed_bytes += length;
    return send_plain(sender, slice);
}

/*
 * The span limits a slice as it is sent, and how much payload that allows is known only afterwards.
 * So each slice of a flow is sized by how well the one before it shrank.
 */
static size_t send_cut(struct re_sender *sender, const struct re_frame *frame,
                       const struct re_layout *layout, struct re_flow *flow, re_time now)
{
    size_t total = frame->length - layout->payload;
    size_t overhead = layout->payload + SLICE_ALLOWANCE;
    size_t capacity =
        sender->span * (sender->path.size - RE_DATAGRAM_OVERHEAD - RE_FRAGMENT_HEADER);
    size_t budget = capacity - RE_MIN(capacity, overhead);
    size_t sent = 0;

    for (size_t offset = 0; offset < total;) {
        size_t most =
            RE_MIN(RE_MAX(budget, flow->slice_payload), RE_SLICE_PLAIN_MAX - layout->payload);
        uint8_t header[RE_HEADER_MAX];
        struct re_slice slice =
            offset == 0 && total <= most
                ? re_frame_whole(frame, layout)
                : re_frame_cut(frame, layout, offset, RE_MAX(1, most / frame->offload.segment_size),
                               header);
        size_t length = send_slice(sender, &slice, flow, now);
        size_t fitting = slice.payload.length * budget / (RE_MAX(length, overhead + 1) - overhead);

        flow->slice_payload = (uint32_t)RE_MIN(fitting, SHRINKING_MAX * budget);
        offset += slice.payload.length;
        sent += length;
    }
    return sent;
}

size_t re_sender_send(struct re_sender *sender, const struct re_frame *frame,
                      const struct re_layout *layout, re_time now)
{
    struct re_counters *counters = sender->encoder.counters;
    struct re_slice whole = re_frame_whole(frame, layout);
    struct re_flow *flow =
        re_flows_track(&sender->flows, sender->encoder.settings, layout, whole.payload, now);
    size_t sent = re_frame_can_cut(frame, layout) ? send_cut(sender, frame, layout, flow, now)
                                                  : send_slice(sender, &whole, flow, now);

    counters->frames++;
    counters->plain_bytes += frame->length;
    counters->encrypted_bytes += flow->encrypted ? frame->length : 0;
    flow->plain_bytes += frame->length;
    flow->encoded_bytes += sent;
    return sent;
}

void re_sender_resend(struct re_sender *sender, const struct re_slice *slice, re_time now)
{
    send_coded(sender, slice, NULL, now);
}
