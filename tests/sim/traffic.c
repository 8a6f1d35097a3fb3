#include "tests/sim/traffic.h"

#include "tests/sim/require.h"

enum {
    SMALL_MAX = 200,
    JUMBO = 8900,
    TSO_MAX = 65535 - 20 - 32,
    EDIT_MAX = 40,
    BURST_BYTES = 200000,
    BURST_FRAMES = 60,
    PART_SEGMENTS_MAX = 6,
    OPEN_PORTS = 1 << 15,
    SECRET_PORT = 3 << 14, /* and all above */
    TABOO_DISTANCE = 256,
};

void traffic_add_rules(struct re_settings *settings)
{
    static const struct re_rule rules[] = {
        {.protocol = RE_TCP, .first_port = SECRET_PORT, .last_port = UINT16_MAX},
        {.protocol = RE_UDP, .first_port = SECRET_PORT, .last_port = UINT16_MAX},
    };

    settings->rules = rules;
    settings->rule_count = RE_COUNT(rules);
}

static const uint8_t *content(void)
{
    static uint8_t bytes[TRAFFIC_CONTENT + TSO_MAX];
    static bool made;

    if (!made)
        chance_mixture(&(struct chance){0}, bytes, sizeof bytes);
    made = true;
    return bytes;
}

/* Half of all flows go to the first host, so that it has something to publish. */
static void begin_flow(struct traffic *traffic, struct world *world, struct traffic_flow *flow)
{
    static const uint16_t segment_sizes[] = {536, 1328, 1448, 1448, 8948};
    struct chance *chance = &traffic->chance;
    struct packet *packet = &flow->packet;

    flow->link = chance_of(chance, 0.5)
                     ? world_link(world, chance_between(chance, 1, world->setup.host_count - 1), 0)
                     : &world->links[chance_between(chance, 0, world->link_count - 1)];
    packet->version = chance_of(chance, 0.05) ? 0 : chance_of(chance, 0.5) ? 4 : 6;
    packet->protocol = packet->version != 0 && chance_of(chance, 0.8) ? RE_TCP : RE_UDP;
    packet->steady = packet->version != 0 && chance_of(chance, 0.85);
    packet->vlan = chance_of(chance, 0.2) ? 7 : 0;
    packet->port = ++traffic->port % OPEN_PORTS;
    if (packet->version != 0 && chance_of(chance, 0.05))
        packet->port |= SECRET_PORT;
    packet->identifier = (uint16_t)chance_next(chance);
    packet->segment_size = segment_sizes[chance_between(chance, 0, RE_COUNT(segment_sizes) - 1)];
    packet->sequence = UINT32_MAX - (uint32_t)chance_between(chance, 0, 500000);
    flow->place = chance_between(chance, 0, traffic->working_set);
    flow->novelty = chance_of(chance, 0.2) ? 0.9 : 0.02;
    flow->edits = chance_of(chance, 0.3) ? 0.8 : 0;
}

void traffic_init(struct traffic *traffic, struct world *world, double large)
{
    traffic->chance.state = chance_next(&world->chance);
    traffic->working_set = (size_t)TRAFFIC_CONTENT >> chance_between(&traffic->chance, 0, 4);
    traffic->large = large;
    traffic->port = (uint16_t)chance_next(&traffic->chance);
    for (size_t i = 0; i < TRAFFIC_FLOWS; i++)
        begin_flow(traffic, world, &traffic->flows[i]);
}

static size_t choose_length(struct traffic *traffic, const struct packet *packet)
{
    struct chance *chance = &traffic->chance;

    if (!chance_of(chance, traffic->large))
        return chance_between(chance, 0, SMALL_MAX);
    if (packet->protocol != RE_TCP || chance_of(chance, 0.4))
        return chance_between(chance, SMALL_MAX, chance_of(chance, 0.8) ? 1500 : JUMBO);
    return chance_of(chance, 0.1) ? TSO_MAX : chance_between(chance, SMALL_MAX, TSO_MAX);
}

static void make_payload(struct traffic *traffic, struct traffic_flow *flow, uint8_t *payload,
                         size_t length)
{
    struct chance *chance = &traffic->chance;

    if (chance_of(chance, flow->novelty)) {
        chance_noise(chance, payload, length);
        return;
    }
    memcpy(payload, content() + flow->place, length);
    flow->place = (flow->place + length) % traffic->working_set;
    while (length > EDIT_MAX && chance_of(chance, flow->edits)) {
        uint8_t *place = payload + chance_between(chance, 0, length - EDIT_MAX);

        chance_noise(chance, place, chance_between(chance, 1, EDIT_MAX));
    }
}

static void make_secret(uint8_t *payload, size_t length)
{
    for (size_t at = 0; at + sizeof DEPOT_TABOO <= length; at += TABOO_DISTANCE)
        memcpy(payload + at, DEPOT_TABOO, sizeof DEPOT_TABOO);
}

/* Frames differ in their hop limits, so only the parts of one can be joined. */
static bool goes_in_parts(struct traffic *traffic, const struct traffic_flow *flow, size_t length)
{
    return flow->link->world->setup.paced && flow->packet.protocol == RE_TCP &&
           length > flow->packet.segment_size && chance_of(&traffic->chance, 0.3);
}

static size_t send_frame(struct traffic *traffic, struct traffic_flow *flow)
{
    static uint8_t payload[TSO_MAX];
    struct link *link = flow->link;
    size_t length = choose_length(traffic, &flow->packet);
    uint64_t slices = link->tx.slices;
    size_t sent = 0;

    make_payload(traffic, flow, payload, length);
    if (flow->packet.port >= SECRET_PORT)
        make_secret(payload, length);
    flow->packet.flags = PACKET_ACK | (uint8_t)(chance_next(&traffic->chance) &
                                                (PACKET_FIN | PACKET_PSH | PACKET_CWR));
    if (goes_in_parts(traffic, flow, length))
        link_send_parts(link, flow->packet, (struct re_bytes){payload, length},
                        chance_between(&traffic->chance, 1, PART_SEGMENTS_MAX));
    else
        sent = link_send(link, flow->packet, (struct re_bytes){payload, length});
    require(sent <= length + (link->tx.slices - slices) * (PACKET_HEADER_MAX + RE_SLICE_HEAD_MAX),
            "coding never makes a payload longer");
    flow->packet.hops++;
    flow->packet.sequence += (uint32_t)length;
    return length;
}

uint64_t traffic_burst(struct traffic *traffic, struct world *world, uint64_t most)
{
    struct chance *chance = &traffic->chance;
    struct traffic_flow *flow = &traffic->flows[chance_between(chance, 0, TRAFFIC_FLOWS - 1)];
    uint64_t wanted = chance_between(chance, 1, traffic->large > 0.1 ? 8 : BURST_FRAMES);
    uint64_t count = 0;

    if (chance_of(chance, 0.1))
        begin_flow(traffic, world, flow);
    for (size_t bytes = 0; count < RE_MIN(wanted, most) && bytes < BURST_BYTES; count++)
        bytes += send_frame(traffic, flow);
    return count;
}
