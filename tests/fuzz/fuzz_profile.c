/* Any bytes as the payloads of flows: they are profiled, and the tally never counts too much. */
#include "tests/fuzz/loop.h"
#include "tests/sim/packet.h"

/* The bits of a step. Those above choose the port. */
enum {
    OPENS = 1,
    ACCEPTS = 2,
    UDP = 4,
    PORT_SHIFT = 3,
};

static struct re_intake intake;
static uint64_t offered;

static void step(uint8_t kind, struct re_bytes value)
{
    static const struct re_settings settings;
    static const struct re_counters counters;
    static uint8_t bytes[PACKET_HEADER_MAX + RE_PAGE_SIZE];
    struct packet packet = {
        .version = 4,
        .protocol = kind & UDP ? RE_UDP : RE_TCP,
        .flags = (kind & OPENS ? PACKET_SYN : 0) | (kind & ACCEPTS ? PACKET_ACK : 0),
        .port = kind >> PORT_SHIFT,
    };
    struct re_frame frame = packet_build(
        &packet, (struct re_bytes){value.data, RE_MIN(value.length, RE_PAGE_SIZE / 2)}, bytes);
    uint8_t *copy = memcpy(malloc(frame.length), bytes, frame.length);
    struct re_layout layout;

    frame.data = copy;
    require(re_frame_parse(&frame, true, &layout), "a built frame parses");
    re_intake_take(&intake, &settings, &counters, &frame, &layout, offered);
    offered += frame.length;
    free(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    uint64_t counted = 0;

    memset(&intake, 0, sizeof intake);
    offered = 0;
    loop_steps(bytes, size, step);
    for (size_t i = re_unsaved_sort(&intake.unsaved); i-- > 0;) {
        require(intake.unsaved.entries[i].service.kind < RE_KINDS, "every kind has a name");
        counted += intake.unsaved.entries[i].bytes;
    }
    require(counted <= offered, "no byte is counted twice");
    return 0;
}
