/* What the codec saves, and what skips it. */
#include "tests/unit/libre_support.h"

enum {
    MESSAGE = 1000,
};

static struct world *world;
static struct re_settings *settings;

static struct link *begin(void)
{
    struct world_setup setup = world_defaults(2);

    world = world_new(&setup);
    settings = &world->hosts[0].setup.settings;
    return world->links;
}

static void end(void)
{
    assert_all_delivered(world->links);
    world_free(world);
}

TEST(new_noise_costs_less_than_plain_tcp)
{
    assert_in_range(send_noise(begin(), 1, MEGABYTE), MEGABYTE, MEGABYTE * 106 / 100);
    end();
}

TEST(a_repeat_is_almost_free_at_another_offset_and_with_edits)
{
    static uint8_t edited[MEGABYTE];
    struct link *link = begin();

    send_noise(link, 1, MEGABYTE);
    memcpy(edited, noise(1, MEGABYTE).data, MEGABYTE);
    assert_in_range(link_transfer(link, edited + 777, MEGABYTE - 777), 0, MEGABYTE / 200);
    for (size_t at = 0; at < MEGABYTE; at += 10000)
        edited[at] ^= 1;
    assert_in_range(link_transfer(link, edited, MEGABYTE), 0, MEGABYTE / 100);
    assert_int_equal(link->tx.history_saved_bytes, link->reverse->rx.history_saved_bytes);
    end();
}

TEST(every_sampler_finds_a_repeat_with_and_without_runs)
{
    static uint8_t text[MEGABYTE / 4];

    chance_text(&(struct chance){1}, text, sizeof text);
    for (unsigned i = 0; re_sampler_names[i / 2] != NULL; i++) {
        struct link *link = begin();

        settings->sampler = (enum re_sampler)(i / 2);
        settings->runs = i % 2;
        settings->compress = RE_COMPRESS_NEVER;
        link_transfer(link, text, sizeof text);
        assert_in_range(link_transfer(link, text, sizeof text), 0,
                        settings->runs ? sizeof text / 20 : sizeof text * 2 / 3);
        end();
    }
}

TEST(text_is_compressed_unless_that_is_off)
{
    static uint8_t text[MEGABYTE / 4];
    struct link *link = begin();

    chance_text(&(struct chance){1}, text, sizeof text);
    assert_in_range(link_transfer(link, text, sizeof text), 0, sizeof text / 2);
    settings->compress = RE_COMPRESS_NEVER;
    chance_text(&(struct chance){2}, text, sizeof text);
    assert_true(link_transfer(link, text, sizeof text) > sizeof text);
    end();
}

TEST(one_value_needs_neither_history_nor_zstd)
{
    static const uint8_t zeros[MEGABYTE];
    struct link *link = begin();

    link_set_limits(link, 0, 0);
    settings->compress = RE_COMPRESS_NEVER;
    assert_in_range(link_transfer(link, zeros, sizeof zeros), 0, MEGABYTE / 200);
    end();
}

TEST(a_wrong_byte_in_the_mirror_is_repaired_once)
{
    struct link *link = begin();

    send_noise(link, 1, MEGABYTE);
    link->reverse->receiver->decoder.mirror.pages[0]->bytes[5000] ^= 1;
    send_noise(link, 1, MEGABYTE);
    assert_int_equal(link->tx.repairs, 1);
    send_noise(link, 1, MEGABYTE);
    assert_int_equal(link->tx.repairs, 1);
    end();
}

TEST(a_receiver_that_lost_its_pages_is_repaired_and_saves_again)
{
    struct link *link = begin();

    send_noise(link, 1, MEGABYTE);
    re_mirror_clear(&link->reverse->receiver->decoder.mirror);
    send_noise(link, 1, MEGABYTE);
    assert_true(link->tx.repairs > 0);
    assert_in_range(send_noise(link, 1, MEGABYTE), 0, MEGABYTE / 20);
    end();
}

static bool is_bypassed(struct link *link, struct packet packet, struct re_bytes payload)
{
    uint64_t before = link->tx.bypassed_bytes;

    link_send(link, packet, payload);
    world_run(world, 2 * RE_MILLISECOND);
    return link->tx.bypassed_bytes > before;
}

TEST(small_payloads_and_plain_tunnels_skip_the_codec)
{
    const struct packet packet = {.version = 4, .protocol = RE_TCP};
    struct link *link = begin();

    assert_true(is_bypassed(link, packet, noise(1, 95)));
    assert_false(is_bypassed(link, packet, noise(1, 96)));
    settings->dedup = false;
    assert_true(is_bypassed(link, packet, noise(1, MESSAGE)));
    end();
}

TEST(rules_match_ports_and_prefixes_and_reach_open_flows)
{
    const struct re_rule rules[] = {{RE_TCP, 5000, 5010, {0}},
                                    {.prefix = {6, 127, {0xfd, [15] = 3}}}};
    struct packet packet = {.version = 4, .protocol = RE_TCP, .port = 5010};
    struct link *link = begin();

    assert_false(is_bypassed(link, packet, noise(1, MESSAGE)));
    settings->rules = rules;
    settings->rule_count = RE_COUNT(rules);
    re_sender_configure(link->sender, settings);
    assert_true(is_bypassed(link, packet, noise(1, MESSAGE)));
    packet.protocol = RE_UDP;
    assert_false(is_bypassed(link, packet, noise(1, MESSAGE)));
    packet = (struct packet){.version = 4, .protocol = RE_TCP, .port = 5011};
    assert_false(is_bypassed(link, packet, noise(1, MESSAGE)));
    packet.version = 6;
    assert_true(is_bypassed(link, packet, noise(1, MESSAGE)));
    end();
}

TEST(encrypted_flows_skip_the_codec_until_the_port_is_used_anew)
{
    static const struct {
        uint8_t protocol;
        uint8_t start[20];
    } greetings[] = {
        {RE_TCP, {22, 3, 1, 2, 0, 1, 0, 1, 0xfc, 3, 3}},
        {RE_TCP, {23, 3, 3, 0, 15}},
        {RE_TCP, "SSH-2.0-OpenSSH"},
        {RE_UDP, {0xc3, 0, 0, 0, 1, 8}},
    };
    struct link *link = begin();

    for (size_t i = 0; i < RE_COUNT(greetings); i++) {
        struct packet packet = {
            .version = 4, .protocol = greetings[i].protocol, .port = (uint16_t)i};

        assert_false(is_bypassed(link, packet, noise(1, MESSAGE)));
        link_send(link, packet, (struct re_bytes){greetings[i].start, sizeof greetings[i].start});
        assert_true(is_bypassed(link, packet, noise(1, MESSAGE)));
        packet.flags = PACKET_SYN;
        assert_int_equal(is_bypassed(link, packet, noise(1, MESSAGE)), packet.protocol == RE_UDP);
    }
    assert_true(link->tx.encrypted_bytes > RE_COUNT(greetings) * MESSAGE);
    end();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(new_noise_costs_less_than_plain_tcp),
        cmocka_unit_test(a_repeat_is_almost_free_at_another_offset_and_with_edits),
        cmocka_unit_test(every_sampler_finds_a_repeat_with_and_without_runs),
        cmocka_unit_test(text_is_compressed_unless_that_is_off),
        cmocka_unit_test(one_value_needs_neither_history_nor_zstd),
        cmocka_unit_test(a_wrong_byte_in_the_mirror_is_repaired_once),
        cmocka_unit_test(a_receiver_that_lost_its_pages_is_repaired_and_saves_again),
        cmocka_unit_test(small_payloads_and_plain_tunnels_skip_the_codec),
        cmocka_unit_test(rules_match_ports_and_prefixes_and_reach_open_flows),
        cmocka_unit_test(encrypted_flows_skip_the_codec_until_the_port_is_used_anew),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
