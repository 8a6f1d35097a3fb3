/* Host 1 has a valid key and lies to host 0. Host 2 is honest. */
#include "tests/unit/libre_support.h"

enum {
    HEADER = RE_ETHERNET_HEADER,
    STRETCH = 4000,
};

static struct world *world;
static struct link *liar;
static struct link *victim;
static struct link *honest;
static size_t delivered;

static void count_frame(void *context, const struct re_frame *frame)
{
    (void)context;
    delivered += frame->length;
}

static void begin(void)
{
    struct world_setup setup = world_defaults(3);

    world = world_new(&setup);
    liar = world_link(world, 1, 0);
    honest = world_link(world, 2, 0);
    victim = liar->reverse;
    victim->observer = count_frame;
    delivered = 0;
}

static void end(void)
{
    send_noise(honest, 99, MEGABYTE);
    assert_in_range(send_noise(honest, 99, MEGABYTE), 0, MEGABYTE / 100);
    assert_all_delivered(honest);
    world_free(world);
}

static void say(enum re_record type, struct re_bytes value)
{
    re_packer_add_record(&liar->sender->packer, type, value);
    world_run(world, 3 * RE_MILLISECOND);
}

static void say_slice(struct re_slice_head head, struct re_bytes instructions,
                      struct re_bytes literals)
{
    uint8_t bytes[RE_SLICE_HEAD_MAX];
    struct re_writer writer = re_writer(bytes, sizeof bytes);

    head.coded = true;
    head.instructions_length = instructions.length;
    re_slice_write_head(&writer, &head);
    re_packer_add_slice(&liar->sender->packer,
                        (struct re_bytes[]){re_written(&writer), instructions, literals}, 3, true);
    world_run(world, 3 * RE_MILLISECOND);
}

/* Claims that the runs give `guess`. */
static void say_runs(struct re_run run, size_t count, struct re_bytes guess)
{
    static struct re_plan plan;
    uint8_t bytes[1000];
    struct re_writer instructions = re_writer(bytes, sizeof bytes);

    for (plan.run_count = 0; plan.run_count < count; run.offset += run.length)
        plan.runs[plan.run_count++] = run;
    assert_true(re_slice_write_instructions(&instructions, &plan, NULL));
    say_slice(
        (struct re_slice_head){.extent.generation = UINT32_MAX,
                               .checksum = re_kernels_scalar.checksum(guess.data, guess.length)},
        re_written(&instructions), (struct re_bytes){0});
}

static void store_at(uint32_t position, uint64_t generation)
{
    say_slice((struct re_slice_head){.stores = true, .extent = {generation, position, 0, 0}},
              (struct re_bytes){0}, noise(7, HEADER));
}

TEST(references_out_of_range_deliver_nothing)
{
    static const uint32_t positions[] = {RE_PAGE_SIZE - STRETCH + 1, 5 * RE_PAGE_SIZE,
                                         128 * RE_PAGE_SIZE, UINT32_MAX - STRETCH, UINT32_MAX};
    static const uint8_t zeros[STRETCH];

    begin();
    store_at(0, 1);
    delivered = 0;
    for (size_t i = 0; i < RE_COUNT(positions); i++)
        say_runs((struct re_run){.length = STRETCH, .source = positions[i]}, 1,
                 (struct re_bytes){zeros, STRETCH});
    say_slice(
        (struct re_slice_head){.compressed = true, .context = UINT32_MAX, .context_length = 99},
        (struct re_bytes){0}, noise(1, 50));
    assert_int_equal(delivered, 0);
    assert_int_equal(victim->rx.repairs, RE_COUNT(positions) + 1);
    end();
}

TEST(a_page_that_was_anothers_holds_only_zeros)
{
    static const uint8_t zeros[STRETCH];
    const struct re_run run = {.length = STRETCH};
    const uint8_t *page;

    begin();
    send_noise(honest, 1, STRETCH);
    page = honest->reverse->receiver->decoder.mirror.pages[0]->bytes;
    re_mirror_clear(&honest->reverse->receiver->decoder.mirror);
    store_at(2 * STRETCH, 1);
    assert_ptr_equal(victim->receiver->decoder.mirror.pages[0]->bytes, page);
    say_runs(run, 1, noise(1, STRETCH));
    assert_int_equal(delivered, HEADER);
    say_runs(run, 1, (struct re_bytes){zeros, STRETCH});
    assert_int_equal(delivered, HEADER + STRETCH);
    end();
}

/* Locators are cheap to collide. A wrong digest stands in for other bytes under the same ones. */
TEST(named_pieces_are_delivered_only_with_their_digest)
{
    static struct re_plan plan = {.run_count = 1};
    const struct re_piece *piece = plan.pieces;

    begin();
    send_noise(liar, 1, STRETCH);
    world_restart(world, 1);
    world_run(world, 2 * WORLD_ROUND);
    re_pieces_cut(&re_kernels_scalar, noise(1, STRETCH).data, 0, STRETCH, plan.pieces, 1);
    plan.runs[0] = (struct re_run){.length = piece->length, .pieces = 1, .kind = RE_RUN_NAMED};
    for (uint64_t seed = 1; seed <= 2; seed++) {
        uint8_t bytes[100];
        struct re_writer names = re_writer(bytes, sizeof bytes);
        uint64_t checksum =
            re_kernels_scalar.checksum(noise(1, STRETCH).data + piece->offset, piece->length);

        re_slice_write_instructions(&names, &plan, noise(seed, STRETCH).data + piece->offset);
        delivered = 0;
        say_slice((struct re_slice_head){.checksum = checksum}, re_written(&names),
                  (struct re_bytes){0});
        assert_int_equal(delivered, seed == 1 ? piece->length : 0);
    }
    end();
}

TEST(storing_beyond_the_grant_takes_no_memory)
{
    begin();
    for (uint32_t page = 0; page < RE_HISTORY_PAGES; page += page < 200 ? 1 : 1000)
        store_at(re_position(page, 0), page + 1);
    assert_int_equal(world->hosts[0].pool.used, world->setup.hosts[0].pages);
    end();
}

TEST(bombs_are_malformed)
{
    static const uint8_t zeros[NOISE_MAX];
    uint8_t packed[1200];
    size_t size = ZSTD_compress(packed, sizeof packed, zeros, sizeof zeros, 1);

    begin();
    assert_false(ZSTD_isError(size));
    say_slice((struct re_slice_head){.compressed = true}, (struct re_bytes){0},
              (struct re_bytes){packed + RE_ZSTD_MAGIC_SIZE, size - RE_ZSTD_MAGIC_SIZE});
    say_runs((struct re_run){.length = 60000, .kind = RE_RUN_FILL}, 100,
             (struct re_bytes){zeros, 100 * 60000});
    assert_int_equal(victim->rx.malformed_records, 2);
    assert_int_equal(delivered, 0);
    end();
}

static void ask_for_repair(uint64_t number)
{
    uint8_t bytes[RE_FEEDBACK_MAX];
    struct re_writer writer = re_writer(bytes, sizeof bytes);
    struct re_repair repair = {number, 2, {UINT16_MAX, 1000}, {0}};

    memset(repair.pieces, UINT8_MAX, sizeof repair.pieces);
    re_repair_write(&writer, &repair);
    say(RE_RECORD_REPAIR, re_written(&writer));
}

TEST(endless_repair_requests_get_each_slice_once)
{
    uint64_t slices;
    uint64_t before;

    begin();
    liar->observer = count_frame;
    send_noise(victim, 1, MEGABYTE);
    send_noise(victim, 1, MEGABYTE);
    slices = victim->tx.slices;
    before = victim->line.bytes;
    for (uint64_t i = 0; i < 2000; i++)
        ask_for_repair(i % 100);
    assert_int_equal(victim->tx.repairs, slices / 2);
    assert_in_range(victim->line.bytes - before, MEGABYTE, MEGABYTE * 11 / 10);
    assert_true(victim->tx.malformed_records > 0);
    end();
}

TEST(acks_for_what_was_never_sent_are_not_believed)
{
    const struct re_range ranges[] = {{0, 2}, {1, 2}, {UINT64_C(1) << 62, (UINT64_C(1) << 62) + 1}};

    begin();
    victim->line.faults.cut = true;
    send_noise(victim, 1, STRETCH);
    for (size_t i = 0; i < RE_COUNT(ranges); i++) {
        uint8_t bytes[RE_FEEDBACK_MAX];
        struct re_writer writer = re_writer(bytes, sizeof bytes);

        re_report_write(&writer, &(struct re_report){.range_count = 1, .ranges = {ranges[i]}});
        say(RE_RECORD_REPORT, re_written(&writer));
    }
    assert_int_equal(victim->tx.malformed_records, RE_COUNT(ranges));
    send_noise(victim, 1, STRETCH);
    assert_int_equal(victim->tx.history_saved_bytes, 0);
    end();
}

TEST(an_echo_cannot_raise_the_size_above_what_was_probed)
{
    uint8_t bytes[RE_FEEDBACK_MAX];
    struct re_writer echo = re_writer(bytes, sizeof bytes);

    begin();
    victim->line.faults.cut = true;
    send_noise(victim, 1, STRETCH);
    world_run(world, RE_SECOND);
    assert_true(victim->sender->path.in_round);
    re_write_fixed(&echo, UINT16_MAX, 2);
    re_write_varint(&echo, victim->sender->path.round_began);
    say(RE_RECORD_ECHO, re_written(&echo));
    assert_int_equal(victim->sender->path.size, RE_DATAGRAM_USUAL);
    end();
}

TEST(giant_summaries_are_refused_or_kept_within_the_limit)
{
    const struct re_bytes data = noise(1, RE_FILTER_MAX);
    const struct re_filter_change wrong[] = {
        {RE_FILTERS, RE_FILTER_MAX, 0, true, true, data},
        {0, 2 * RE_FILTER_MAX, 0, true, true, {data.data, 2 * RE_FILTER_MAX}},
        {0, 3000, 0, true, true, {data.data, 3000}},
        {0, RE_FILTER_MIN, 0, true, true, data},
        {0, RE_FILTER_MAX, UINT32_MAX, true, true, data},
        {0, RE_FILTER_MAX, 2, true, false, {data.data, 5}},
        {0, 0, 0, true, true, data},
    };

    begin();
    link_set_limits(victim, 20, 20);
    for (size_t i = 0; i < RE_COUNT(wrong); i++)
        assert_false(re_sender_learn(victim->sender, &wrong[i]));
    for (uint32_t i = 0; i < RE_FILTERS; i++)
        assert_true(re_sender_learn(
            victim->sender, &(struct re_filter_change){i, RE_FILTER_MAX, 0, true, true, data}));
    assert_int_equal(re_sender_used(victim->sender), 10);
    end();
}

TEST(random_records_harm_only_their_own_link)
{
    struct chance chance = {1};

    begin();
    for (size_t i = 0; i < 20000; i++) {
        uint8_t body[200];
        size_t length = chance_between(&chance, 3, sizeof body);

        chance_noise(&chance, body, length);
        body[0] %= RE_RECORD_ECHO + 2;
        body[1] %= 128;
        link_forge(liar, (struct re_bytes){body, length});
        world_step(world, 100);
    }
    assert_true(victim->rx.malformed_records > 0 && victim->tx.malformed_records > 0);
    end();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(references_out_of_range_deliver_nothing),
        cmocka_unit_test(a_page_that_was_anothers_holds_only_zeros),
        cmocka_unit_test(named_pieces_are_delivered_only_with_their_digest),
        cmocka_unit_test(storing_beyond_the_grant_takes_no_memory),
        cmocka_unit_test(bombs_are_malformed),
        cmocka_unit_test(endless_repair_requests_get_each_slice_once),
        cmocka_unit_test(acks_for_what_was_never_sent_are_not_believed),
        cmocka_unit_test(an_echo_cannot_raise_the_size_above_what_was_probed),
        cmocka_unit_test(giant_summaries_are_refused_or_kept_within_the_limit),
        cmocka_unit_test(random_records_harm_only_their_own_link),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
