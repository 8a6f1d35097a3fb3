/* The way of a frame through the sender, once the line has room for it. */
#include <stdlib.h>

#include "libre/base/tcp.h"
#include "libre/link/retention.h"
#include "libre/link/sender_parts.h"

enum {
    SLICE_ALLOWANCE = 32, /* a usual head, with the header of its record */
    /* If the data stops shrinking, one slice overshoots its span by at most this factor. */
    SHRINKING_MAX = 8,
    SHRINKING_UNIT = 256,
    REPAIR_ROUNDS = 4,
    RELIABLE_SPAN_MIN = 4,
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
    sender->abridger.seed = setup->seed;
    sender->span = RE_SPAN_MAX;
    sender->paced = setup->paced;
    sender->unsaved = setup->unsaved;
    sender->report_due = sender->serve_due = sender->parked_due = RE_NEVER;
    sender->credit = 1;
    sender->packer.courier = &sender->courier;
    re_queue_init(&sender->queue, &setup->workspace->reserve, setup->counters, setup->seed);
    re_courier_init(&sender->courier, setup->output, &setup->workspace->reserve, setup->counters);
    re_recaller_init(&sender->recaller, setup->depot, &sender->encoder, &sender->packer);
    re_path_init(&sender->path, setup->keepalive);
    re_packer_set_size(&sender->packer, sender->path.size);
    if (!re_history_init(&sender->encoder.history, setup->pool, setup->settings->policy,
                         setup->seed)) {
        re_sender_free(sender);
        return NULL;
    }
    if (setup->settings->policy == RE_POLICY_LSA)
        sender->encoder.history.ghosts = &sender->ghosts;
    return sender;
}

void re_sender_set_time(struct re_sender *sender, re_time now)
{
    sender->courier.now = sender->recaller.now = now;
    /* Notices, and the rest of a slice, have to fit a path that has changed meanwhile. */
    re_packer_set_size(&sender->packer, sender->path.size);
}

void re_sender_expect_recalls(struct re_sender *sender, bool recalls, bool store)
{
    struct re_recaller *recaller = &sender->recaller;

    recaller->peer_recalls = recalls && recaller->depot.dispatch != NULL;
    recaller->peer_stores = store;
    if (!recaller->peer_recalls)
        recaller->keep_due = RE_NEVER;
}

void re_sender_change_path(struct re_sender *sender)
{
    re_path_restart(&sender->path, sender->path.ceiling);
    re_courier_change_path(&sender->courier);
}

void re_sender_change_way(struct re_sender *sender, size_t way)
{
    sender->path.wrapping = way >= RE_WAY_RELAY ? RE_ENVELOPE_OVERHEAD : 0;
    re_courier_use_stream(&sender->courier, way == RE_WAY_TCP);
    re_sender_change_path(sender);
}

void re_sender_end_session(struct re_sender *sender, re_time now)
{
    re_sender_set_time(sender, now);
    re_packer_finish(&sender->packer);
    re_packer_flush(&sender->packer);
}

void re_sender_abandon(struct re_sender *sender)
{
    re_joiner_forget(&sender->encoder.workspace->joiner, sender);
    re_queue_clear(&sender->queue);
    sender->packer.trickle.total = 0;
    re_courier_abandon(&sender->courier);
}

void re_sender_free(struct re_sender *sender)
{
    if (sender == NULL)
        return;
    re_sender_abandon(sender);
    re_sender_join(sender, NULL);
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

static bool is_reliable(const struct re_sender *sender, bool is_tcp)
{
    return is_tcp && sender->courier.receipts;
}

/*
 * Where lost datagrams are sent again, short slices gain nothing. But on a long, fast and lossy
 * line, those that await a repair must all fit the receiver's room for them, several times over.
 */
static size_t reliable_span(const struct re_sender *sender)
{
    double lost = re_loss_rate(&sender->loss) * (double)sender->courier.transit.flying;

    if (REPAIR_ROUNDS * lost * RE_SPAN_MAX <= RE_ASSEMBLY_BYTES)
        return RE_SPAN_MAX;
    return (size_t)RE_MAX(RE_ASSEMBLY_BYTES / (REPAIR_ROUNDS * lost), RELIABLE_SPAN_MIN);
}

static size_t overhead_of(const struct re_layout *layout)
{
    return layout->payload + SLICE_ALLOWANCE;
}

/* That is known only afterwards, so each slice is sized by how well the one before it shrank. */
size_t re_sender_fit(const struct re_sender *sender, const struct re_flow *flow,
                     const struct re_layout *layout, size_t length)
{
    size_t span = is_reliable(sender, re_is_tcp(layout)) ? reliable_span(sender) : sender->span;
    size_t capacity = span * (sender->path.size - RE_DATAGRAM_OVERHEAD - RE_FRAGMENT_HEADER);
    size_t budget = RE_MIN(length, capacity);

    budget -= RE_MIN(budget, overhead_of(layout));
    return RE_MIN(budget * RE_MAX(flow->shrinking, SHRINKING_UNIT) / SHRINKING_UNIT,
                  RE_SLICE_PLAIN_MAX - RE_MIN(layout->payload, RE_HEADER_MAX));
}

static void note_shrinking(struct re_flow *flow, const struct re_layout *layout, size_t payload,
                           size_t length)
{
    size_t coded = RE_MAX(length, overhead_of(layout) + 1) - overhead_of(layout);

    flow->shrinking =
        (uint32_t)RE_MIN(payload * SHRINKING_UNIT / coded, SHRINKING_MAX * SHRINKING_UNIT);
}

static size_t send_cut(struct re_sender *sender, const struct re_frame *frame,
                       const struct re_layout *layout, struct re_flow *flow, re_time now)
{
    size_t total = frame->length - layout->payload;
    bool overtakes = re_packer_is_trickling(&sender->packer);
    size_t sent = 0;

    for (size_t offset = 0; offset < total;) {
        size_t most = re_sender_fit(sender, flow, layout, SIZE_MAX);
        uint8_t header[RE_HEADER_MAX];
        struct re_slice slice =
            offset == 0 && total <= most
                ? re_frame_whole(frame, layout)
                : re_frame_cut(frame, layout, offset, RE_MAX(1, most / frame->offload.segment_size),
                               header);
        size_t length;

        if (!overtakes)
            re_packer_finish(&sender->packer);
        length = re_sender_send_slice(sender, &slice, layout, flow, now);
        note_shrinking(flow, layout, slice.payload.length, length);
        offset += slice.payload.length;
        sent += length;
    }
    return sent;
}

struct re_flow *re_sender_track(struct re_sender *sender, const struct re_frame *frame,
                                const struct re_layout *layout, re_time now)
{
    return re_flows_track(&sender->flows, sender->encoder.settings, layout,
                          re_frame_whole(frame, layout).payload, now);
}

static void choose_kind(struct re_sender *sender, bool is_tcp, uint8_t dscp)
{
    re_packer_set_kind(&sender->packer,
                       is_reliable(sender, is_tcp) ? RE_CARGO_RELIABLE : RE_CARGO_PERISHABLE,
                       sender->inherits_dscp ? dscp : 0);
}

static void prepare(struct re_sender *sender, const struct re_layout *layout)
{
    if (!re_packer_is_trickling(&sender->packer))
        sender->trickling = layout->key;
    re_recaller_keep(&sender->recaller);
    choose_kind(sender, re_is_tcp(layout), layout->dscp);
}

/* Only what the payload saves says anything of its kind. */
static void count(struct re_sender *sender, struct re_flow *flow, struct re_bytes payload,
                  size_t plain, size_t sent)
{
    sender->encoder.counters->encrypted_bytes += flow->encrypted ? plain : 0;
    flow->plain_bytes += plain;
    flow->encoded_bytes += sent;
    if (sender->unsaved != NULL)
        re_unsaved_count(sender->unsaved, flow, payload, plain,
                         payload.length - RE_MIN(sent, payload.length));
}

size_t re_sender_encode(struct re_sender *sender, struct re_flow *flow,
                        const struct re_frame *frame, const struct re_layout *layout, re_time now)
{
    struct re_slice whole = re_frame_whole(frame, layout);
    size_t sent;

    prepare(sender, layout);
    sent = re_frame_can_cut(frame, layout)
               ? send_cut(sender, frame, layout, flow, now)
               : re_sender_send_slice(sender, &whole, layout, flow, now);
    if (frame->waybill.kind != RE_FROM)
        count(sender, flow, whole.payload, frame->length, sent);
    return sent;
}

size_t re_sender_encode_bundle(struct re_sender *sender, struct re_flow *flow,
                               const struct re_bundle *bundle, re_time now)
{
    struct re_counters *counters = sender->encoder.counters;
    struct re_slice whole = re_frame_whole(&bundle->frame, &bundle->layout);
    size_t sent;

    whole.bundled = true;
    prepare(sender, &bundle->layout);
    sent = re_sender_send_slice(sender, &whole, &bundle->layout, flow, now);
    count(sender, flow, whole.payload, bundle->carried, sent);
    counters->bundled_frames += bundle->count - 1;
    counters->header_saved_bytes += bundle->carried - RE_MIN(bundle->carried, bundle->frame.length);
    return sent;
}

void re_sender_resend(struct re_sender *sender, const struct re_slice *slice, bool is_tcp,
                      re_time now)
{
    re_sender_set_time(sender, now);
    choose_kind(sender, is_tcp, 0);
    re_sender_send_alone(sender, slice, now);
}

void re_sender_repair(struct re_sender *sender, re_time now)
{
    struct re_flight *flight = re_flights_take_wanted(&sender->flights);
    uint64_t place = flight->retained;
    struct re_slice slice;

    flight->retained = 0;
    if (re_retrieve(sender->encoder.workspace, place, &slice))
        re_sender_resend(sender, &slice, flight->reliable, now);
}
