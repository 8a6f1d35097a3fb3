#include "tests/sim/tcp_receiver.h"

#include "libre/base/util.h"
#include "tests/sim/require.h"

/* Takes out the ranges that touch `range`, and returns their union with it. */
static struct range absorb(struct tcp_receiver *receiver, struct range range)
{
    size_t kept = 0;

    for (size_t i = 0; i < receiver->range_count; i++) {
        struct range other = receiver->ranges[i];

        if (other.start > range.end || other.end < range.start)
            receiver->ranges[kept++] = other;
        else
            range = (struct range){RE_MIN(range.start, other.start), RE_MAX(range.end, other.end)};
    }
    receiver->range_count = kept;
    return range;
}

static void store(struct tcp_receiver *receiver, const struct segment *segment)
{
    struct range range =
        absorb(receiver, (struct range){segment->offset, segment->offset + segment->length});

    if (range.start <= receiver->delivered) {
        receiver->delivered = RE_MAX(receiver->delivered, range.end);
        receiver->echo = RE_MAX(receiver->echo, segment->stamp);
        return;
    }
    require(receiver->range_count < TCP_RANGES_MAX, "segments stay within the window");
    memmove(receiver->ranges + 1, receiver->ranges, receiver->range_count++ * sizeof range);
    receiver->ranges[0] = range;
    receiver->out_of_order++;
}

struct segment tcp_receiver_take(struct tcp_receiver *receiver, const struct segment *segment,
                                 re_time now)
{
    struct segment ack = {.protocol = RE_TCP, .stamp = (uint32_t)(now / RE_MILLISECOND)};

    if (segment->flags & PACKET_CWR)
        receiver->congested = false;
    receiver->congested |= segment->ecn == SEGMENT_CE;
    store(receiver, segment);
    ack.flags = receiver->congested ? PACKET_ACK | SEGMENT_ECE : PACKET_ACK;
    ack.ack = receiver->delivered;
    ack.echo = receiver->echo;
    ack.sack_count = RE_MIN(receiver->range_count, (size_t)SEGMENT_SACKS);
    memcpy(ack.sacks, receiver->ranges, sizeof ack.sacks);
    return ack;
}
