/* Brief slices on a link: what they save, and which model they find. */
#include "tests/unit/chatter.h"

enum {
    WARM = 100, /* messages, until a model and a context are acknowledged */
    MANY = 400,
    UDP_HEADERS = RE_ETHERNET_HEADER + IPV4_HEADER + UDP_HEADER,
};

TEST(a_message_costs_less_than_its_payload_beside_the_datagram)
{
    for (unsigned kind = 0; kind < 8; kind++) {
        struct world *world = paced_world(2, true);
        struct packet flow = chatter_flow(kind & 1 ? RE_TCP : RE_UDP, 1);

        flow.version = kind & 2 ? 6 : 4;
        flow.vlan = kind & 4 ? 7 : 0;
        chatter_run(world->links, &flow, WARM);
        assert_in_range(chatter_run(world->links, &flow, MANY), CHATTER_DATAGRAM,
                        CHATTER_DATAGRAM + CHATTER_MESSAGE);
        assert_int_equal(world->links->tx.repairs, 0);
        chatter_end(world);
    }
}

TEST(the_same_flow_in_two_vlans_has_a_model_in_each)
{
    struct world *world = paced_world(2, true);
    struct link *link = world->links;
    struct packet flows[] = {chatter_flow(RE_UDP, 1), chatter_flow(RE_UDP, 1)};

    flows[0].vlan = 7;
    flows[1].vlan = 8;
    for (size_t i = 0; i < WARM + MANY; i++) {
        uint64_t saved = link->tx.header_saved_bytes;

        chatter_run(link, &flows[i % 2], 1);
        assert_true(i < WARM || link->tx.header_saved_bytes > saved);
    }
    chatter_end(world);
}

TEST(a_message_keeps_its_context_beside_a_transfer)
{
    struct world *world = paced_world(2, true);
    struct link *link = world->links;
    struct packet flow = chatter_flow(RE_UDP, 1);
    struct packet transfer = tcp_at(2, 0);

    for (size_t i = 0; i < MANY; i++, transfer.sequence += TRANSFER_FRAME) {
        link_send(link, transfer, noise(i, TRANSFER_FRAME));
        chatter_run(link, &flow, 1);
    }
    assert_in_range(link->tx.compression_saved_bytes, MANY * CHATTER_MESSAGE / 2,
                    MANY * CHATTER_MESSAGE);
    chatter_end(world);
}

TEST(small_messages_draw_no_nudges_and_few_reports)
{
    struct world *world = paced_world(2, true);
    struct link *link = world->links;
    struct packet flow = chatter_flow(RE_UDP, 1);
    uint64_t sent;
    uint64_t back;

    chatter_run(link, &flow, WARM);
    sent = link->tx.datagrams;
    back = link->reverse->tx.datagrams;
    chatter_run(link, &flow, MANY);
    assert_int_equal(link->tx.datagrams - sent, MANY);
    assert_in_range(link->reverse->tx.datagrams - back, 1, MANY / 15);
    chatter_end(world);
}

TEST(the_report_of_a_lone_message_rides_on_the_reply)
{
    struct world *world = paced_world(2, true);
    struct link *link = world->links;
    struct packet flow = chatter_flow(RE_UDP, 1);
    uint64_t back;

    world_run(world, RE_SECOND);
    back = link->reverse->tx.datagrams;
    chatter_say(link, &flow);
    world_run(world, 2 * TRANSFER_DELAY);
    chatter_say(link->reverse, &flow);
    world_run(world, RE_SECOND);
    assert_int_equal(link->reverse->tx.datagrams - back, 1);
    assert_int_equal(link->sender->courier.transit.flying, 0);
    chatter_end(world);
}

static void assert_only_headers_shrink(const struct re_settings *settings)
{
    struct world *world = paced_world(2, true);
    struct link *link = world->links;
    struct packet flow = chatter_flow(RE_UDP, 1);

    re_sender_configure(link->sender, settings);
    chatter_run(link, &flow, WARM);
    assert_in_range(chatter_run(link, &flow, MANY), CHATTER_DATAGRAM + CHATTER_MESSAGE,
                    CHATTER_DATAGRAM + CHATTER_MESSAGE + UDP_HEADERS / 2);
    assert_int_equal(link->sender->encoder.history.generation, 0);
    assert_int_equal(link->reverse->receiver->decoder.mirror.used, 0);
    chatter_end(world);
}

TEST(a_payload_that_skips_the_codec_is_stored_nowhere)
{
    static const struct re_rule rule = {.protocol = RE_UDP, .first_port = 1, .last_port = 1};
    struct re_settings settings = re_settings_default();

    settings.min_payload++;
    assert_only_headers_shrink(&settings);
    settings = re_settings_default();
    settings.rules = &rule;
    settings.rule_count = 1;
    assert_only_headers_shrink(&settings);
}

TEST(a_plain_tunnel_leaves_headers_alone)
{
    struct world *world = paced_world(2, true);
    struct packet flow = chatter_flow(RE_UDP, 1);

    world->hosts->setup.settings.dedup = false;
    chatter_run(world->links, &flow, WARM);
    assert_int_equal(world->links->tx.header_saved_bytes, 0);
    chatter_end(world);
}

TEST(flows_of_one_message_count_from_another)
{
    struct world *world = paced_world(2, true);
    struct link *link = world->links;

    for (size_t port = 1; port <= MANY; port++) {
        struct packet flow = chatter_flow(RE_UDP, (uint16_t)port);

        chatter_run(link, &flow, 1);
    }
    assert_true(link->tx.header_saved_bytes > MANY * UDP_HEADERS * 2 / 3);
    chatter_end(world);
}

TEST(more_flows_than_slots_lose_nothing)
{
    static struct packet flows[2 * RE_MODEL_SLOTS];
    struct world *world = paced_world(2, true);
    struct link *link = world->links;

    for (size_t i = 0; i < 12 * RE_COUNT(flows); i++) {
        struct packet *flow = &flows[i / 6 % RE_COUNT(flows)];

        if (!flow->steady)
            *flow = chatter_flow(RE_UDP, (uint16_t)i);
        chatter_say(link, flow);
        world_run(world, RE_MILLISECOND);
    }
    assert_true(link->tx.header_saved_bytes > link->tx.frames * UDP_HEADERS / 2);
    chatter_end(world);
}

TEST(a_loss_spoils_no_other_message)
{
    struct world *world = paced_world(2, true);
    struct link *link = world->links;
    struct packet flow = chatter_flow(RE_UDP, 1);

    link->line.faults = (struct line_faults){.loss = 0.2, .reordering = 0.3, .depth = 10};
    link->reverse->line.faults = link->line.faults;
    chatter_run(link, &flow, (size_t)5 * MANY);
    world_run(world, RE_SECOND);
    assert_int_equal(link->ledger.completed, link->line.spared.slices);
    assert_true(link->tx.header_saved_bytes > link->tx.frames * UDP_HEADERS * 2 / 3);
    paced_world_free(world);
}

TEST(a_slice_that_outlives_its_model_is_dropped)
{
    struct world *world = paced_world(2, true);
    struct link *link = world->links;
    struct link *peer = link->reverse;
    struct packet flow = chatter_flow(RE_UDP, 1);
    struct line_datagram *late;
    uint8_t body[RE_DATAGRAM_MAX];
    struct re_opened opened;

    chatter_run(link, &flow, WARM);
    world_run(world, RE_SECOND / 2);
    chatter_say(link, &flow);
    world_step(world, 1);
    late = line_take(&link->line, world->now + TRANSFER_DELAY);
    chatter_run(link, &flow, (size_t)3 * MANY);
    world_run(world, RE_SECOND);
    assert_int_equal(re_open(&peer->opener, (struct re_bytes){late->bytes, late->length}, body,
                             &opened, world->now),
                     RE_AUTHENTIC);
    re_receiver_take(peer->receiver, &opened, world->now);
    assert_int_equal(peer->rx.dropped_frames, 1);
    assert_int_equal(link->ledger.completed, link->ledger.sent - 1);
    free(late);
    paced_world_free(world);
}

TEST(a_late_model_does_not_replace_a_newer_one)
{
    static struct re_gallery gallery;
    const struct re_model older = {.number = 1, .stencil.length = 1};
    const struct re_model newer = {.number = 2, .stencil.length = 1};

    assert_null(re_gallery_find(&gallery, 0, 30));
    assert_true(re_gallery_keep(&gallery, 0, &newer, 20));
    assert_false(re_gallery_keep(&gallery, 0, &older, 10));
    assert_null(re_gallery_find(&gallery, 0, 20));
    assert_int_equal(re_gallery_find(&gallery, 0, 21)->number, newer.number);
    re_gallery_clear(&gallery);
    assert_null(re_gallery_find(&gallery, 0, 21));
}

TEST(a_context_that_is_gone_is_repaired)
{
    struct world *world = paced_world(2, true);
    struct link *link = world->links;
    struct packet flow = chatter_flow(RE_UDP, 1);

    chatter_run(link, &flow, WARM);
    re_mirror_clear(&link->reverse->receiver->decoder.mirror);
    chatter_run(link, &flow, WARM);
    assert_true(link->tx.repairs > 0);
    chatter_end(world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_message_costs_less_than_its_payload_beside_the_datagram),
        cmocka_unit_test(the_same_flow_in_two_vlans_has_a_model_in_each),
        cmocka_unit_test(a_message_keeps_its_context_beside_a_transfer),
        cmocka_unit_test(small_messages_draw_no_nudges_and_few_reports),
        cmocka_unit_test(the_report_of_a_lone_message_rides_on_the_reply),
        cmocka_unit_test(a_payload_that_skips_the_codec_is_stored_nowhere),
        cmocka_unit_test(a_plain_tunnel_leaves_headers_alone),
        cmocka_unit_test(flows_of_one_message_count_from_another),
        cmocka_unit_test(more_flows_than_slots_lose_nothing),
        cmocka_unit_test(a_loss_spoils_no_other_message),
        cmocka_unit_test(a_slice_that_outlives_its_model_is_dropped),
        cmocka_unit_test(a_late_model_does_not_replace_a_newer_one),
        cmocka_unit_test(a_context_that_is_gone_is_repaired),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
