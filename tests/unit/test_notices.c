/* The formats of keeps, recalls, answers and sketches, and how they leave a sender. */
#include "libre/link/notice.h"
#include "libre/sample/wide.h"
#include "tests/unit/parcel.h"

/* For a string literal. */
#define BYTES(text) ((struct re_bytes){(const uint8_t *)(text), sizeof(text) - 1})

static uint8_t buffer[RE_NOTICE_MAX];
static struct re_writer writer;
static struct re_answer answer;

static struct re_writer *blank(void)
{
    writer = re_writer(buffer, sizeof buffer);
    return &writer;
}

/* Each of these reads a value and, if it is sound, writes it again. */
static bool copy_keep(struct re_bytes value)
{
    struct re_holding stretch;
    bool sound = re_keep_read(value, &stretch);

    if (sound)
        re_keep_write(blank(), &stretch);
    return sound;
}

static bool copy_recall(struct re_bytes value)
{
    struct re_recall recall;
    bool sound = re_recall_read(value, &recall);

    if (sound)
        re_recall_write(blank(), &recall);
    return sound;
}

static bool copy_answer(struct re_bytes value)
{
    bool sound = re_answer_read(value, &answer);

    if (sound)
        re_answer_write(blank(), &answer);
    return sound;
}

static void assert_written(struct re_bytes wanted)
{
    assert_false(writer.failed);
    assert_int_equal(writer.length, wanted.length);
    assert_memory_equal(buffer, wanted.data, wanted.length);
}

/* It comes back as it was, and is malformed if cut anywhere or followed by a byte. */
static void assert_exact(bool (*copy)(struct re_bytes), struct re_bytes value)
{
    uint8_t longer[RE_NOTICE_MAX] = {0};

    memcpy(longer, value.data, value.length);
    for (size_t length = 0; length <= value.length + 1; length++)
        assert_int_equal(copy((struct re_bytes){longer, length}), length == value.length);
    assert_written(value);
}

TEST(a_keep_names_some_bytes_of_one_page)
{
    re_keep_write(blank(), &(struct re_holding){300, re_position(3, 100), 64900});
    assert_written(BYTES("\x03\xac\x02\x98\x04\x64"));
    assert_exact(copy_keep, BYTES("\x03\xac\x02\x98\x04\x64"));
    assert_exact(copy_keep, BYTES("\x00\x01\x00\x00"));
    assert_exact(copy_keep, BYTES("\xff\xff\x03\x01\x00\xff\xff\x03"));
    assert_false(copy_keep(BYTES("\x80\x80\x04\x01\x00\x00"))); /* page 65,536 */
    assert_false(copy_keep(BYTES("\x00\x01\x80\x80\x04\x00"))); /* it ends at 0 */
    assert_false(copy_keep(BYTES("\x00\x01\x01\xff\xff\x03"))); /* it ends where it begins */
}

TEST(a_recall_has_four_namings)
{
    re_recall_write(blank(), &(struct re_recall){5, 300, 3, RE_BY_GENERATION, .source_page = 7,
                                                 .source_generation = 200, .length = RE_PAGE_SIZE});
    assert_written(BYTES("\x15\x03\xac\x02\x07\xc8\x01\x00"));
    assert_exact(copy_recall, BYTES("\x14\x03\xac\x02"
                                    "sixteen bytes..."));
    assert_exact(copy_recall, BYTES("\x15\x03\xac\x02\x07\xc8\x01\x00"));
    assert_exact(copy_recall, BYTES("\x16\x03\xac\x02\xff\xff\xff\xff\xff\x0f"));
    assert_exact(copy_recall, BYTES("\x17\x01\x02\x03\x04\x05\x06\x07\x08"));
    assert_exact(copy_recall, BYTES("\x03\x01\x02\x03\x04\x05\x06\x07\x08"));
    assert_false(copy_recall(BYTES("\x02\x03\x01\x00")));                     /* serial 0 */
    assert_false(copy_recall(BYTES("\x16\x80\x80\x04\x01\x00")));             /* page 65,536 */
    assert_false(copy_recall(BYTES("\x15\x03\x01\x07\x01\x80\x80\x04")));     /* no bytes */
    assert_false(copy_recall(BYTES("\x16\x03\x01\x80\x80\x80\x80\x80\x10"))); /* address 2^39 */
}

TEST(an_answer_has_four_findings)
{
    assert_exact(copy_answer, BYTES("\x14"));
    assert_exact(copy_answer, BYTES("\x95\x01"));
    assert_exact(copy_answer, BYTES("\x16\x03\x00\x01key"));
    assert_exact(copy_answer, BYTES("\x16\x04\x04\x00key\xfc\x00key"));
    assert_exact(copy_answer, BYTES("\x17\xff\xff\xff\xff\xff\x0f"));
    assert_false(copy_answer(BYTES("\x17\x80\x80\x80\x80\x80\x10")));   /* address 2^39 */
    assert_false(copy_answer(BYTES("\x16\x00")));                       /* no block */
    assert_false(copy_answer(BYTES("\x16\x02\x00\x00key")));            /* no bytes */
    assert_false(copy_answer(BYTES("\x16\x04\x04\x00key\x03\xffkey"))); /* a short block */
    assert_false(copy_answer(BYTES("\x16\x04\x04\x00key\xfc\x01key"))); /* more than a page */
}

/* This is what tests/net/wire.py makes of the same bytes. */
TEST(every_kernel_set_makes_the_sketch_of_the_protocol)
{
    const struct re_kernels *sets[RE_KERNEL_SETS];
    uint8_t page[12000];

    for (uint32_t i = 0; i < sizeof page; i++)
        page[i] = stream_byte(i);
    for (size_t set = re_kernels_usable(sets); set-- > 0;) {
        re_sketch_make(sets[set], (struct re_bytes){page, sizeof page}, &answer.sketch);
        re_sketch_write(blank(), &answer.sketch);
        assert_written(BYTES("\x0e\x05\x03\xce\x79\xb2\x06\x7d\x32\x42\x11\x05\x5b\x9b\x84\x20"
                             "\x06\x46\x27\x20\x94\x05\x02\xc5\xfe\x01\x0a\xd5\x72\x83\xa1\x07"
                             "\xe8\x44\x0b\xd1\x03\xfe\xc9\x44\x0f\xae\x1f\x27"));
    }
}

static void assert_sketches(struct re_bytes page)
{
    struct re_answer made = {.serial = 1, .finding = RE_FOUND_SKETCH};

    re_sketch_make(re_kernels_best(), page, &made.sketch);
    re_answer_write(blank(), &made);
    assert_true(!writer.failed && re_answer_read(re_written(&writer), &answer));
    assert_memory_equal(answer.sketch.bounds, made.sketch.bounds, sizeof made.sketch.bounds);
    assert_int_equal(answer.sketch.bounds[answer.sketch.block_count], page.length);
}

TEST(any_page_has_a_sound_sketch)
{
    static const size_t lengths[] = {1, 3, 1024, 2047, 2048, 4097, 5119, 5120, RE_PAGE_SIZE};
    static uint8_t page[RE_PAGE_SIZE];
    struct re_bytes source;

    for (size_t i = 0; i < RE_COUNT(lengths); i++) {
        assert_sketches(noise(i, lengths[i]));
        assert_sketches((struct re_bytes){page, lengths[i]});
    }
    assert_int_equal(answer.sketch.block_count, RE_PAGE_SIZE / RE_BLOCK_MAX);

    source = noise(1, RE_PAGE_SIZE);
    for (size_t at = 0; at < sizeof page; at += RE_BLOCK_MIN) /* an anchor in each place */
        memcpy(page + at, source.data + re_block_anchor(source, 0), RE_WIDE_WIDTH);
    assert_sketches((struct re_bytes){page, sizeof page});
    assert_int_equal(answer.sketch.block_count, RE_SKETCH_BLOCKS);
}

/* A slice can hold thousands of these, and the meter charges only for their bytes. */
TEST(a_run_that_is_shorter_than_any_block_is_refused_without_a_search)
{
    const struct re_bytes unreadable = {NULL, RE_PAGE_SIZE};

    assert_false(re_sketch_is_whole(unreadable, 65000, 65000 + RE_RUN_MIN));
}

static struct re_pool pool;
static struct re_workspace workspace;
static struct re_counters counters;
static struct re_sender *sender;
static struct census census;
static uint32_t datagrams;
static size_t emitted; /* bytes */

static struct re_sealed emit(void *context, struct re_bytes body, uint8_t class)
{
    (void)context;
    (void)class;
    assert_in_range(body.length, 1, RE_DATAGRAM_MIN - RE_DATAGRAM_OVERHEAD);
    emitted += body.length;
    census_take(&census, body, datagrams);
    return (struct re_sealed){body, datagrams++, 0};
}

static struct re_packer *begin_sender(void)
{
    static struct re_settings settings;

    settings = re_settings_default();
    workspace.reserve.size = RE_RESERVE_SIZE;
    census.slices = emitted = datagrams = 0;
    sender = re_sender_new(&(struct re_sender_setup){&pool, &workspace, &settings, &counters,
                                                     .output.emit = emit, .paced = true});
    assert_non_null(sender);
    re_path_restart(&sender->path, RE_DATAGRAM_MIN);
    re_packer_set_size(&sender->packer, RE_DATAGRAM_MIN);
    return &sender->packer;
}

static struct re_bytes write_largest_answer(void)
{
    struct re_answer largest = {(UINT64_C(1) << 60) - 1, RE_FOUND_SKETCH,
                                .sketch = {true, RE_SKETCH_BLOCKS, RE_SKETCH_HOOKS}};

    for (uint32_t i = 0; i <= RE_SKETCH_BLOCKS; i++)
        largest.sketch.bounds[i] = i * RE_BLOCK_MIN;
    re_answer_write(blank(), &largest);
    assert_false(writer.failed);
    return re_written(&writer);
}

TEST(the_largest_answer_fits_the_smallest_datagram)
{
    struct re_packer *packer = begin_sender();
    size_t length = write_largest_answer().length;

    assert_true(re_answer_read((struct re_bytes){buffer, length}, &answer));
    assert_false(re_answer_read((struct re_bytes){buffer, length + sizeof(uint64_t)}, &answer));
    re_packer_add_notice(packer, RE_RECORD_ANSWER, (struct re_bytes){buffer, RE_NOTICE_MAX});
    re_packer_flush(packer);
    assert_int_equal(datagrams, 1);
    assert_int_equal(emitted, RE_RECORD_HEADER + RE_NOTICE_MAX);
    re_sender_free(sender);
}

/* Packs a notice for each n, and a slice of TCP or UDP for each t or u. R is a reliable datagram.
 */
static void assert_packs(const char *records, const char *wanted)
{
    struct re_packer *packer = begin_sender();
    const struct re_bytes value = BYTES("value");

    for (; *records != '\0'; records++) {
        if (*records == 'n') {
            re_packer_add_notice(packer, RE_RECORD_KEEP, value);
        } else {
            re_packer_set_kind(packer, *records == 't' ? RE_CARGO_RELIABLE : RE_CARGO_PERISHABLE,
                               0);
            re_packer_add_slice(packer, &value, 1, false);
        }
    }
    re_packer_flush(packer);
    assert_int_equal(datagrams, strlen(wanted));
    for (size_t i = 0; i < datagrams; i++)
        assert_int_equal(sender->courier.transit.ring[i].reliable, wanted[i] == 'R');
    re_sender_free(sender);
}

TEST(a_notice_is_reliable_and_makes_no_other_slice_so)
{
    assert_packs("nn", "R");
    assert_packs("ntnt", "R");
    assert_packs("unu", "-R-");
    assert_packs("untu", "-R-");
}

TEST(a_trickling_slice_leaves_whole_however_many_records_come_between)
{
    const struct re_bytes slice = noise(1, RE_SLICE_MAX);
    const struct re_bytes value = noise(1, RE_FEEDBACK_MAX);

    for (size_t between = 1; between < 400; between *= 7) {
        struct re_packer *packer = begin_sender();

        re_packer_keep_slice(packer, &slice, 1);
        while (re_packer_is_trickling(packer)) {
            re_packer_trickle(packer);
            for (size_t i = 0; i < between; i++) {
                re_packer_add_record(packer, RE_RECORD_REPORT, value);
                re_packer_add_notice(packer, RE_RECORD_ANSWER, value);
                re_packer_send_alone(packer, RE_RECORD_ECHO, value, 0);
            }
        }
        assert_int_equal(census.slices, 1);
        re_sender_free(sender);
    }
}

TEST(a_peer_that_takes_no_answers_cannot_ask_for_a_flood_of_them)
{
    const struct re_memo memo = {RE_SAY_NOW, RE_RECORD_ANSWER, write_largest_answer()};

    begin_sender();
    for (size_t i = 0; i < 10 * RE_RECALLS_OPEN; i++)
        re_sender_take_memo(sender, &memo, RE_SECOND);
    assert_in_range(datagrams, RE_RECALLS_OPEN, 3 * RE_RECALLS_OPEN);
    re_sender_free(sender);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_keep_names_some_bytes_of_one_page),
        cmocka_unit_test(a_recall_has_four_namings),
        cmocka_unit_test(an_answer_has_four_findings),
        cmocka_unit_test(every_kernel_set_makes_the_sketch_of_the_protocol),
        cmocka_unit_test(any_page_has_a_sound_sketch),
        cmocka_unit_test(a_run_that_is_shorter_than_any_block_is_refused_without_a_search),
        cmocka_unit_test(the_largest_answer_fits_the_smallest_datagram),
        cmocka_unit_test(a_notice_is_reliable_and_makes_no_other_slice_so),
        cmocka_unit_test(a_trickling_slice_leaves_whole_however_many_records_come_between),
        cmocka_unit_test(a_peer_that_takes_no_answers_cannot_ask_for_a_flood_of_them),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
