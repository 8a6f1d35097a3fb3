/* Joining within a batch: the joiner alone, and in a sender. */
#include "libre/base/joiner.h"
#include "tests/unit/parcel.h"

enum {
    PORTS = 2 * RE_JOINER_FLOWS,
    BURST = 20,
};

/* What a sink has got. */
struct tally {
    size_t frames;
    size_t packets;
    uint32_t next[PORTS];
};

static struct re_joiner joiner;
static struct parcel parcel;

static size_t take(void *context, const struct re_frame *frame, const struct re_layout *layout,
                   size_t count)
{
    struct tally *tally = context;
    uint32_t *next = &tally->next[layout->key.destination_port];

    assert_int_equal(sequence_of(frame, layout), *next);
    *next += assert_stream(frame, layout);
    tally->frames++;
    tally->packets += count;
    return frame->length;
}

static struct re_joiner_sink sink_of(struct tally *tally)
{
    return (struct re_joiner_sink){take, tally};
}

static void make(uint16_t port, uint32_t number, uint32_t length, uint8_t flags)
{
    struct packet packet = tcp_at(port, number * SEGMENT);

    packet.identifier = (uint16_t)number;
    packet.flags |= flags;
    parcel_make(&parcel, packet, length);
}

static size_t feed(struct tally *tally, uint16_t port, uint32_t number, uint32_t length,
                   uint8_t flags)
{
    make(port, number, length, flags);
    return re_joiner_take(&joiner, sink_of(tally), &parcel.frame, &parcel.layout);
}

TEST(interleaved_flows_are_joined_and_those_without_a_place_pass_singly)
{
    struct tally tally = {0};

    for (uint32_t number = 0; number < BURST; number++)
        for (size_t port = 0; port < PORTS; port++)
            feed(&tally, (uint16_t)port, number, SEGMENT, 0);
    re_joiner_flush(&joiner, sink_of(&tally));
    assert_int_equal(tally.frames, RE_JOINER_FLOWS + (PORTS - RE_JOINER_FLOWS) * BURST);
    assert_int_equal(tally.packets, PORTS * BURST);
}

TEST(a_burst_leaves_as_soon_as_it_has_ended)
{
    static const struct {
        uint32_t length;
        uint8_t flags;
    } ends[] = {{SEGMENT, PACKET_PSH}, {SEGMENT, PACKET_FIN}, {SEGMENT - 1, 0}};

    for (size_t i = 0; i < RE_COUNT(ends); i++) {
        struct tally tally = {0};

        feed(&tally, 0, 0, SEGMENT, 0);
        feed(&tally, 0, 1, ends[i].length, ends[i].flags);
        assert_int_equal(tally.frames, 1);
        assert_int_equal(tally.packets, 2);
    }
}

TEST(what_nothing_can_join_passes_at_once_behind_its_own_flow)
{
    struct tally tally = {0};

    assert_int_not_equal(feed(&tally, 0, 0, SEGMENT, PACKET_PSH), 0);
    assert_int_not_equal(feed(&tally, 0, 1, 60 * SEGMENT, 0), 0);
    assert_int_equal(feed(&tally, 0, 61, SEGMENT, 0), 0);
    assert_int_not_equal(feed(&tally, 1, 0, 100, 0), 0);
    assert_int_equal(tally.frames, 3);
    assert_int_not_equal(feed(&tally, 0, 62, 0, 0), 0);
    assert_int_equal(tally.frames, 5);
}

TEST(a_long_burst_fills_slices_and_no_frame_is_split)
{
    struct tally tally = {0};

    for (uint32_t number = 0; number < 200; number += 2)
        feed(&tally, 0, number, 2 * SEGMENT, 0);
    re_joiner_flush(&joiner, sink_of(&tally));
    assert_int_equal(tally.frames, 4);
    assert_int_equal(tally.next[0], 200 * SEGMENT);
}

TEST(the_same_flow_of_two_links_stays_apart)
{
    struct tally one = {0};
    struct tally other = {.next = {SEGMENT}};

    feed(&one, 0, 0, SEGMENT, 0);
    feed(&other, 0, 1, SEGMENT, 0);
    re_joiner_flush(&joiner, sink_of(&one));
    assert_int_equal(one.packets, 1);
    re_joiner_forget(&joiner, &other);
    re_joiner_flush(&joiner, sink_of(&other));
    assert_int_equal(other.packets, 0);
}

static void observe(void *context, const struct re_frame *frame)
{
    struct re_layout layout;

    assert_true(re_frame_parse(frame, true, &layout));
    take(context, frame, &layout, re_frame_segments(frame, &layout));
}

TEST(an_idle_link_sends_a_batch_as_one_frame_when_it_ends_and_counts_each_packet)
{
    struct world_setup setup = world_defaults(2);
    struct tally tally = {0};
    struct world *world;
    struct link *link;

    setup.paced = true;
    world = world_new(&setup);
    link = world_link(world, 0, 1);
    link->reverse->observer = observe;
    link->reverse->observer_context = &tally;
    world_run(world, RE_SECOND);
    for (uint32_t number = 0; number < 4; number++) {
        make(0, number, SEGMENT, 0);
        re_sender_send(link->sender, &parcel.frame, &parcel.layout, world->now);
    }
    re_sender_flush(link->sender, world->now);
    assert_int_equal(link->tx.slices, 1);
    assert_int_equal(link->tx.frames, 4);
    assert_int_equal(link->tx.joined_frames, 3);
    assert_int_equal(link->tx.plain_bytes, 4 * parcel.frame.length);

    make(0, 4, SEGMENT, 0);
    re_sender_send(link->sender, &parcel.frame, &parcel.layout, world->now);
    re_sender_abandon(link->sender);
    world_run(world, RE_SECOND);
    assert_int_equal(tally.frames, 1);
    assert_int_equal(tally.packets, 4);
    world_free(world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(interleaved_flows_are_joined_and_those_without_a_place_pass_singly),
        cmocka_unit_test(a_burst_leaves_as_soon_as_it_has_ended),
        cmocka_unit_test(what_nothing_can_join_passes_at_once_behind_its_own_flow),
        cmocka_unit_test(a_long_burst_fills_slices_and_no_frame_is_split),
        cmocka_unit_test(the_same_flow_of_two_links_stays_apart),
        cmocka_unit_test(
            an_idle_link_sends_a_batch_as_one_frame_when_it_ends_and_counts_each_packet),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
