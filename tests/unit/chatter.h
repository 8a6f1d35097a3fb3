/* Small messages across a paced link. The world's ledger checks each one that arrives. */
#ifndef TESTS_UNIT_CHATTER_H
#define TESTS_UNIT_CHATTER_H

#include <stdio.h>

#include "tests/unit/transfer.h"

enum {
    CHATTER_MESSAGE = 48,
    CHATTER_DATAGRAM = RE_DATAGRAM_OVERHEAD + RE_UNDERLAY_IPV4,
};

#define CHATTER_PAUSE (5 * RE_MILLISECOND)

static inline struct packet chatter_flow(uint8_t protocol, uint16_t port)
{
    struct packet packet = (protocol == RE_TCP ? tcp_at : udp_at)(port, 0);

    packet.steady = true;
    return packet;
}

/* A metric, which differs from the earlier ones in a few digits. */
static inline void chatter_say(struct link *link, struct packet *flow)
{
    char text[CHATTER_MESSAGE + 1];

    snprintf(text, sizeof text, "shop.web01.api.orders.latency.milliseconds:%03u|g",
             (unsigned)chance_between(&link->world->chance, 0, 999));
    link_send(link, *flow, (struct re_bytes){(const uint8_t *)text, CHATTER_MESSAGE});
    flow->sequence += CHATTER_MESSAGE;
    flow->identifier++;
}

/* Returns what a message has cost on the underlay, with the feedback. */
static inline uint64_t chatter_run(struct link *link, struct packet *flow, size_t count)
{
    uint64_t before = link->line.bytes + link->reverse->line.bytes;

    for (size_t i = 0; i < count; i++) {
        chatter_say(link, flow);
        world_run(link->world, CHATTER_PAUSE);
    }
    return (link->line.bytes + link->reverse->line.bytes - before) / count;
}

static inline void chatter_end(struct world *world)
{
    world_run(world, RE_SECOND);
    assert_all_delivered(world->links);
    assert_int_equal(world->links->reverse->rx.malformed_records, 0);
    paced_world_free(world);
}

#endif
