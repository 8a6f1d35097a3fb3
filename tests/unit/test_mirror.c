/* What a receiver keeps, lends and installs, and what it gives away of another peer's page. */
#include "libre/link/notice.h"
#include "tests/unit/libre_support.h"

enum {
    PAGES = 4,
    HALF = RE_PAGE_SIZE / 2,
};

static struct re_pool pool;
static struct re_catalog catalog;
static struct re_counters counters;
static struct re_workspace workspace;
static struct re_receiver *receiver;
static struct re_mirror *mirror;
static struct re_answer answer;
static struct re_bytes page;
static const uint8_t zeros[RE_PAGE_SIZE];

static void take_memo(void *context, const struct re_memo *memo)
{
    (void)context;
    assert_true(memo->type == RE_RECORD_ANSWER && re_answer_read(memo->value, &answer));
}

static void begin(void)
{
    make_pool(&pool, 2 * PAGES);
    assert_true(re_catalog_init(&catalog, &pool, 0));
    workspace.kernels = re_kernels_best();
    receiver = re_receiver_new(&(struct re_receiver_setup){&catalog, .shared = true, &workspace,
                                                           &counters, .sinks.memo = take_memo});
    assert_non_null(receiver);
    mirror = &receiver->decoder.mirror;
    re_mirror_resize(mirror, PAGES);
    page = noise(1, RE_PAGE_SIZE);
}

static void end(void)
{
    re_receiver_free(receiver);
    re_catalog_free(&catalog);
    assert_int_equal(pool.used, 0);
    free(pool.pages);
}

/* These four use page 1. */
static bool write_part(uint64_t generation, uint32_t begin, uint16_t length)
{
    return re_mirror_write(mirror,
                           &(struct re_extent){generation, re_position(1, begin), length, 0}, 0,
                           (struct re_bytes){page.data + begin, length});
}

static bool keep(uint64_t generation, uint32_t begin, uint32_t length)
{
    struct re_bytes kept =
        re_mirror_keep(mirror, &(struct re_holding){generation, re_position(1, begin), length});

    if (kept.length > 0) {
        assert_int_equal(kept.length, length);
        assert_memory_equal(kept.data, page.data + begin, length);
    }
    return kept.length > 0;
}

static const uint8_t *read_part(uint32_t begin, uint32_t end, bool proves)
{
    return re_mirror_read(mirror, (struct re_holding){100, re_position(1, begin), end - begin},
                          proves);
}

static bool install(uint64_t generation, uint64_t serial, size_t length)
{
    return re_mirror_install(mirror,
                             &(struct re_guest){1, generation, serial, false, {page.data, length}});
}

static void recall_foreign(size_t length)
{
    re_receiver_take_errand(
        receiver, &(struct re_errand){
                      .is_reply = true,
                      .succeeded = true,
                      .foreign = true,
                      .recall = {.serial = 1, .generation = 5, .page = 1, .naming = RE_BY_ADDRESS},
                      .bytes = {page.data, length},
                  });
}

static size_t lend(uint32_t ordinal)
{
    return re_mirror_lend(mirror, ordinal, &(struct re_holding){0}).length;
}

TEST(only_written_stretches_of_some_length_are_kept_and_each_once)
{
    begin();
    assert_false(keep(5, 0, HALF));
    assert_true(write_part(5, 0, HALF));
    assert_false(keep(4, 0, HALF) || keep(6, 0, HALF));
    assert_false(keep(5, 0, HALF + 1) || keep(5, 0, RE_KEEP_MIN - 1));
    assert_true(keep(5, 0, HALF));
    assert_true(write_part(5, HALF, HALF));
    assert_false(keep(5, HALF - 1, HALF));
    assert_true(keep(5, RE_PAGE_SIZE - 1, 1));
    assert_false(keep(5, RE_PAGE_SIZE - 1, 1));
    assert_int_equal(re_mirror_keep(mirror, &(struct re_holding){5, UINT32_MAX, 1}).length, 0);
    assert_true(write_part(6, 0, HALF) && keep(6, 0, HALF));
    end();
}

TEST(a_page_is_lent_as_far_as_it_was_kept_without_a_gap)
{
    const uint64_t generation = (UINT64_C(1) << 40) + 5;
    struct re_holding stretch;

    begin();
    assert_true(write_part(generation, 0, UINT16_MAX));
    assert_int_equal(lend(5), 0);
    assert_true(keep(generation, 0, 5000) && keep(generation, 5000, 5000));
    assert_true(keep(generation, HALF, 5000));
    assert_memory_equal(re_mirror_lend(mirror, 5, &stretch).data, page.data, 10000);
    assert_true(stretch.generation == generation && stretch.position == RE_PAGE_SIZE);
    assert_int_equal(stretch.length, 10000);
    assert_int_equal(lend(5 + mirror->capacity + 1), 0);
    assert_true(install(generation, 1, RE_PAGE_SIZE));
    assert_int_equal(lend(5), 0);
    re_mirror_resize(mirror, 1);
    assert_int_equal(lend(5), 0);
    end();
}

TEST(a_late_recall_or_slice_does_not_touch_what_came_after_it)
{
    begin();
    assert_true(write_part(5, 0, UINT16_MAX));
    assert_false(install(4, 1, HALF));
    assert_true(install(7, 3, HALF));
    assert_false(install(7, 2, RE_PAGE_SIZE));
    assert_false(write_part(5, HALF, HALF) || write_part(7, HALF, HALF) || keep(7, 0, HALF));
    assert_memory_equal(read_part(0, HALF, false), page.data, HALF);
    assert_memory_equal(read_part(HALF, RE_PAGE_SIZE, false), zeros, HALF);
    assert_true(write_part(8, 0, 1));
    assert_false(install(7, 4, HALF));
    re_mirror_resize(mirror, 1);
    assert_false(install(9, 5, HALF));
    end();
}

TEST(a_foreign_page_serves_only_whole_blocks_with_a_proof)
{
    const uint32_t *bounds = answer.sketch.bounds;

    begin();
    recall_foreign(HALF);
    assert_true(answer.finding == RE_FOUND_SKETCH && answer.sketch.foreign);
    assert_memory_equal(read_part(0, HALF, true), page.data, HALF);
    assert_non_null(read_part(bounds[1], bounds[3], true));
    assert_null(read_part(bounds[1], bounds[3], false));
    assert_null(read_part(bounds[1] + 1, bounds[3], true));
    assert_null(read_part(bounds[1], bounds[3] - 1, true));
    assert_null(read_part(bounds[1], HALF + 1, true));
    end();
}

TEST(a_foreign_page_that_could_be_guessed_from_its_key_is_refused)
{
    begin();
    recall_foreign(RE_BLOCK_MIN - 1);
    assert_int_equal(answer.finding, RE_NOT_FOUND);
    assert_null(read_part(0, RE_BLOCK_MIN - 1, true));
    recall_foreign(RE_BLOCK_MIN);
    assert_int_equal(answer.finding, RE_FOUND_SKETCH);
    assert_non_null(read_part(0, RE_BLOCK_MIN, true));
    end();
}

TEST(a_foreign_page_leaves_nothing_behind)
{
    begin();
    recall_foreign(RE_PAGE_SIZE);
    assert_true(write_part(6, RE_PAGE_SIZE - 1, 1));
    assert_memory_equal(read_part(0, RE_PAGE_SIZE, false), zeros, RE_PAGE_SIZE - 1);

    re_mirror_clear(mirror);
    recall_foreign(RE_PAGE_SIZE);
    assert_true(install(5, 2, 1));
    assert_memory_equal(read_part(1, RE_PAGE_SIZE, false), zeros, RE_PAGE_SIZE - 1);

    re_mirror_clear(mirror);
    recall_foreign(RE_PAGE_SIZE);
    re_mirror_begin_round(mirror);
    re_receiver_restart(receiver);
    assert_int_equal(mirror->used, 0);
    assert_true(re_list_is_empty(&catalog.waiting));
    end();
}

TEST(an_evicted_page_was_in_use_if_it_had_just_been_read)
{
    begin();
    re_mirror_resize(mirror, 2 * PAGES);
    for (uint32_t i = 0; i < mirror->grant; i++)
        assert_true(re_mirror_write(mirror, &(struct re_extent){1 + i, re_position(i, 0), HALF, 0},
                                    0, (struct re_bytes){page.data, HALF}));
    assert_true(write_part(10, 0, HALF));
    assert_true(mirror->evicted == 1 && mirror->evicted_in_use == 0);
    assert_non_null(read_part(0, HALF, false));
    assert_true(write_part(11, 0, HALF));
    assert_true(mirror->evicted == 2 && mirror->evicted_in_use == 1);
    assert_non_null(read_part(0, HALF, false));
    assert_true(re_mirror_write(mirror, &(struct re_extent){12, re_position(0, 0), HALF, 0}, 0,
                                (struct re_bytes){page.data, HALF}));
    assert_true(write_part(13, 0, HALF));
    assert_true(mirror->evicted == 4 && mirror->evicted_in_use == 1);
    end();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_written_stretches_of_some_length_are_kept_and_each_once),
        cmocka_unit_test(a_page_is_lent_as_far_as_it_was_kept_without_a_gap),
        cmocka_unit_test(a_late_recall_or_slice_does_not_touch_what_came_after_it),
        cmocka_unit_test(a_foreign_page_serves_only_whole_blocks_with_a_proof),
        cmocka_unit_test(a_foreign_page_that_could_be_guessed_from_its_key_is_refused),
        cmocka_unit_test(a_foreign_page_leaves_nothing_behind),
        cmocka_unit_test(an_evicted_page_was_in_use_if_it_had_just_been_read),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
