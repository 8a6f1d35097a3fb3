#include "tests/sim/flow.h"

#include "libre/base/util.h"
#include "tests/sim/require.h"

enum {
    PLAIN_SEGMENT = 1448,
    LINK_SEGMENT = 1328,
    REQUEST_SIZE = 200,
    VOICE_SIZE = 160,
    FLOOD_SIZE = 1200,
};

#define REQUEST_INTERVAL (100 * RE_MILLISECOND)
#define VOICE_INTERVAL (20 * RE_MILLISECOND)

static struct carrier carrier_for(const struct flow_setup *setup, struct link *link)
{
    uint8_t host = link->host > link->reverse->host;

    return (struct carrier){.link = link,
                            .plain = setup->plain,
                            .singly = setup->singly,
                            .flooded = setup->flooded,
                            .flow = setup->number,
                            .host = host,
                            .stream = {setup->seed, setup->encrypted, setup->kind == FLOW_MIXED},
                            .chance = {setup->seed + host}};
}

static void set_rhythm(struct flow *flow)
{
    switch (flow->setup.kind) {
    case FLOW_REQUESTS:
        flow->size = REQUEST_SIZE;
        flow->interval = REQUEST_INTERVAL;
        break;
    case FLOW_VOICE:
        flow->size = VOICE_SIZE;
        flow->interval = VOICE_INTERVAL;
        break;
    case FLOW_FLOOD:
        flow->size = FLOOD_SIZE;
        flow->interval = RE_MAX(FLOOD_SIZE * RE_SECOND / flow->setup.rate, 1);
        break;
    default:
        flow->size = flow->setup.plain ? PLAIN_SEGMENT : LINK_SEGMENT;
    }
}

struct flow *flow_new(const struct flow_setup *setup)
{
    struct flow *flow = calloc(1, sizeof *flow);
    struct link *link = setup->link;

    require(flow != NULL, "there is memory");
    flow->setup = *setup;
    flow->forth = carrier_for(setup, link);
    flow->back = carrier_for(setup, link->reverse);
    set_rhythm(flow);
    tcp_sender_init(&flow->sender, flow->size, setup->ecn,
                    link->line.delay + link->reverse->line.delay);
    return flow;
}

void flow_free(struct flow *flow)
{
    carrier_clear(&flow->forth);
    carrier_clear(&flow->back);
    free(flow);
}

static re_time message_time(const struct flow *flow, uint32_t number)
{
    return flow->setup.start + number * flow->interval;
}

static bool message_is_due(const struct flow *flow, re_time now)
{
    return message_time(flow, flow->messages) <= now && now < flow->setup.stop;
}

/* Returns false for a duplicate. */
static bool note_arrival(struct flow *flow, uint32_t number, re_time now)
{
    require(number < flow->messages, "what arrives was sent");
    require(number < FLOW_MESSAGES_MAX, "a trial is short enough to time each message");
    if (flow->arrivals[number] != 0)
        return false;
    flow->arrivals[number] = now;
    return true;
}

static void step_udp(struct flow *flow, re_time now)
{
    struct segment packet;

    while (carrier_take(&flow->forth, &packet, now)) {
        require(packet.length == flow->size, "UDP packets are neither cut nor joined");
        if (flow->setup.kind == FLOW_FLOOD || note_arrival(flow, packet.offset / flow->size, now))
            flow->udp_bytes += packet.length;
        else
            flow->duplicates++;
    }
    while (message_is_due(flow, now)) {
        packet = (struct segment){
            .protocol = RE_UDP, .offset = flow->messages++ * flow->size, .length = flow->size};
        carrier_send(&flow->forth, packet, now);
    }
}

static uint32_t count_segments(const struct flow *flow)
{
    return flow->setup.length > 0 ? (flow->setup.length - 1) / flow->size + 1
                                  : UINT32_MAX / flow->size;
}

static void write_data(struct flow *flow, re_time now)
{
    struct tcp_sender *sender = &flow->sender;

    if (flow->setup.kind == FLOW_REQUESTS) {
        while (message_is_due(flow, now))
            sender->written = ++flow->messages;
    } else if (now >= flow->setup.start) {
        sender->written = now < flow->setup.stop ? count_segments(flow) : sender->board.next;
    }
}

static void transmit(struct flow *flow, re_time now)
{
    struct segment segment;

    while (tcp_sender_next(&flow->sender, &segment, now))
        carrier_send(&flow->forth, segment, now);
}

static void step_tcp(struct flow *flow, re_time now)
{
    struct segment segment;

    write_data(flow, now);
    while (carrier_take(&flow->forth, &segment, now)) {
        require(segment.offset % flow->size == 0 && segment.length % flow->size == 0 &&
                    (segment.length == flow->size || segment.size == flow->size),
                "frames are cut and joined only between segments");
        carrier_send(&flow->back, tcp_receiver_take(&flow->receiver, &segment, now), now);
    }
    while (carrier_take(&flow->back, &segment, now)) {
        tcp_sender_take(&flow->sender, &segment, now);
        transmit(flow, now);
    }
    transmit(flow, now);
    while (flow->setup.kind == FLOW_REQUESTS && flow->answered < flow->sender.board.acked)
        note_arrival(flow, flow->answered++, now);
}

void flow_step(struct flow *flow, re_time now)
{
    if (flow->setup.kind == FLOW_VOICE || flow->setup.kind == FLOW_FLOOD)
        step_udp(flow, now);
    else
        step_tcp(flow, now);
}

bool flow_is_done(const struct flow *flow)
{
    return flow->sender.board.acked == count_segments(flow);
}

struct flow_counts flow_count(const struct flow *flow)
{
    uint64_t delivered = flow->receiver.delivered + flow->udp_bytes;

    /* What waits behind a hole has crossed the line too. */
    for (size_t i = 0; i < flow->receiver.range_count; i++)
        delivered += flow->receiver.ranges[i].end - flow->receiver.ranges[i].start;

    return (struct flow_counts){.delivered = delivered,
                                .new_bytes = stream_new_bytes(&flow->forth.stream, delivered),
                                .plain_bytes = flow->forth.plain_bytes + flow->back.plain_bytes,
                                .retransmissions = flow->sender.retransmissions,
                                .timeouts = flow->sender.timeouts,
                                .out_of_order = flow->receiver.out_of_order,
                                .duplicates = flow->duplicates};
}

static int compare_times(const void *left, const void *right)
{
    const re_time *one = left, *other = right;

    return (*one > *other) - (*one < *other);
}

struct flow_delays flow_delays(const struct flow *flow, re_time from, re_time until)
{
    static re_time delays[FLOW_MESSAGES_MAX];
    size_t sent = 0, count = 0;

    for (uint32_t i = 0; i < flow->messages && i < FLOW_MESSAGES_MAX; i++) {
        re_time made = message_time(flow, i);

        if (made < from || made >= until)
            continue;
        sent++;
        if (flow->arrivals[i] != 0)
            delays[count++] = flow->arrivals[i] - made;
    }
    if (count == 0)
        return (struct flow_delays){.sent = sent, .lost = sent};
    qsort(delays, count, sizeof *delays, compare_times);
    return (struct flow_delays){sent, sent - count, delays[count / 2], delays[count - 1]};
}
