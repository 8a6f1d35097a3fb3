/* For the fuzzers of libre: a sender that feeds a receiver, whose feedback goes straight back. */
#ifndef TESTS_FUZZ_LOOP_H
#define TESTS_FUZZ_LOOP_H

#include "libre/link/receiver.h"
#include "libre/link/sender.h"
#include "tests/sim/device.h"
#include "tests/sim/require.h"

enum {
    LOOP_PAGES = 6, /* for each half */
    LOOP_POOL = (2 * LOOP_PAGES + 3) * RE_PAGE_SIZE,
    LOOP_QUEUE = 1 << 21,
    LOOP_SAMPLE = 3000,
    LOOP_STEPS = 32,
};

static struct loop {
    struct re_settings settings;
    struct re_counters tx;
    struct re_counters rx;
    struct re_catalog catalog;
    struct re_sender *sender;
    struct re_receiver *receiver;
    struct re_writer queue; /* of bodies, each after its length */
    struct device device;
    uint64_t datagrams;
    uint64_t wire_bytes;
    re_time now;
    void (*deliver)(const struct re_frame *frame); /* may be NULL */
} loop;

/* These two outlast an input. */
static struct re_workspace *loop_workspace;
static struct re_pool loop_pool;

static inline void loop_emit(void *context, struct re_bytes body)
{
    (void)context;
    require(body.length + RE_DATAGRAM_OVERHEAD <= RE_DATAGRAM_USUAL, "datagrams fit the path");
    re_write_fixed(&loop.queue, body.length, 2);
    re_write_bytes(&loop.queue, body.data, body.length);
}

static inline void loop_deliver(void *context, const struct re_frame *frame)
{
    static uint8_t copy[RE_SLICE_MAX];

    (void)context;
    require(frame->length <= sizeof copy, "a slice is no longer than the protocol allows");
    memcpy(copy, frame->data, frame->length);
    device_take(&loop.device, &(struct re_frame){copy, frame->length, frame->offload},
                &loop.receiver->meter);
    if (loop.deliver != NULL)
        loop.deliver(&(struct re_frame){copy, frame->length, frame->offload});
}

static inline void loop_memo(void *context, const struct re_memo *memo)
{
    (void)context;
    require(memo->value.length <= RE_FEEDBACK_MAX, "feedback is short");
    re_sender_take_memo(loop.sender, memo, loop.now);
}

/* From a block of its own, so that the sanitizer sees a read past its end. */
static inline void loop_take(struct re_bytes body, uint64_t number)
{
    uint8_t *copy = malloc(body.length);

    memcpy(copy, body.data, body.length);
    loop.wire_bytes += body.length + RE_DATAGRAM_OVERHEAD;
    re_receiver_take(loop.receiver, &(struct re_opened){{copy, body.length}, number, true, {0}},
                     loop.now);
    free(copy);
    device_check_work(&loop.device, loop.wire_bytes, loop.now);
}

/* Carries all that was sent, and what that sets off. */
static inline void loop_run(void)
{
    re_sender_flush(loop.sender, loop.now);
    for (size_t at = 0; !loop.queue.failed && at < loop.queue.length;) {
        struct re_bytes body = {loop.queue.data + at + 2, re_get(loop.queue.data + at, 2)};

        at += 2 + body.length;
        loop_take(body, ++loop.datagrams);
        re_receiver_report(loop.receiver);
        loop.now += RE_REPORT_SOON;
        re_sender_tick(loop.sender, loop.now);
    }
    loop.queue = re_writer(loop.queue.data, LOOP_QUEUE);
}

static inline void loop_send(const struct re_frame *frame, bool ethernet)
{
    struct re_layout layout;

    if (re_frame_parse(frame, ethernet, &layout))
        re_sender_send(loop.sender, frame, &layout, loop.now);
    loop_run();
}

/* A frame of letters that is the same for the same seed. */
static inline struct re_frame loop_sample(unsigned short seed)
{
    static uint8_t bytes[LOOP_SAMPLE];
    unsigned short state[3] = {seed, 2, 3};

    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)('a' + nrand48(state) % 26);
    return (struct re_frame){bytes, sizeof bytes, {0}};
}

static inline void loop_send_sample(unsigned short seed)
{
    struct re_frame frame = loop_sample(seed);

    loop_send(&frame, true);
}

/* With a small ring, which is quick to clear and soon wraps. */
static inline void loop_make_receiver(void)
{
    static struct re_receiver receiver;
    static uint8_t ring[2 * RE_SLICE_MAX];

    receiver = (struct re_receiver){
        .decoder = {.workspace = loop_workspace, .counters = &loop.rx},
        .sinks = {loop_deliver, loop_memo, NULL},
        .assembler.ring = {memset(ring, 0, sizeof ring), sizeof ring, sizeof ring, sizeof ring},
    };
    re_mirror_init(&receiver.decoder.mirror, &loop.catalog, true);
    loop.receiver = &receiver;
}

static inline void loop_begin(void)
{
    static uint8_t queue[LOOP_QUEUE];

    if (loop_workspace == NULL) {
        loop_workspace = re_workspace_new(RE_RETAINED_MIN);
        re_pool_init(&loop_pool, calloc(LOOP_POOL, 1), LOOP_POOL);
    }
    loop = (struct loop){.settings = re_settings_default(), .queue = re_writer(queue, LOOP_QUEUE)};
    re_catalog_init(&loop.catalog, &loop_pool, RE_FILTER_MIN);
    loop.sender = re_sender_new(&(struct re_sender_setup){&loop_pool,
                                                          loop_workspace,
                                                          &loop.settings,
                                                          &loop.tx,
                                                          {.emit = loop_emit},
                                                          1,
                                                          10 * RE_SECOND});
    loop_make_receiver();
    re_sender_resize(loop.sender, LOOP_PAGES, LOOP_PAGES);
    re_mirror_resize(&loop.receiver->decoder.mirror, LOOP_PAGES);
}

/* Lists what the receiver holds, so that it can be named. */
static inline void loop_list(void)
{
    re_mirror_begin_round(&loop.receiver->decoder.mirror);
    re_mirror_begin_round(&loop.receiver->decoder.mirror);
    re_catalog_begin_round(&loop.catalog);
    re_catalog_work(&loop.catalog, LOOP_PAGES);
}

static inline void loop_end(void)
{
    require(re_sender_used(loop.sender) <= LOOP_PAGES &&
                loop.receiver->decoder.mirror.used <= LOOP_PAGES,
            "memory stays within the limits");
    re_sender_free(loop.sender);
    re_mirror_free(&loop.receiver->decoder.mirror);
    re_catalog_free(&loop.catalog);
    require(loop_pool.used == 0, "every page goes back to the pool");
}

/* An input is a series of steps: a byte, a length of two bytes, and so many bytes. */
static inline void loop_steps(const uint8_t *bytes, size_t size,
                              void (*step)(uint8_t kind, struct re_bytes value))
{
    struct re_reader reader = re_reader(bytes, size);

    for (size_t i = 0; i < LOOP_STEPS && reader.left > 0; i++) {
        uint8_t kind = (uint8_t)re_read_fixed(&reader, 1);
        size_t length = re_read_fixed(&reader, 2);

        step(kind, re_read_bytes(&reader, RE_MIN(length, reader.left)));
    }
}

#endif
