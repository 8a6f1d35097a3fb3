/*
 * Any headers and waybills through models and bundles, which must give them back bit for bit; and
 * any bytes as brief slices and bundles, for a receiver that has models.
 */
#include "tests/fuzz/loop.h"
#include "tests/sim/packet.h"

/* The low bits of a step. */
enum {
    FRAME,  /* any waybill, and then bytes to XOR into a frame's headers, from their end */
    BUNDLE, /* such bytes for several, which go as a bundle */
    SLICE,
    UNBUNDLE, /* the value is a bundle's payload */
    KINDS,
};

/* The other bits choose the frame. */
enum {
    IPV6 = KINDS,
    UDP = IPV6 << 1,
    TAGGED = UDP << 1,
    FINISHED = TAGGED << 1,
    LONG = FINISHED << 1,
    LATER = LONG << 1,
};

enum {
    SHORT_PAYLOAD = 40,
    BUNDLED = 4,
};

static struct re_frame expected;
static bool delivered;
static bool lied; /* after that, no frame need be right */

static struct re_frame make(uint8_t kind, struct re_bytes changes, uint8_t *bytes)
{
    struct re_bytes payload = {loop_sample(1).data, kind & LONG ? LOOP_SAMPLE : SHORT_PAYLOAD};
    struct packet packet = {.version = kind & IPV6 ? 6 : 4,
                            .protocol = kind & UDP ? RE_UDP : RE_TCP,
                            .flags = PACKET_ACK,
                            .vlan = kind & TAGGED ? 7 : 0,
                            .segment_size = 1000};
    struct re_frame frame = packet_build(&packet, payload, bytes);
    size_t header = frame.length - payload.length;

    for (size_t i = 0; i < RE_MIN(changes.length, header); i++)
        bytes[header - 1 - i] ^= changes.data[i];
    if (kind & FINISHED)
        frame.offload = (struct re_offload){0};
    return frame;
}

static void judge(const struct re_frame *frame)
{
    const struct re_waybill *got = &frame->waybill;
    const struct re_waybill *sent = &expected.waybill;

    require(lied || packet_equal(frame, &expected), "a frame comes out as it went in");
    require(lied || (got->kind == sent->kind && got->host == sent->host &&
                     got->turns == sent->turns && got->after == sent->after),
            "and so does its waybill");
    delivered = true;
}

/* Takes the marks off the front of `value`, if it has sound ones. */
static struct re_waybill take_waybill(struct re_bytes *value)
{
    uint8_t bytes[RE_SLICE_HEAD_MAX];
    struct re_reader reader = re_reader(value->data, value->length);
    struct re_writer writer = re_writer(bytes, sizeof bytes);
    struct re_marks marks = re_marks_read(&reader);

    if (reader.failed)
        return (struct re_waybill){0};
    re_marks_write(&writer, marks);
    require(writer.length == value->length - reader.left &&
                (writer.length == 0 || memcmp(bytes, value->data, writer.length) == 0),
            "marks have one spelling");
    require(!marks.bundled || (marks.waybill.kind == RE_OWN && !marks.waybill.turns),
            "a bundle has no waybill");
    *value = re_read_bytes(&reader, reader.left);
    return marks.waybill;
}

static void send_frame(uint8_t kind, struct re_bytes changes)
{
    static uint8_t bytes[LOOP_SAMPLE + PACKET_HEADER_MAX];
    struct re_waybill waybill = take_waybill(&changes);
    struct re_layout layout;

    expected = make(kind, changes, bytes);
    expected.waybill = waybill;
    delivered = false;
    loop_send(&expected, true);
    require(lied || delivered == re_frame_parse(&expected, true, &layout), "a frame arrives");
}

static void bundle_frames(uint8_t kind, struct re_bytes changes)
{
    static uint8_t bytes[BUNDLED][LOOP_SAMPLE + PACKET_HEADER_MAX];
    static uint8_t made[RE_BUNDLED_FRAME_MAX];
    static struct re_bundle bundle;
    size_t share = changes.length / BUNDLED;
    struct re_frame frames[BUNDLED];
    struct re_unbundler unbundler;
    struct re_frame frame;
    size_t count = 0;

    for (struct re_layout layout; count < BUNDLED; count++) {
        frames[count] =
            make(kind, (struct re_bytes){changes.data + count * share, share}, bytes[count]);
        if (!re_frame_parse(&frames[count], true, &layout) ||
            !(count == 0 ? re_bundle_begin(&bundle, frames, &layout, RE_DATAGRAM_MAX)
                         : re_bundle_add(&bundle, &frames[count], &layout)))
            break;
    }
    if (count == 0)
        return;
    re_bundle_close(&bundle);
    unbundler = re_unbundler(&bundle.frame, true);
    for (size_t i = 0; i < count; i++)
        require(re_unbundle(&unbundler, made, &frame) && packet_equal(&frame, &frames[i]),
                "a bundle gives back its frames");
    require(!re_unbundle(&unbundler, made, &frame) && !unbundler.payload.failed, "and no more");
}

static void send_bundle(uint8_t kind, struct re_bytes payload)
{
    static uint8_t bytes[LOOP_SAMPLE + PACKET_HEADER_MAX];
    struct re_frame frame = make(kind & (uint8_t)~LONG, (struct re_bytes){0}, bytes);

    payload.length = RE_MIN(payload.length, LOOP_SAMPLE);
    re_sender_resend(loop.sender,
                     &(struct re_slice){.offload = frame.offload,
                                        .header = {bytes, frame.length - SHORT_PAYLOAD},
                                        .payload = payload,
                                        .bundled = true},
                     false, loop.now);
}

static void step(uint8_t kind, struct re_bytes value)
{
    lied |= kind % KINDS >= SLICE;
    if (kind % KINDS == FRAME)
        send_frame(kind, value);
    else if (kind % KINDS == BUNDLE)
        bundle_frames(kind, value);
    else if (kind % KINDS == SLICE)
        re_packer_add_slice(&loop.sender->packer, &value, 1, true);
    else
        send_bundle(kind, value);
    loop_run();
    if (kind & LATER) {
        loop_wait(RE_SECOND);
        loop_run();
    }
}

/* In the lowest slots, where a fuzzer finds them. */
static void hang_models(void)
{
    for (unsigned kind = 0; kind < TAGGED; kind += IPV6) {
        static uint8_t sample[LOOP_SAMPLE + PACKET_HEADER_MAX];
        struct re_frame frame = make((uint8_t)kind, (struct re_bytes){0}, sample);
        struct re_model model = {0};
        struct re_layout layout;
        struct re_slice whole;

        re_frame_parse(&frame, true, &layout);
        whole = re_frame_whole(&frame, &layout);
        model.stencil = re_stencil_cut(&whole, &layout);
        re_gallery_keep(&loop.receiver->gallery, (uint8_t)(kind / IPV6), &model, 0);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    loop_begin(LOOP_PAGES);
    loop.sender->brief = true;
    loop.device.ethernet = loop.device.tso = loop.device.checksum_offload = true;
    loop.deliver = judge;
    lied = false;
    hang_models();
    loop_steps(bytes, size, step);
    loop_end();
    return 0;
}
