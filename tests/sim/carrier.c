#include "tests/sim/carrier.h"

#include "libre/base/util.h"
#include "tests/sim/require.h"

struct arrival {
    struct arrival *next;
    re_time due;
    struct segment segment;
};

static void expect(struct carrier *carrier, const struct segment *segment, re_time due)
{
    struct arrival *arrival = malloc(sizeof *arrival);

    require(arrival != NULL, "there is memory");
    *arrival = (struct arrival){.due = due, .segment = *segment};
    *(carrier->first != NULL ? &carrier->last->next : &carrier->first) = arrival;
    carrier->last = arrival;
}

/* The one place where the frames of flows enter libre. */
static void send_frame(const struct carrier *carrier, struct re_frame frame)
{
    struct link *link = carrier->link;
    bool tun = link->world->setup.tun;
    struct re_layout layout;

    if (tun)
        frame = segment_strip(&frame);
    frame.waybill.kind = carrier->flooded ? RE_FLOODED : RE_OWN;
    require(re_frame_parse(&frame, !tun, &layout), "a kernel's frame is accepted");
    link->touched = true;
    re_sender_send(link->sender, &frame, &layout, link->world->now);
}

static void send_packet(struct carrier *carrier, struct segment packet, re_time now)
{
    const struct line *line = &carrier->link->line;
    size_t length = segment_headers(&packet) + packet.length;
    struct passage passage;

    carrier->plain_bytes += length;
    if (chance_of(&carrier->chance, line->faults.loss))
        return;
    passage = bottleneck_pass(line->bottleneck, length, packet.ecn != 0, now);
    if (passage.marked)
        packet.ecn = SEGMENT_CE;
    if (!passage.dropped)
        expect(carrier, &packet, passage.leaves + line->delay);
}

static void send_whole(struct carrier *carrier, struct segment segment, re_time now)
{
    if (carrier->plain)
        send_packet(carrier, segment, now);
    else
        send_frame(carrier, segment_build(&segment, &carrier->stream));
}

void carrier_send(struct carrier *carrier, struct segment segment, re_time now)
{
    uint32_t parts = carrier->plain || carrier->singly ? segment_packets(&segment) : 1;
    uint8_t push = segment.flags & PACKET_PSH;

    segment.flow = carrier->flow;
    segment.host = carrier->host;
    segment.length /= parts;
    for (uint32_t i = 0; i < parts; i++) {
        if (carrier->singly)
            segment.flags = (uint8_t)((segment.flags & ~PACKET_PSH) | (i + 1 == parts ? push : 0));
        segment.identifier = carrier->identifier;
        carrier->identifier = (uint16_t)(carrier->identifier + segment_packets(&segment));
        send_whole(carrier, segment, now);
        segment.offset += segment.length;
        segment.flags &= (uint8_t)~PACKET_CWR;
    }
}

void carrier_observe(struct carrier *carrier, const struct re_frame *frame)
{
    struct segment segment = segment_read(frame, &carrier->stream);

    require(!carrier->plain && segment.host == carrier->host, "a frame comes the way it was sent");
    expect(carrier, &segment, 0);
}

bool carrier_take(struct carrier *carrier, struct segment *segment, re_time now)
{
    struct arrival *arrival = carrier->first;

    if (arrival == NULL || arrival->due > now)
        return false;
    *segment = arrival->segment;
    carrier->first = arrival->next;
    free(arrival);
    return true;
}

void carrier_clear(struct carrier *carrier)
{
    struct segment segment;

    while (carrier_take(carrier, &segment, RE_NEVER))
        continue;
}
