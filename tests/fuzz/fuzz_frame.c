/*
 * Any bytes as frames behind their offload header. What is accepted must cross a link unchanged,
 * and come out of a joiner as the packets that went in.
 */
#include "daemon/net/vnet.h"
#include "libre/base/joiner.h"
#include "libre/base/tcp.h"
#include "tests/fuzz/loop.h"
#include "tests/fuzz/successor.h"

/* The bits of a step. Those above choose the sampler. */
enum {
    TUN = 1,
    LOSSY = 2,
    NO_RUNS = 4,
    NO_ZSTD = 8,
    SAMPLER_SHIFT = 4,
};

enum {
    BURST = 3,
    SEGMENTS_MAX = 16, /* in each of its frames; more would only slow the fuzzer */
};

static bool ethernet;
static struct re_frame sent;
static struct re_layout sent_layout;
static size_t delivered; /* of the payload */

static void check(const struct re_frame *frame)
{
    size_t length = frame->length - sent_layout.payload;
    struct re_layout layout;

    require(re_frame_parse(frame, ethernet, &layout) && layout.payload == sent_layout.payload,
            "a slice is a frame like its source");
    require(delivered + frame->length <= sent.length &&
                memcmp(frame->data + layout.payload, sent.data + layout.payload + delivered,
                       length) == 0,
            "a delivered frame carries the bytes that were sent");
    if (frame->length == sent.length)
        require(memcmp(frame->data, sent.data, layout.payload) == 0, "headers cross unchanged");
    delivered += length;
}

static void cross(uint8_t kind)
{
    uint64_t dropped = loop.tx.dropped_frames + loop.rx.dropped_frames;

    loop.sender->span = kind & LOSSY ? 1 : RE_SPAN_MAX;
    loop.settings.runs = !(kind & NO_RUNS);
    loop.settings.compress = kind & NO_ZSTD ? RE_COMPRESS_NEVER : RE_COMPRESS_ALWAYS;
    loop.settings.sampler = (kind >> SAMPLER_SHIFT) % (RE_SAMPLER_SAMPLEBYTE + 1U);
    loop.device.ethernet = ethernet;
    loop.device.tso = loop.device.checksum_offload = kind & NO_RUNS;
    delivered = 0;
    loop_send(&sent, ethernet);
    require(delivered == sent.length - sent_layout.payload ||
                loop.tx.dropped_frames + loop.rx.dropped_frames > dropped,
            "a frame is delivered, or counted as dropped");
}

/* What a device without offloads puts out, with one form for the two zeros of a checksum. */
static bool record_packet(const void *context, const struct re_slice *slice)
{
    struct re_writer *record = *(struct re_writer *const *)context;
    uint8_t *packet = record->data + record->length;
    size_t sums[] = {sent_layout.transport + TCP_CHECKSUM, sent_layout.network + IPV4_CHECKSUM};

    re_write_bytes(record, slice->header.data, slice->header.length);
    re_write_bytes(record, slice->payload.data, slice->payload.length);
    require(!record->failed, "a record has room");
    for (size_t i = 0; i < (sent_layout.key.version == 4 ? 2U : 1U); i++)
        re_put(packet + sums[i], re_get(packet + sums[i], 2) % UINT16_MAX, 2);
    return true;
}

static size_t record_frame(void *context, const struct re_frame *frame,
                           const struct re_layout *layout, size_t count)
{
    static uint8_t scratch[RE_FRAME_MAX];

    (void)count;
    re_device_write(&(struct re_device){.write = record_packet, .context = &context}, frame, layout,
                    scratch);
    return 0;
}

static bool becomes_a_few_packets(void)
{
    return sent.offload.segmentation == RE_UNSEGMENTED ||
           (re_frame_can_cut(&sent, &sent_layout) &&
            re_frame_segments(&sent, &sent_layout) <= SEGMENTS_MAX);
}

/* The frame, and successors that have the same faults. */
static void join_burst(void)
{
    static uint8_t records[2][BURST * (SEGMENTS_MAX * RE_HEADER_MAX + RE_FRAME_MAX)];
    static uint8_t bytes[2][RE_FRAME_MAX];
    static struct re_joiner joiner;
    struct re_writer apart = re_writer(records[0], sizeof records[0]);
    struct re_writer joined = re_writer(records[1], sizeof records[1]);
    struct re_joiner_sink sink = {record_frame, &joined};
    struct re_frame frame = sent;

    for (size_t i = 0; i < BURST; i++) {
        record_frame(&apart, &frame, &sent_layout, 1);
        re_joiner_take(&joiner, sink, &frame, &sent_layout);
        successor_make(memcpy(bytes[i % 2], frame.data, frame.length), frame.length, &frame,
                       &sent_layout, 0);
        frame.data = bytes[i % 2];
    }
    re_joiner_flush(&joiner, sink);
    require(apart.length == joined.length && memcmp(apart.data, joined.data, apart.length) == 0,
            "joined packets come out as they went in");
}

static void step(uint8_t kind, struct re_bytes value)
{
    uint8_t *copy = memcpy(malloc(value.length), value.data, value.length);

    ethernet = !(kind & TUN);
    if (vnet_parse((struct re_bytes){copy, value.length}, &sent) &&
        re_frame_parse(&sent, ethernet, &sent_layout)) {
        cross(kind);
        if (re_is_tcp(&sent_layout) && becomes_a_few_packets())
            join_burst();
    }
    free(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    loop_begin(LOOP_PAGES);
    loop.deliver = check;
    loop_steps(bytes, size, step);
    require(loop.rx.repairs + loop.rx.malformed_records == 0, "a clean link needs no repair");
    loop_end();
    return 0;
}
