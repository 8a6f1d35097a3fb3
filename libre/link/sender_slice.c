/* The way of one slice through the sender: its headers, the codec, its flight, and the packer. */
#include "libre/link/retention.h"
#include "libre/link/sender_parts.h"

enum {
    BRIEF_PAYLOAD_MIN = 24, /* a shorter one cannot pay for a brief slice's head either */
    LASTING_SLICES = 4,
};

#define MODEL_REST_MIN (RE_SECOND / 2) /* beyond the time for a repair */

/* A slice that is longer than a burst trickles out, unless it is overtaking one that does. */
static size_t pack(struct re_sender *sender, const struct re_encoded *encoded)
{
    struct re_packer *packer = &sender->packer;
    size_t length = 0;

    for (size_t i = 0; i < RE_SLICE_PARTS; i++)
        length += encoded->parts[i].length;
    sender->encoder.counters->slices++;
    re_packer_set_size(packer, sender->path.size);
    if (sender->paced && !re_packer_is_trickling(packer) && length > sender->path.size &&
        length > re_pacer_burst(re_courier_pacer(&sender->courier)))
        return re_packer_keep_slice(packer, encoded->parts, RE_SLICE_PARTS);
    return re_packer_add_slice(packer, encoded->parts, RE_SLICE_PARTS,
                               packer->cargo == RE_CARGO_RELIABLE || sender->span > 1);
}

static enum re_congestion congestion_of(struct re_sender *sender, re_time now)
{
    const struct re_flight *oldest = re_flights_find(&sender->flights, sender->flights.floor);
    const struct re_window *window = &re_courier_pacer(&sender->courier)->window;
    re_time round_trip = RE_MIN(sender->path.round_trip, sender->flights.delay);

    /* Such a line carries more than zstd can read, so a queue is no reason to try harder. */
    if (re_courier_is_fast(&sender->courier))
        return RE_FLOWING;
    /* Pacing keeps the line's own queue short: the frames wait here instead. */
    if (window->filled && now < window->limited_at + RE_CONGESTION_MEMORY / 8)
        return RE_QUEUEING;
    if (oldest != NULL && now > (re_time)oldest->sent + round_trip + RE_QUEUE_DELAY)
        return RE_QUEUEING;
    return now < sender->congested_until ? RE_LOSING : RE_FLOWING;
}

void re_sender_settle(struct re_sender *sender, re_time now)
{
    re_flights_settle(&sender->flights, &sender->encoder.history, &sender->abridger, now);
}

static struct re_encoded begin(struct re_sender *sender, re_time now)
{
    re_sender_settle(sender, now);
    return (struct re_encoded){
        .head = {.number = sender->flights.next, .floor = sender->flights.floor}};
}

static void encode(struct re_sender *sender, const struct re_slice *slice,
                   struct re_flow_hints *hints, struct re_encoded *encoded, re_time now)
{
    struct re_encoder *encoder = &sender->encoder;

    encoder->effort = re_effort_choose(&encoder->workspace->load, encoder->settings->compress,
                                       congestion_of(sender, now));
    re_encode(encoder, slice, hints, encoded);
    encoder->counters->evicted_bytes +=
        (encoder->history.evicted_pages - sender->evicted_pages) * RE_PAGE_SIZE;
    sender->evicted_pages = encoder->history.evicted_pages;
}

static size_t launch(struct re_sender *sender, const struct re_slice *slice,
                     const struct re_encoded *encoded, re_time now)
{
    if (encoded->head.coded)
        re_flights_add(
            &sender->flights,
            &(struct re_flight){
                .extent = encoded->head.extent,
                .sent = now & RE_FLIGHT_TIME_MASK,
                .retained = encoded->may_miss ? re_retain(sender->encoder.workspace, slice) : 0,
                .reliable = sender->packer.cargo == RE_CARGO_RELIABLE,
                .poses = encoded->marks.poses,
            });
    return pack(sender, encoded);
}

size_t re_sender_strict_minimum(const struct re_settings *settings)
{
    return settings->min_payload > RE_MIN_PAYLOAD_USUAL ? settings->min_payload : 0;
}

static bool skips_codec(const struct re_settings *settings, const struct re_flow *flow,
                        size_t payload, bool brief)
{
    size_t least = settings->min_payload;

    if (brief && re_sender_strict_minimum(settings) == 0)
        least = RE_MIN(least, BRIEF_PAYLOAD_MIN);
    return !settings->dedup || payload == 0 || payload < least || flow->ruled_out ||
           (flow->encrypted && settings->bypass_encrypted);
}

bool re_sender_skips_codec(const struct re_sender *sender, const struct re_flow *flow,
                           size_t payload)
{
    return skips_codec(sender->encoder.settings, flow, payload, false);
}

/* A slice that trickles may be overtaken, and must not find another model in its slot. */
static void abridge(struct re_sender *sender, struct re_sitting *sitting,
                    struct re_encoded *encoded, re_time now)
{
    struct re_abridger *abridger = &sender->abridger;
    re_time round_trip = re_sender_round_trip(sender);

    abridger->rest = MODEL_REST_MIN + round_trip + re_repair_time(round_trip);
    re_abridge(abridger, sitting, &encoded->head, now);
    if (encoded->head.model != NULL) {
        encoded->changes = re_written(&sitting->changes);
        sender->encoder.counters->header_saved_bytes +=
            sitting->slice->header.length - encoded->changes.length;
    }
    encoded->marks.poses =
        !re_packer_is_trickling(&sender->packer) &&
        re_abridger_wants(abridger, sitting, &encoded->head, &encoded->marks.slot, now);
}

size_t re_sender_send_slice(struct re_sender *sender, const struct re_slice *slice,
                            const struct re_layout *layout, struct re_flow *flow, re_time now)
{
    struct re_encoder *encoder = &sender->encoder;
    size_t length = slice->header.length + slice->payload.length;
    struct re_sitting sitting = {slice, layout, &flow->hashes,
                                 .lasting = flow->slices >= LASTING_SLICES};
    struct re_encoded encoded = begin(sender, now);
    bool passed = slice->waybill.kind == RE_FROM;
    bool skips;

    if (length > RE_SLICE_PLAIN_MAX) {
        encoder->counters->dropped_frames++;
        return 0;
    }
    flow->slices += !sitting.lasting;
    if (sender->brief && encoder->settings->dedup && re_stencil_fits(layout))
        abridge(sender, &sitting, &encoded, now);
    skips = skips_codec(encoder->settings, flow, slice->payload.length, encoded.head.model != NULL);
    encoder->counters->bypassed_bytes += skips && !passed ? length : 0;
    /* What is passed on is at most compressed, and that only where the line is short of room. */
    if (skips || (passed && congestion_of(sender, now) == RE_FLOWING))
        re_encode_plain(encoder, slice, &encoded);
    else
        encode(sender, slice, passed ? NULL : &flow->hints, &encoded, now);
    if (encoded.marks.poses)
        re_abridger_pose(&sender->abridger, &sitting, &encoded.head, encoded.marks.slot, now);
    return launch(sender, slice, &encoded, now);
}

size_t re_sender_send_alone(struct re_sender *sender, const struct re_slice *slice, re_time now)
{
    struct re_encoded encoded = begin(sender, now);

    encode(sender, slice, NULL, &encoded, now);
    return launch(sender, slice, &encoded, now);
}
