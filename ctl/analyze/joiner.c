#include "ctl/analyze/joiner.h"

#include <net/ethernet.h>
#include <netinet/tcp.h>
#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "ctl/analyze/ethernet.h"
#include "libre/base/join.h"
#include "libre/base/tcp.h"
#include "libre/base/util.h"

enum {
    SETS = 32,
    WAYS = 4,
    SPANS = 32, /* joined frames whose acks may still come */

    /* Between the segments of a burst: a full one takes 1.2 ms at 10 Mbit/s. */
    GAP_NS = 2 * NANOSECONDS_PER_MILLISECOND,

    SEQUENCE = offsetof(struct tcphdr, th_seq),
    ACK = offsetof(struct tcphdr, th_ack),
    FLAGS = offsetof(struct tcphdr, th_flags),
    ENDS_BURST = TH_PUSH | TH_FIN,
};

/* Sequence numbers. */
struct span {
    uint32_t first;
    uint32_t length;
};

/* One direction of a TCP connection. */
struct stream {
    struct re_flow_key key;
    uint64_t last_used;
    struct carried open; /* the frame being joined, unless it is empty */
    struct carried held; /* the ack of all of `open` so far, unless it is empty */
    bool singles;        /* no packet in `open` was longer than Ethernet allows */
    size_t segment_size; /* of the first of them */
    uint32_t last_ack;
    size_t newest; /* the span of `open`, or of the frame before */
    struct span spans[SPANS];
    uint8_t held_bytes[RE_HEADER_MAX];
    uint8_t open_bytes[CARRIED_MAX];
};

struct joiner {
    struct carried_sink sink;
    uint64_t packets;
    uint64_t swept_ns;
    struct stream streams[SETS * WAYS];
    uint8_t buffer[ETHERNET_BUFFER_SIZE];
};

struct joiner *joiner_new(struct carried_sink sink)
{
    struct joiner *joiner = calloc(1, sizeof *joiner);

    if (joiner)
        joiner->sink = sink;
    return joiner;
}

void joiner_free(struct joiner *joiner)
{
    free(joiner);
}

/* Captures are not always in order of time. */
static bool are_close(uint64_t one_ns, uint64_t other_ns)
{
    return RE_MAX(one_ns, other_ns) - RE_MIN(one_ns, other_ns) <= GAP_NS;
}

static uint32_t number_at(const uint8_t *tcp, size_t offset)
{
    return (uint32_t)re_get(tcp + offset, sizeof(uint32_t));
}

static void release(struct joiner *joiner, struct carried *kept)
{
    if (kept->frame.length > 0)
        carried_pass(kept, joiner->sink);
    kept->frame.length = 0;
}

static void keep(struct carried *kept, uint8_t *bytes, const struct carried *carried)
{
    *kept = *carried;
    kept->frame.data = memcpy(bytes, carried->frame.data, carried->frame.length);
}

static void close_frame(struct joiner *joiner, struct stream *stream)
{
    release(joiner, &stream->open);
    release(joiner, &stream->held);
}

/* The stream of that key, or else the one that it should replace. */
static struct stream *look_up(struct joiner *joiner, const struct re_flow_key *key)
{
    struct stream *set = &joiner->streams[XXH3_64bits(key, sizeof *key) % SETS * WAYS];
    struct stream *stalest = set;

    for (struct stream *stream = set; stream < set + WAYS; stream++) {
        if (memcmp(&stream->key, key, sizeof *key) == 0)
            return stream;
        if (stream->last_used < stalest->last_used)
            stalest = stream;
    }
    return stalest;
}

static struct stream *find(struct joiner *joiner, const struct re_flow_key *key)
{
    struct stream *stream = look_up(joiner, key);

    return memcmp(&stream->key, key, sizeof *key) == 0 ? stream : NULL;
}

static struct stream *find_or_add(struct joiner *joiner, const struct re_flow_key *key)
{
    struct stream *stream = look_up(joiner, key);

    if (memcmp(&stream->key, key, sizeof *key) != 0) {
        close_frame(joiner, stream);
        memset(stream, 0, offsetof(struct stream, held_bytes));
        stream->key = *key;
    }
    stream->last_used = joiner->packets;
    return stream;
}

/* A longer packet may be several that the capturing host had joined, of sizes that nobody knows. */
static bool is_single(const struct carried *segment)
{
    return segment->frame.length - segment->layout.network <= ETHERMTU;
}

/* Cutting the frame again would give this packet's size and identifier. */
static bool would_come_out(const struct stream *stream, const struct carried *segment)
{
    const struct re_layout *layout = &stream->open.layout;
    struct re_frame open = stream->open.frame;

    open.offload.segmentation = layout->key.version == 4 ? RE_TSO_IPV4 : RE_TSO_IPV6;
    open.offload.segment_size = (uint16_t)stream->segment_size;
    return re_join_lines_up(&open, layout, &segment->frame, &segment->layout);
}

/* RE_JOIN_EXACT, but for checksums: a capture often has them unfinished, and does not say so. */
static bool continues(const struct stream *stream, const struct carried *segment)
{
    const struct carried *open = &stream->open;
    const struct span *span = &stream->spans[stream->newest];

    return open->frame.length > 0 &&
           re_tcp_alike(&open->frame, &open->layout, &segment->frame, &segment->layout) &&
           number_at(carried_tcp(segment), SEQUENCE) == span->first + span->length &&
           (!stream->singles || !is_single(segment) || would_come_out(stream, segment)) &&
           open->frame.length + carried_payload(segment).length <= CARRIED_MAX &&
           are_close(open->time_ns, segment->time_ns);
}

static void append(struct joiner *joiner, struct stream *stream, const struct carried *segment)
{
    struct re_bytes payload = carried_payload(segment);
    struct carried *open = &stream->open;

    memcpy(stream->open_bytes + open->frame.length, payload.data, payload.length);
    stream->open_bytes[open->layout.transport + FLAGS] |= carried_tcp(segment)[FLAGS];
    stream->spans[stream->newest].length += (uint32_t)payload.length;
    stream->singles = stream->singles && is_single(segment);
    open->frame.length += payload.length;
    re_frame_set_length(stream->open_bytes, &open->layout, open->frame.length);
    open->plain_bytes += segment->plain_bytes;
    open->time_ns = segment->time_ns;

    stream->held.spared = true;
    release(joiner, &stream->held);
}

static void take_data(struct joiner *joiner, const struct carried *segment)
{
    struct stream *stream = find_or_add(joiner, &segment->layout.key);
    const uint8_t *tcp = carried_tcp(segment);

    if (continues(stream, segment)) {
        append(joiner, stream, segment);
    } else {
        close_frame(joiner, stream);
        keep(&stream->open, stream->open_bytes, segment);
        stream->singles = is_single(segment);
        stream->segment_size = carried_payload(segment).length;
        stream->newest = (stream->newest + 1) % SPANS;
        stream->spans[stream->newest] =
            (struct span){number_at(tcp, SEQUENCE), (uint32_t)carried_payload(segment).length};
    }
    if (tcp[FLAGS] & ENDS_BURST)
        close_frame(joiner, stream);
}

static struct re_flow_key reversed(const struct re_flow_key *key)
{
    struct re_flow_key other = *key;

    memcpy(other.source, key->destination, sizeof other.source);
    memcpy(other.destination, key->source, sizeof other.destination);
    other.source_port = key->destination_port;
    other.destination_port = key->source_port;
    return other;
}

static bool is_inside_a_frame(const struct stream *stream, uint32_t number)
{
    for (const struct span *span = stream->spans; span < stream->spans + SPANS; span++) {
        if (number != span->first && number - span->first < span->length)
            return true;
    }
    return false;
}

/* A repeated ack tells of loss or of a new window, so it is never spared. */
static void take_ack(struct joiner *joiner, struct carried *ack)
{
    struct re_flow_key key = reversed(&ack->layout.key);
    struct stream *stream = find(joiner, &key);
    uint32_t number = number_at(carried_tcp(ack), ACK);

    if (stream && number != stream->last_ack) {
        const struct span *span = &stream->spans[stream->newest];

        stream->last_ack = number;
        if (stream->open.frame.length > 0 && number == span->first + span->length) {
            release(joiner, &stream->held);
            keep(&stream->held, stream->held_bytes, ack);
            return;
        }
        ack->spared = is_inside_a_frame(stream, number);
    }
    carried_pass(ack, joiner->sink);
}

static bool is_ordinary_segment(const struct carried *carried)
{
    const uint8_t *tcp = carried_tcp(carried);

    return tcp && (tcp[FLAGS] & (TH_SYN | TH_RST | TH_URG | TH_ACK)) == TH_ACK &&
           carried->uncaptured == 0 && carried->layout.payload <= RE_HEADER_MAX &&
           carried->frame.length <= CARRIED_MAX;
}

/* Keeps the frames of different connections in about the order of the capture. */
static void close_stale_frames(struct joiner *joiner, uint64_t now_ns)
{
    if (are_close(joiner->swept_ns, now_ns))
        return;
    joiner->swept_ns = now_ns;
    for (size_t i = 0; i < RE_COUNT(joiner->streams); i++) {
        struct stream *stream = &joiner->streams[i];

        if (stream->open.frame.length > 0 && !are_close(stream->open.time_ns, now_ns))
            close_frame(joiner, stream);
    }
}

void joiner_take(struct joiner *joiner, const struct packet *packet)
{
    struct carried carried = carried_from_packet(packet, joiner->buffer);
    bool ordinary = is_ordinary_segment(&carried);

    joiner->packets++;
    close_stale_frames(joiner, packet->time_ns);
    if (ordinary && carried_payload(&carried).length > 0) {
        take_data(joiner, &carried);
    } else if (ordinary && !(carried_tcp(&carried)[FLAGS] & TH_FIN)) {
        take_ack(joiner, &carried);
    } else {
        struct stream *stream = carried_tcp(&carried) ? find(joiner, &carried.layout.key) : NULL;

        if (stream)
            close_frame(joiner, stream);
        carried_pass(&carried, joiner->sink);
    }
}

void joiner_flush(struct joiner *joiner)
{
    for (size_t i = 0; i < RE_COUNT(joiner->streams); i++)
        close_frame(joiner, &joiner->streams[i]);
}
