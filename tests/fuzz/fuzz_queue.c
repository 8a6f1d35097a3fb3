/*
 * Any frames through a queue, which thins, marks, holds, cuts and joins them, and then through a
 * sequencer or a merger. What comes out must parse, and carry the bytes that went in at their
 * place, with their waybill.
 */
#include "daemon/net/vnet.h"
#include "libre/base/ecn.h"
#include "libre/base/headers.h"
#include "libre/base/tcp.h"
#include "tests/fuzz/loop.h"
#include "tests/fuzz/successor.h"

/*
 * The low bits of a step. The others are its argument. A frame awaits the recall that is so far
 * ahead: half of the argument of ADD, or the second byte of FOLLOW. The marks of a waybill may
 * come after that.
 */
enum {
    ADD,    /* a frame behind its offload header; an odd argument makes it a TUN device's */
    FOLLOW, /* the last frame's successor: the argument lengthens it, and a byte moves its ack */
    TAKE, /* the argument limits the payload; a byte has the manner, one counts missing datagrams */
    WAIT, /* a byte counts the recalls that are done meanwhile */
    KINDS,
};

/* The manner of taking. */
enum {
    LATE = 1,
    EXACTLY = 2,
    MERGED = 4, /* by its waybill, in place of the missing datagrams */
};

enum {
    LANES = RE_LANE_SETS * RE_LANE_WAYS,
    PAYLOAD_UNIT = 256,
    PENDING_MAX = 2 * LOOP_STEPS,
};

#define TIME_UNIT (50 * RE_MILLISECOND)
#define PATIENCE (4 * TIME_UNIT)

struct copy {
    struct re_frame frame; /* its length becomes 0 when it is delivered */
    struct re_layout layout;
    bool ethernet;
    re_time time;
    uint64_t awaits;
    bool merged;
};

static struct {
    struct re_reserve reserve;
    struct re_counters counters;
    struct re_queue queue;
    struct re_sequencer sequencer;
    struct re_sequencer merger;
    re_time now;
    uint64_t datagrams;
    uint64_t recalled;
    uint64_t awaited[LANES]; /* the highest serial of each */
    size_t added_count;
    struct copy added[LOOP_STEPS];
    size_t pending_count;
    struct copy pending[PENDING_MAX]; /* taken from the queue, and not yet delivered */
    const struct copy *late;          /* one of those, which the sequencer has yet to see */
} test;

static struct copy make_copy(const struct re_frame *frame, bool ethernet)
{
    struct copy copy = {.frame = *frame, .ethernet = ethernet, .time = test.now};

    copy.frame.data = memcpy(malloc(frame->length), frame->data, frame->length);
    require(re_frame_parse(&copy.frame, ethernet, &copy.layout), "what leaves the queue parses");
    return copy;
}

static const struct re_lane *lane_at(size_t number)
{
    return &test.queue.lanes[number / RE_LANE_WAYS][number % RE_LANE_WAYS];
}

static void drop_copy(struct copy *copy)
{
    free((void *)copy->frame.data);
}

/* Each frame is added at a time of its own. */
static const struct copy *source_of(const struct re_waiting *waiting)
{
    const struct copy *copy = test.added;

    while (copy->time != waiting->arrived)
        copy++;
    return copy;
}

static size_t payload_of(const struct copy *copy)
{
    return copy->frame.length - copy->layout.payload;
}

static uint32_t tcp_field(const struct copy *copy, size_t offset, size_t size)
{
    return (uint32_t)re_get(copy->frame.data + copy->layout.transport + offset, size);
}

static bool same_flow(const struct copy *one, const struct copy *other)
{
    return memcmp(&one->layout.key, &other->layout.key, sizeof one->layout.key) == 0 &&
           one->layout.vlan == other->layout.vlan;
}

static bool was_thinnable(const struct copy *newer)
{
    for (const struct copy *older = test.added; older < newer; older++)
        if (same_flow(older, newer) && re_is_tcp(&older->layout) && payload_of(older) == 0 &&
            tcp_field(older, TCP_FLAGS, 1) == tcp_field(newer, TCP_FLAGS, 1) &&
            tcp_field(newer, TCP_ACKNOWLEDGED, 4) - tcp_field(older, TCP_ACKNOWLEDGED, 4) <=
                (uint32_t)INT32_MAX + 1)
            return payload_of(newer) == 0;
    return false;
}

static void add(const struct re_frame *frame, bool ethernet, uint64_t ahead)
{
    struct copy *copy = &test.added[test.added_count];
    uint64_t thinned = test.counters.thinned_acks;

    if (!re_frame_parse(frame, ethernet, &copy->layout))
        return;
    test.now++;
    test.added_count++;
    *copy = make_copy(frame, ethernet);
    re_queue_add(&test.queue, &copy->frame, &copy->layout, test.now);
    require(test.counters.thinned_acks == thinned || was_thinnable(copy),
            "an ack gives way only to a later one of its flow");
    if (ahead == 0 || !re_is_tcp(&copy->layout) || payload_of(copy) == 0)
        return;
    copy->awaits = test.recalled + ahead;
    re_queue_await(&test.queue, copy->awaits);
    for (size_t i = 0; i < LANES; i++)
        if (lane_at(i) == test.queue.latest)
            test.awaited[i] = RE_MAX(test.awaited[i], copy->awaits);
}

/* `after` counts back from the frame, since a fuzzer would not find its sequence number. */
static struct re_waybill read_waybill(struct re_reader *reader, const struct copy *last)
{
    struct re_waybill waybill = re_marks_read(reader).waybill;

    if (waybill.turns && re_is_tcp(&last->layout))
        waybill.after = re_tcp_stretch(&last->frame, &last->layout).end - waybill.after;
    return waybill;
}

static void follow(const struct copy *last, size_t growth, uint64_t acknowledged,
                   struct re_reader *rest)
{
    static uint8_t bytes[RE_FRAME_MAX];
    uint64_t ahead = re_read_fixed(rest, 1);
    struct re_frame frame = {bytes, last->frame.length, last->frame.offload,
                             read_waybill(rest, last)};

    memcpy(bytes, last->frame.data, frame.length);
    if (frame.offload.segmentation != RE_UNSEGMENTED && growth > 0) {
        frame.length = RE_MIN(frame.length + growth * frame.offload.segment_size, sizeof bytes);
        memset(bytes + last->frame.length, (int)test.added_count,
               frame.length - last->frame.length);
    }
    if (re_is_tcp(&last->layout))
        successor_make(bytes, frame.length, &last->frame, &last->layout, acknowledged);
    add(&frame, last->ethernet, ahead);
}

/* A frame that is neither cut nor joined may only have been marked. */
static void check_whole(const struct copy *out, const struct copy *source)
{
    const struct re_layout *layout = &source->layout;
    size_t class = layout->network + IPV4_CLASS;
    size_t sum = layout->network + IPV4_CHECKSUM;
    bool ipv4 = layout->key.version == 4;
    uint8_t ecn = ipv4 ? RE_ECN_MARKED : RE_ECN_MARKED << 4;
    const uint8_t *before = source->frame.data;
    const uint8_t *after = out->frame.data;

    if (memcmp(before, after, layout->payload) == 0)
        return;
    require(re_is_tcp(layout) && (before[class] & ecn) != 0 &&
                after[class] == (before[class] | ecn),
            "only TCP that is ready for it is marked");
    for (size_t i = 0; i < layout->payload; i++)
        require(before[i] == after[i] || i == class || (ipv4 && (i == sum || i == sum + 1)),
                "a mark changes nothing else");
    require(!ipv4 || packet_sum(0, before + layout->network, IPV4_HEADER) ==
                         packet_sum(0, after + layout->network, IPV4_HEADER),
            "a mark keeps a checksum as right or wrong as it was");
}

static void check_waybill(const struct re_waybill *out, size_t at, const struct re_waybill *source,
                          size_t from)
{
    require(out->kind == source->kind && out->host == source->host,
            "each byte keeps its origin and its destination");
    if (at == 0 && from == 0)
        require(out->turns == source->turns && out->after == source->after, "a turn is kept");
    require(at == 0 || !source->turns, "no turn is hidden within a frame");
}

/* `out` has the source's payload from `from` on at `at`. Returns how much of it. */
static size_t check_part(const struct copy *out, size_t at, const struct copy *source, size_t from)
{
    size_t length = RE_MIN(payload_of(out) - at, payload_of(source) - from);

    require(same_flow(out, source) && out->layout.payload == source->layout.payload &&
                memcmp(out->frame.data + out->layout.payload + at,
                       source->frame.data + source->layout.payload + from, length) == 0,
            "a frame carries the payload that went in");
    check_waybill(&out->frame.waybill, at, &source->frame.waybill, from);
    if (length == payload_of(out) && length == payload_of(source))
        check_whole(out, source);
    else
        require(re_is_tcp(&out->layout) &&
                    (uint32_t)(tcp_field(out, TCP_SEQUENCE, 4) + at) ==
                        (uint32_t)(tcp_field(source, TCP_SEQUENCE, 4) + from),
                "each byte keeps its sequence number");
    return length;
}

/* For a part of a joint. The test of its payload has covered the sequence number. */
static void check_exact(const struct copy *out, size_t at, const struct copy *source, size_t from)
{
    const struct re_layout *layout = &out->layout;
    size_t size = out->frame.offload.segment_size;
    size_t identifier = layout->network + IPV4_ID;
    size_t rest = layout->transport + TCP_URGENT;

    require(tcp_field(out, TCP_ACKNOWLEDGED, 4) == tcp_field(source, TCP_ACKNOWLEDGED, 4) &&
                tcp_field(out, TCP_WINDOW, 2) == tcp_field(source, TCP_WINDOW, 2) &&
                memcmp(out->frame.data + rest, source->frame.data + rest, layout->payload - rest) ==
                    0,
            "an exact joint keeps each packet's ack, window and options");
    require(size > 0 && at % size == 0 &&
                (layout->key.version == 6 ||
                 (uint16_t)(re_get(out->frame.data + identifier, 2) + at / size) ==
                     (uint16_t)(re_get(source->frame.data + identifier, 2) + from / size)),
            "an exact joint keeps each packet's size and identifier");
}

static struct copy *take_checked(struct re_lane *lane, size_t most, enum re_join_rules rules)
{
    static struct re_joint joint;
    struct copy *out = &test.pending[test.pending_count++];
    const struct copy *sources[LOOP_STEPS] = {source_of(re_lane_first(lane))};
    size_t from = re_lane_first(lane)->taken;
    size_t left = lane->bytes;
    size_t count = 0;

    for (struct re_link *link = lane->frames.next; link != &lane->frames; link = link->next)
        sources[count++] = source_of(RE_CONTAINER(link, struct re_waiting, link));
    re_queue_take(&test.queue, lane, most, rules, &joint, test.now);
    *out = make_copy(&joint.frame, sources[0]->ethernet);
    for (size_t i = 0, at = 0; i == 0 || at < payload_of(out); i++, from = 0) {
        size_t length;

        require(i < count, "no payload is made up");
        require(sources[i]->awaits <= test.recalled, "no frame leaves before its recall is done");
        length = check_part(out, at, sources[i], from);
        if (rules == RE_JOIN_EXACT && length < payload_of(out))
            check_exact(out, at, sources[i], from);
        at += length;
        left -= length + (from + length == payload_of(sources[i]) ? out->layout.payload : 0);
    }
    require(lane->bytes == left, "what has not left still waits");
    return out;
}

static void deliver(void *context, const struct re_frame *frame)
{
    struct copy *copy = test.pending;

    (void)context;
    /* Of equal frames, the late one is not the one that is meant. */
    while (copy == test.late || !packet_equal(&copy->frame, frame))
        require(++copy < test.pending + test.pending_count, "a frame is delivered as it was, once");
    copy->frame.length = 0;
}

static void merge(const struct copy *copy)
{
    bool others_wait = re_sequencer_deadline(&test.merger) != RE_NEVER;

    if (re_sequencer_merge(&test.merger, &copy->frame, &copy->layout, PATIENCE, test.now))
        require(re_is_tcp(&copy->layout) && (copy->frame.waybill.turns || others_wait),
                "only TCP waits, and only at a turn or behind one");
}

static void arrive(const struct copy *copy, uint64_t missing)
{
    struct re_prospect prospect = {.datagram = ++test.datagrams, .patience = PATIENCE};
    struct copy own = make_copy(&copy->frame, copy->ethernet);

    prospect.awaited = prospect.datagram - RE_MIN(prospect.datagram, missing);
    if (copy->merged)
        merge(&own);
    else if (re_sequencer_take(&test.sequencer, &own.frame, &own.layout, prospect, test.now))
        require(re_is_tcp(&own.layout) && missing > 0, "only TCP waits, and only for a datagram");
    drop_copy(&own);
    re_sequencer_release(&test.sequencer, prospect.awaited, test.now);
}

static void arrive_late(void)
{
    const struct copy *late = test.late;

    test.late = NULL;
    if (late != NULL)
        arrive(late, 0);
}

static void check_all_held(void)
{
    for (size_t i = 0; i < LANES; i++)
        require(lane_at(i)->bytes == 0 || test.awaited[i] > test.recalled,
                "a frame gets a turn, unless its own lane awaits a recall");
}

static void take(size_t most, uint64_t manner, uint64_t missing)
{
    struct re_terms terms = {.quantum = RE_DATAGRAM_USUAL, .target = TIME_UNIT};
    struct re_lane *next = re_queue_next(&test.queue, terms, test.now);
    struct re_lane *slight = re_queue_slight(&test.queue, most);
    struct re_lane *lane = slight != NULL ? slight : next;
    struct copy *out;

    require(next == NULL || test.queue.bytes > 0, "an empty queue gives no turn");
    if (next == NULL)
        check_all_held();
    if (lane == NULL)
        return;
    out = take_checked(lane, most, manner & EXACTLY ? RE_JOIN_EXACT : RE_JOIN_LOOSE);
    out->merged = manner & MERGED;
    lane->credit -= (int32_t)out->frame.length;
    if (manner & LATE) {
        arrive_late();
        test.late = out;
    } else {
        arrive(out, missing);
    }
}

static void wait_for(re_time time, uint64_t recalls)
{
    test.recalled += recalls;
    re_queue_release(&test.queue, test.recalled);
    test.now += time;
    re_sequencer_release(&test.sequencer, 0, test.now);
    re_sequencer_release(&test.merger, 0, test.now);
    require(re_sequencer_deadline(&test.sequencer) > test.now &&
                re_sequencer_deadline(&test.merger) > test.now,
            "no frame is held past its time");
    arrive_late();
}

static void step(uint8_t kind, struct re_bytes value)
{
    struct re_reader reader = re_reader(value.data, value.length);
    uint64_t first = re_read_fixed(&reader, 1);
    size_t argument = kind / KINDS;
    struct re_frame frame;

    if (kind % KINDS == ADD && vnet_parse(value, &frame))
        add(&frame, argument % 2 == 0, argument / 2);
    else if (kind % KINDS == FOLLOW && test.added_count > 0)
        follow(&test.added[test.added_count - 1], argument, first, &reader);
    else if (kind % KINDS == TAKE)
        take(argument * PAYLOAD_UNIT, first, re_read_fixed(&reader, 1));
    else if (kind % KINDS == WAIT)
        wait_for(argument * TIME_UNIT, first);
    require(test.queue.purse.used <= RE_PURSE_OWN && test.sequencer.purse.used <= RE_PURSE_OWN &&
                test.merger.purse.used <= RE_PURSE_OWN,
            "without a reserve, a purse has only its own");
}

static void finish(void)
{
    const struct re_counters *counters = &test.counters;
    size_t own = 0; /* frames that are passed on count only by their bytes */

    for (size_t i = 0; i < test.added_count; i++)
        own += test.added[i].frame.waybill.kind != RE_FROM;
    wait_for(0, UINT8_MAX);
    while (test.queue.bytes > 0 && test.pending_count < PENDING_MAX)
        take(RE_SLICE_MAX, EXACTLY, 0);
    re_queue_clear(&test.queue);
    require(counters->frames <= own && own <= counters->frames + counters->shed_frames,
            "a frame is carried or shed");
    wait_for(PATIENCE, 0);
    require(test.reserve.used == 0, "every purse goes back to the reserve");
    for (size_t i = 0; i < test.pending_count; i++) {
        require(test.pending[i].frame.length == 0, "the sequencer delivers every frame");
        drop_copy(&test.pending[i]);
    }
    for (size_t i = 0; i < test.added_count; i++)
        drop_copy(&test.added[i]);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    memset(&test, 0, sizeof test);
    re_queue_init(&test.queue, &test.reserve, &test.counters, 1);
    re_sequencer_init(&test.sequencer, &test.reserve, deliver, NULL);
    re_sequencer_init(&test.merger, &test.reserve, deliver, NULL);
    loop_steps(bytes, size, step);
    finish();
    return 0;
}
