/* A stream of TCP and a trickle of UDP across a paced link, with a judge at the far end. */
#ifndef TESTS_UNIT_TRANSFER_H
#define TESTS_UNIT_TRANSFER_H

#include "tests/unit/parcel.h"

enum {
    TRANSFER_FRAME = 8 * SEGMENT,
    TRANSFER_VOICE = 160,
};

#define TRANSFER_DELAY (20 * RE_MILLISECOND)

struct transfer {
    struct link *link;
    struct bottleneck bottleneck;
    size_t backlog; /* bytes that the stream keeps waiting; it never slows down otherwise */
    uint32_t sent;  /* bytes of the stream */
    uint32_t delivered;
    uint32_t next;
    size_t disorders; /* frames that did not go on from the last */
    uint32_t voice_sent;
    uint32_t voice_delivered;
    re_time voice_delay; /* the longest */
};

static inline struct world *paced_world(size_t host_count, bool receipts)
{
    struct world_setup setup = world_defaults(host_count);

    setup.paced = true;
    setup.receipts = receipts;
    setup.delay = TRANSFER_DELAY;
    return world_new(&setup);
}

static inline void transfer_judge(void *context, const struct re_frame *frame)
{
    struct transfer *transfer = context;
    struct re_layout layout;
    uint32_t length;

    assert_true(re_frame_parse(frame, true, &layout));
    if (layout.key.protocol == RE_UDP) {
        re_time delay = transfer->link->world->now - packet_serial(frame);

        transfer->voice_delivered++;
        transfer->voice_delay = RE_MAX(transfer->voice_delay, delay);
        return;
    }
    length = assert_stream(frame, &layout);
    transfer->disorders += sequence_of(frame, &layout) != transfer->next;
    transfer->next = sequence_of(frame, &layout) + length;
    transfer->delivered += length;
}

/* `rate` is the line's, in bytes a second. Its queue holds a tenth of a second. */
static inline void transfer_begin(struct transfer *transfer, struct link *link, size_t rate)
{
    *transfer = (struct transfer){
        .link = link, .bottleneck = {.rate = rate, .size = rate / 10}, .backlog = TRANSFER_FRAME};
    link->line.bottleneck = &transfer->bottleneck;
    link->reverse->observer = transfer_judge;
    link->reverse->observer_context = transfer;
}

static inline void transfer_send(struct transfer *transfer, struct packet packet, size_t length)
{
    static struct parcel parcel;

    parcel_make(&parcel, packet, length);
    re_sender_send(transfer->link->sender, &parcel.frame, &parcel.layout,
                   transfer->link->world->now);
}

/* Call it before each step of the world. */
static inline void transfer_feed(struct transfer *transfer)
{
    if (transfer->link->sender->queue.bytes >= transfer->backlog)
        return;
    transfer_send(transfer, tcp_at(1, transfer->sent), TRANSFER_FRAME);
    transfer->sent += TRANSFER_FRAME;
}

static inline void transfer_speak(struct transfer *transfer)
{
    struct packet packet = udp_at(2, UINT32_MAX / 2 + transfer->voice_sent++ * TRANSFER_VOICE);

    packet.serial = transfer->link->world->now;
    transfer_send(transfer, packet, TRANSFER_VOICE);
}

static inline void transfer_run(struct transfer *transfer, re_time duration)
{
    for (re_time time = 0; time < duration; time += RE_MILLISECOND) {
        transfer_feed(transfer);
        world_step(transfer->link->world, RE_MILLISECOND);
    }
}

/* Once all is quiet, no host holds anything of its reserve. */
static inline void paced_world_free(struct world *world)
{
    world_run(world, RE_REPAIR_TIME_MAX);
    for (size_t i = 0; i < world->setup.host_count; i++)
        assert_int_equal(world->hosts[i].workspace->reserve.used, 0);
    world_free(world);
}

#endif
