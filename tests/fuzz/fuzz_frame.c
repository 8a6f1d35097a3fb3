/* Any bytes as frames behind their offload header. What is accepted must cross a link unchanged. */
#include "daemon/net/vnet.h"
#include "tests/fuzz/loop.h"

/* The bits of a step. Those above choose the sampler. */
enum {
    TUN = 1,
    LOSSY = 2,
    NO_RUNS = 4,
    NO_ZSTD = 8,
    SAMPLER_SHIFT = 4,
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

static void step(uint8_t kind, struct re_bytes value)
{
    uint8_t *copy = memcpy(malloc(value.length), value.data, value.length);

    ethernet = !(kind & TUN);
    if (vnet_parse((struct re_bytes){copy, value.length}, &sent) &&
        re_frame_parse(&sent, ethernet, &sent_layout))
        cross(kind);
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
