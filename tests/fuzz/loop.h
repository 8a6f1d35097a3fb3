/* For the fuzzers of libre: a sender that feeds a receiver, whose feedback goes straight back. */
#ifndef TESTS_FUZZ_LOOP_H
#define TESTS_FUZZ_LOOP_H

#include "libre/link/receiver_parts.h"
#include "libre/link/sender.h"
#include "tests/fuzz/loop_depot.h"
#include "tests/sim/device.h"
#include "tests/sim/require.h"

enum {
    LOOP_PAGES = 6,            /* for each half */
    LOOP_RECALLING_PAGES = 16, /* a smaller history recalls nothing */
    LOOP_QUEUE = 1 << 21,
    LOOP_SAMPLE = 3000,
    LOOP_STEPS = 32,
};

/* What becomes of a datagram. */
enum loop_fate {
    LOOP_ARRIVES,
    LOOP_MARKED,
    LOOP_LOST,
    LOOP_OVERTAKEN,
    LOOP_FATES,
};

static struct loop {
    uint32_t pages;
    struct re_settings settings;
    struct re_counters tx;
    struct re_counters rx;
    struct re_unsaved unsaved;
    struct re_catalog catalog;
    struct re_sender *sender;
    struct re_receiver *receiver;
    struct re_writer queue; /* of datagrams, each after its length */
    size_t carried;         /* bytes of it */
    struct re_seen seen;
    struct device device;
    uint32_t counter;
    uint64_t wire_bytes;
    re_time now;
    void (*deliver)(const struct re_frame *frame); /* may be NULL */
} loop;

/* These two outlast an input. */
static struct re_workspace *loop_workspace;
static struct re_pool loop_pool;

static inline void loop_put(void *context, struct re_bytes datagram, uint8_t class)
{
    (void)context;
    (void)class;
    re_write_fixed(&loop.queue, datagram.length, 2);
    re_write_bytes(&loop.queue, datagram.data, datagram.length);
}

/* Every tag is zero, and so is the proof of any receipt: a peer knows it, but a fuzzer could not.
 */
static inline struct re_sealed loop_emit(void *context, struct re_bytes body, uint8_t class)
{
    static uint8_t datagram[RE_DATAGRAM_USUAL];
    struct re_writer writer = re_writer(datagram, sizeof datagram);

    re_write_fixed(&writer, loop.counter, RE_DATAGRAM_HEADER);
    re_write_bytes(&writer, body.data, body.length);
    re_write_fill(&writer, 0, RE_TAG_SIZE);
    require(!writer.failed, "datagrams fit the path");
    loop_put(context, re_written(&writer), class);
    return (struct re_sealed){re_written(&writer), loop.counter++, RE_UNDERLAY_IPV4};
}

static inline void loop_deliver(void *context, const struct re_frame *frame)
{
    static uint8_t copy[RE_SLICE_MAX];

    (void)context;
    require(frame->length <= sizeof copy, "a slice is no longer than the protocol allows");
    if (frame->waybill.kind == RE_FROM && loop.receiver->merger != NULL) {
        re_receiver_merge(loop.receiver, frame, loop.now);
        return;
    }
    memcpy(copy, frame->data, frame->length);
    device_take(&loop.device,
                &(struct re_frame){copy, frame->length, frame->offload, frame->waybill},
                &loop.receiver->meter);
    if (loop.deliver != NULL)
        loop.deliver(&(struct re_frame){copy, frame->length, frame->offload, frame->waybill});
}

static inline void loop_memo(void *context, const struct re_memo *memo)
{
    (void)context;
    require(memo->value.length <= RE_FEEDBACK_MAX, "feedback is short");
    re_sender_take_memo(loop.sender, memo, loop.now);
}

/* From a block of its own, so that the sanitizer sees a read past its end. */
static inline void loop_take(struct re_opened opened)
{
    uint8_t *copy = malloc(opened.body.length);

    opened.body.data = memcpy(copy, opened.body.data, opened.body.length);
    loop.wire_bytes += opened.body.length + RE_DATAGRAM_OVERHEAD;
    re_receiver_take(loop.receiver, &opened, loop.now);
    free(copy);
    device_check_work(&loop.device, loop.wire_bytes, loop.now);
}

/* Like an opener, it passes each datagram once. */
static inline void loop_open(struct re_bytes datagram, bool marked)
{
    struct re_opened opened = {
        .body = {datagram.data + RE_DATAGRAM_HEADER, datagram.length - RE_DATAGRAM_OVERHEAD},
        .number = re_get(datagram.data, RE_DATAGRAM_HEADER),
        .marked = marked,
    };

    if (!re_seen_is_new(&loop.seen, opened.number))
        return;
    opened.newest = opened.number >= loop.seen.next;
    re_seen_add(&loop.seen, opened.number);
    opened.arrivals.expected = (uint16_t)loop.seen.next;
    loop_take(opened);
}

/* For the next datagram. Returns false if there is none. */
static inline bool loop_carry(enum loop_fate fate)
{
    const uint8_t *entry = loop.queue.data + loop.carried;
    struct re_bytes datagram;

    if (loop.queue.failed || loop.carried == loop.queue.length)
        return false;
    datagram = (struct re_bytes){entry + 2, re_get(entry, 2)};
    loop.carried += 2 + datagram.length;
    if (fate == LOOP_OVERTAKEN)
        loop_put(NULL, datagram, 0);
    else if (fate != LOOP_LOST)
        loop_open(datagram, fate == LOOP_MARKED);
    return true;
}

/* The errands that wait, and what they set off. */
static inline void loop_run_errands(void)
{
    while (depot.count > 0 && !depot.stalled) {
        struct re_errand taken = depot_take();
        struct re_errand errand = taken.to == RE_PARTY_STORE ? shelf_reply(&taken) : taken;

        if (errand.to == RE_PARTY_SENDER)
            re_sender_take_errand(loop.sender, &errand, loop.now);
        else
            re_receiver_take_errand(loop.receiver, &errand);
        free((void *)taken.bytes.data);
    }
}

static inline void loop_wait(re_time time)
{
    loop_run_errands();
    re_receiver_report(loop.receiver);
    loop.now += time;
    re_receiver_tick(loop.receiver, loop.now);
    re_sender_tick(loop.sender, loop.now);
}

/* Carries all that was sent, and what that sets off. */
static inline void loop_run(void)
{
    re_sender_flush(loop.sender, loop.now);
    while (loop_carry(LOOP_ARRIVES))
        loop_wait(RE_REPORT_SOON);
    loop.queue = re_writer(loop.queue.data, LOOP_QUEUE);
    loop.carried = 0;
}

static inline void loop_send(const struct re_frame *frame, bool ethernet)
{
    struct re_layout layout;

    if (re_frame_parse(frame, ethernet, &layout))
        re_sender_send(loop.sender, frame, &layout, loop.now);
    loop_run();
}

static inline void loop_send_records(struct re_bytes body)
{
    body.length = RE_MIN(body.length, RE_DATAGRAM_USUAL - RE_DATAGRAM_OVERHEAD);
    re_courier_send(&loop.sender->courier, body, RE_CARGO_FEEDBACK, 0);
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
        .depot = loop.sender->recaller.depot,
        .ethernet = true,
        .assembler.ring = {memset(ring, 0, sizeof ring), sizeof ring, sizeof ring, sizeof ring},
    };
    re_sequencer_init(&receiver.sequencer, &loop_workspace->reserve, re_receiver_hand_on,
                      &receiver);
    re_mirror_init(&receiver.decoder.mirror, &loop.catalog, true);
    loop.receiver = &receiver;
}

/* `pages` must be the same for every input. */
static inline void loop_begin(uint32_t pages)
{
    static uint8_t queue[LOOP_QUEUE];
    size_t pool_size = (2 * (size_t)pages + 3) * RE_PAGE_SIZE;

    if (loop_workspace == NULL) {
        loop_workspace = re_workspace_new(RE_RETAINED_MIN);
        re_pool_init(&loop_pool, calloc(pool_size, 1), pool_size);
    }
    loop = (struct loop){
        .pages = pages, .settings = re_settings_default(), .queue = re_writer(queue, LOOP_QUEUE)};
    re_catalog_init(&loop.catalog, &loop_pool, RE_FILTER_MIN);
    loop.sender = re_sender_new(&(struct re_sender_setup){
        .pool = &loop_pool,
        .workspace = loop_workspace,
        .settings = &loop.settings,
        .counters = &loop.tx,
        .unsaved = &loop.unsaved,
        .output = {.emit = loop_emit, .repeat = loop_put},
        .seed = 1,
        .keepalive = 10 * RE_SECOND,
        .depot = depot_begin(),
    });
    loop_make_receiver();
    re_sender_resize(loop.sender, pages, pages);
    re_mirror_resize(&loop.receiver->decoder.mirror, pages);
}

/* The peer is then its own deputy: what it passes on is merged with what it sends straight. */
static inline void loop_expect_detours(bool detours)
{
    require(re_receiver_expect_detours(loop.receiver, detours), "there is memory");
}

/* Lists what the receiver holds, so that it can be named. */
static inline void loop_list(void)
{
    re_mirror_begin_round(&loop.receiver->decoder.mirror);
    re_mirror_begin_round(&loop.receiver->decoder.mirror);
    re_catalog_begin_round(&loop.catalog);
    re_catalog_work(&loop.catalog, loop.pages);
}

static inline void loop_end(void)
{
    require(re_sender_used(loop.sender) <= loop.pages &&
                loop.receiver->decoder.mirror.used <= loop.pages,
            "memory stays within the limits");
    re_sender_free(loop.sender);
    depot_end();
    re_receiver_abandon(loop.receiver);
    loop_expect_detours(false);
    re_mirror_free(&loop.receiver->decoder.mirror);
    re_catalog_free(&loop.catalog);
    require(loop_pool.used == 0, "every page goes back to the pool");
    require(loop_workspace->reserve.used == 0, "every purse goes back to the reserve");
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
