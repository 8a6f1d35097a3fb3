/* `batch`: what waits, for how long, and what leaves together. */
#include "tests/unit/chatter.h"

enum {
    MANY = 200,
};

#define BATCH (20 * RE_MILLISECOND)

/* Past its first probes, with a flow of each protocol under way. */
static struct world *batching_world(re_time batch, struct packet *udp, struct packet *tcp)
{
    struct world *world = paced_world(2, true);

    *udp = chatter_flow(RE_UDP, 1);
    *tcp = chatter_flow(RE_TCP, 2);
    world->links->sender->batch.time = batch;
    chatter_run(world->links, udp, 8);
    chatter_run(world->links, tcp, 8);
    world_run(world, RE_SECOND);
    return world;
}

/* Until the frames that were just sent have left. */
static re_time wait_of(struct link *link)
{
    re_time began = link->world->now;

    re_sender_flush(link->sender, began);
    while (link->sender->queue.bytes > 0)
        world_step(link->world, RE_MILLISECOND);
    return link->world->now - began;
}

TEST(a_message_waits_only_with_batch_and_no_longer)
{
    static const re_time batches[] = {0, BATCH, 5 * BATCH};

    for (size_t i = 0; i < RE_COUNT(batches); i++) {
        struct packet udp;
        struct packet tcp;
        struct world *world = batching_world(batches[i], &udp, &tcp);

        chatter_say(world->links, &udp);
        assert_int_equal(wait_of(world->links), batches[i]);
        chatter_run(world->links, &udp, (size_t)2 * MANY);
        assert_int_equal(world->links->tx.shed_frames, 0);
        chatter_end(world);
    }
}

TEST(messages_share_a_datagram_and_a_slice)
{
    struct packet flows[2];
    struct world *world = batching_world(BATCH, &flows[0], &flows[1]);
    struct link *link = world->links;

    for (size_t i = 0; i < RE_COUNT(flows); i++) {
        uint64_t bundled = link->tx.bundled_frames;

        assert_in_range(chatter_run(link, &flows[i], MANY), 1, CHATTER_MESSAGE);
        world_run(world, RE_SECOND);
        assert_true(link->tx.bundled_frames - bundled > MANY * 2 / 3);
    }
    assert_int_equal(link->reverse->rx.bundled_frames, link->tx.bundled_frames);
    assert_int_equal(link->reverse->rx.header_saved_bytes, link->tx.header_saved_bytes);
    chatter_end(world);
}

TEST(a_peer_without_the_feature_gets_shared_datagrams_only)
{
    struct packet udp;
    struct packet tcp;
    struct world *world = batching_world(BATCH, &udp, &tcp);
    struct link *link = world->links;
    struct re_counters before = link->tx;

    link->sender->brief = false;
    chatter_run(link, &udp, MANY);
    assert_int_equal(link->tx.bundled_frames, before.bundled_frames);
    assert_in_range(link->tx.datagrams - before.datagrams, 1, MANY / 3);
    chatter_end(world);
}

TEST(what_is_no_small_message_takes_the_batch_along)
{
    struct packet udp;
    struct packet tcp;
    struct world *world = batching_world(BATCH, &udp, &tcp);
    struct packet others[] = {tcp_at(3, 0), tcp, {.version = 0}, udp};

    others[0].flags = PACKET_SYN;
    others[1].flags |= PACKET_FIN;
    for (size_t i = 0; i < RE_COUNT(others); i++) {
        chatter_say(world->links, &udp);
        link_send(world->links, others[i], noise(i, others[i].protocol == RE_UDP ? SEGMENT : 0));
        assert_int_equal(wait_of(world->links), 0);
        world_run(world, RE_SECOND);
    }
    chatter_end(world);
}

TEST(a_full_batch_leaves_at_once)
{
    struct packet udp;
    struct packet tcp;
    struct world *world = batching_world(BATCH, &udp, &tcp);
    uint64_t frames = world->links->tx.frames;

    for (size_t i = 0; i <= RE_DATAGRAM_USUAL / CHATTER_MESSAGE; i++)
        chatter_say(world->links, &udp);
    assert_true(world->links->tx.frames - frames > RE_DATAGRAM_USUAL / CHATTER_MESSAGE / 2);
    chatter_end(world);
}

static void ignore(void *context, const struct re_frame *frame)
{
    (void)context;
    (void)frame;
}

TEST(the_acks_of_a_transfer_do_not_wait)
{
    static struct parcel ack;
    static const uint32_t numbers[] = {1 + CHATTER_MESSAGE, 1 + 3 * SEGMENT};
    struct packet udp;
    struct packet tcp;
    struct world *world = batching_world(BATCH, &udp, &tcp);

    world->links->reverse->observer = ignore;
    parcel_make(&ack, tcp, 0);
    for (size_t i = 0; i < RE_COUNT(numbers); i++) {
        re_put(parcel_tcp(&ack) + TCP_ACKNOWLEDGED, numbers[i], 4);
        re_sender_send(world->links->sender, &ack.frame, &ack.layout, world->now);
        assert_int_equal(wait_of(world->links), i == 0 ? BATCH : 0);
    }
    chatter_end(world);
}

TEST(a_bundle_that_misses_is_repaired_whole)
{
    struct packet udp;
    struct packet tcp;
    struct world *world = batching_world(BATCH, &udp, &tcp);
    struct link *link = world->links;

    chatter_run(link, &udp, MANY);
    re_mirror_clear(&link->reverse->receiver->decoder.mirror);
    chatter_run(link, &udp, MANY);
    assert_true(link->tx.repairs > 0);
    chatter_end(world);
}

/* Each message is too short for the codec, though a few of them together would not be. */
TEST(what_must_skip_the_codec_does_so_in_a_batch)
{
    static const struct re_rule rule = {.protocol = RE_UDP, .first_port = 1, .last_port = 1};
    struct re_settings all[] = {re_settings_default(), re_settings_default()};

    all[0].min_payload++;
    all[1].rules = &rule;
    all[1].rule_count = 1;
    for (size_t i = 0; i < RE_COUNT(all); i++) {
        struct world *world = paced_world(2, true);
        struct link *link = world->links;
        struct packet flow = chatter_flow(RE_UDP, 1);

        re_sender_configure(link->sender, &all[i]);
        link->sender->batch.time = BATCH;
        chatter_run(link, &flow, MANY);
        assert_in_range(link->tx.datagrams, 1, MANY / 2);
        assert_int_equal(link->sender->encoder.history.generation, 0);
        assert_int_equal(link->tx.compression_saved_bytes, 0);
        chatter_end(world);
    }
}

TEST(a_bundle_takes_no_frame_of_another_flow_or_class)
{
    static struct re_bundle bundle;
    static struct parcel parcel;

    parcel_make(&parcel, udp_at(1, 0), 0);
    assert_true(re_bundle_begin(&bundle, &parcel.frame, &parcel.layout, RE_DATAGRAM_MAX));
    parcel_make(&parcel, udp_at(2, 0), 0);
    assert_false(re_bundle_add(&bundle, &parcel.frame, &parcel.layout));
    parcel_make(&parcel, udp_at(1, 0), 0);
    parcel.layout.dscp++;
    assert_false(re_bundle_add(&bundle, &parcel.frame, &parcel.layout));
    parcel_make(&parcel, udp_at(1, 0), 0);
    while (re_bundle_add(&bundle, &parcel.frame, &parcel.layout))
        continue;
    assert_int_equal(bundle.count, RE_BUNDLE_FRAMES);
}

/* Zeros are empty frames, two bytes each, and a fill makes 64 KB of them from a few bytes. */
TEST(a_bundle_ends_at_its_limit_of_frames)
{
    static struct parcel parcel;
    static uint8_t bytes[RE_BUNDLED_FRAME_MAX];
    struct re_unbundler unbundler;
    struct re_frame frame;
    size_t count = 0;

    parcel_make(&parcel, udp_at(1, 0), SEGMENT);
    memset(parcel.bytes + parcel.layout.payload, 0, SEGMENT);
    for (unbundler = re_unbundler(&parcel.frame, true); re_unbundle(&unbundler, bytes, &frame);)
        count++;
    assert_int_equal(count, RE_BUNDLE_FRAMES);
    assert_true(unbundler.payload.failed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_message_waits_only_with_batch_and_no_longer),
        cmocka_unit_test(messages_share_a_datagram_and_a_slice),
        cmocka_unit_test(a_peer_without_the_feature_gets_shared_datagrams_only),
        cmocka_unit_test(what_is_no_small_message_takes_the_batch_along),
        cmocka_unit_test(a_full_batch_leaves_at_once),
        cmocka_unit_test(the_acks_of_a_transfer_do_not_wait),
        cmocka_unit_test(a_bundle_that_misses_is_repaired_whole),
        cmocka_unit_test(what_must_skip_the_codec_does_so_in_a_batch),
        cmocka_unit_test(a_bundle_takes_no_frame_of_another_flow_or_class),
        cmocka_unit_test(a_bundle_ends_at_its_limit_of_frames),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
