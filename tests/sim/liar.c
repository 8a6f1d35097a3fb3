#include "tests/sim/liar.h"

#include "tests/sim/device.h"

enum {
    LIES = 60,
    PAYLOAD_MAX = 65000,
    HEADERS_REACH = 90,
    BUNDLES_A_LIE = 8,
    EMPTY_FRAME = 2, /* zeros in a bundle: no changes, and no payload */
};

static struct device device;
static struct re_meter *meter;

static void observe(void *context, const struct re_frame *frame)
{
    (void)context;
    device_take(&device, frame, meter);
}

static struct re_frame make_frame(struct chance *chance, size_t length, uint16_t segment_size)
{
    static const uint8_t zeros[PAYLOAD_MAX];
    static uint8_t bytes[PAYLOAD_MAX + PACKET_HEADER_MAX];
    struct packet packet = {
        .version = chance_of(chance, 0.5) ? 4 : 6,
        .protocol = segment_size != 0 || chance_of(chance, 0.5) ? RE_TCP : RE_UDP,
        .vlan = chance_of(chance, 0.3) ? 7 : 0,
        .segment_size = segment_size,
    };

    return packet_build(&packet, (struct re_bytes){zeros, length}, bytes);
}

/* Past the checks that a sender makes. */
static void send_whole(struct link *link, struct re_frame frame, size_t payload, bool bundled)
{
    size_t headers = frame.length - payload;

    re_sender_resend(link->sender,
                     &(struct re_slice){frame.offload,
                                        {frame.data, headers},
                                        .payload = {frame.data + headers, payload},
                                        .bundled = bundled},
                     false, link->world->now);
}

static void misplace_checksum(struct link *link, struct chance *chance)
{
    size_t length = chance_between(chance, 1, 3000);
    struct re_frame frame = make_frame(chance, length, chance_of(chance, 0.3) ? 1000 : 0);

    if (chance_of(chance, 0.7))
        frame.offload.checksum_start = (uint16_t)chance_between(chance, 0, HEADERS_REACH);
    frame.offload.checksum_offset = (uint16_t)chance_between(chance, 0, 20);
    send_whole(link, frame, length, false);
}

static void shrink_segments(struct link *link, struct chance *chance, size_t size_max)
{
    uint16_t size = (uint16_t)chance_between(chance, size_max / 2, size_max);

    send_whole(link, make_frame(chance, PAYLOAD_MAX, size), PAYLOAD_MAX, false);
}

static void stuff_bundles(struct link *link, struct chance *chance)
{
    size_t length = EMPTY_FRAME * chance_between(chance, RE_BUNDLE_FRAMES / 2, RE_BUNDLE_FRAMES);

    for (size_t i = 0; i < BUNDLES_A_LIE; i++)
        send_whole(link, make_frame(chance, length, 0), length, true);
}

void liar_run(struct link *link, struct chance *chance, struct liar_totals *totals)
{
    struct link *victim = link->reverse;
    size_t size_max = (size_t)2 << chance_between(chance, 0, 8);
    bool bundles = chance_of(chance, 0.3);
    uint64_t bytes = link->line.bytes;
    uint64_t dropped = victim->rx.dropped_frames;
    re_time began = link->world->now;

    device = (struct device){.ethernet = true,
                             .checksum_offload = chance_of(chance, 0.5),
                             .tso = chance_of(chance, 0.5)};
    meter = &victim->receiver->meter;
    victim->observer = observe;
    for (size_t i = 0; i < LIES; i++) {
        misplace_checksum(link, chance);
        if (bundles)
            stuff_bundles(link, chance);
        else
            shrink_segments(link, chance, size_max);
    }
    world_run(link->world, link->line.delay + RE_MILLISECOND);
    device_check_work(&device, link->line.bytes - bytes, link->world->now - began);
    totals->packets += device.packets;
    totals->refused += device.refused;
    totals->unpaid += victim->rx.dropped_frames - dropped;
}
