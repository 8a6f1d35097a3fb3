/* A peer with a valid key that tries to learn what the hub has exchanged with another. */
#include "tests/sim/forgery.h"
#include "tests/unit/nights.h"

enum {
    HUB,
    VICTIM,
    PRIER,
    HOSTS,
};

enum {
    RECEIVED = 1, /* the seeds of the pages that the hub has from the victim, and has sent it */
    SENT,
    ABSENT,
    PAGE = 3, /* of the prier's history */
    GENERATION = 10,
};

static struct world *world;
static struct link *prier;
static struct link *hub; /* towards the prier */

static struct {
    uint64_t serial;
    size_t answers;
    struct re_answer answer;
    size_t answer_length;
    size_t frames;
    size_t frame_length;
    uint8_t frame[RE_SLICE_MAX];
} seen;

static void overhear(void *context, const struct re_memo *memo)
{
    if (memo->type != RE_RECORD_ANSWER) {
        re_sender_take_memo(((struct link *)context)->sender, memo, world->now);
        return;
    }
    assert_true(re_answer_read(memo->value, &seen.answer));
    seen.answer_length = memo->value.length;
    seen.answers++;
}

/* The prier may read whatever the hub delivers, for instance as the echo of a ping. */
static void observe(void *context, const struct re_frame *frame)
{
    (void)context;
    memcpy(seen.frame, frame->data, frame->length);
    seen.frame_length = frame->length;
    seen.frames++;
}

static void begin(bool in_group)
{
    struct world_setup setup = night_setup(HOSTS, 1 << HUB);

    setup.hosts[HUB].group = 1 << VICTIM | (unsigned)in_group << PRIER;
    setup.hosts[HUB].summary_size = MEGABYTE;
    world = world_new(&setup);
    night_send(world_link(world, VICTIM, HUB), noise(RECEIVED, RE_PAGE_SIZE));
    night_send(world_link(world, HUB, VICTIM), noise(SENT, RE_PAGE_SIZE));
    world_restart(world, HUB);
    night_wake(world);
    memset(&seen, 0, sizeof seen);
    prier = world_link(world, PRIER, HUB);
    prier->receiver->sinks.memo = overhear;
    hub = prier->reverse;
    hub->observer = observe;
}

static void settle(void)
{
    world_run(world, 10 * RE_MILLISECOND);
}

static struct re_recall by_digest(uint64_t seed)
{
    struct re_recall recall = {.naming = RE_BY_DIGEST};

    assert_true(re_pieces_digest(noise(seed, RE_PAGE_SIZE), recall.digest));
    return recall;
}

static struct re_recall by_hook(uint64_t seed)
{
    struct re_recall recall = {.naming = RE_BY_HOOK};

    assert_int_equal(re_hooks_find(re_kernels_best(), noise(seed, RE_PAGE_SIZE), &recall.hook, 1),
                     1);
    return recall;
}

/* The victim's pages are found as the victim would find them. */
static struct re_recall by_address(uint64_t seed)
{
    uint32_t owner = world_link(world, HUB, VICTIM)->receiver->depot.owner;
    struct re_recall recall = {.naming = RE_BY_ADDRESS};

    assert_true(re_store_find_hook(world->hosts[HUB].depot.store, owner,
                                   by_hook(seed == ABSENT ? RECEIVED : seed).hook,
                                   &recall.address));
    recall.address = re_address_after(recall.address, seed == ABSENT);
    return recall;
}

/* Returns the time until the answer. */
static re_time ask(struct re_recall recall)
{
    re_time began = world->now;

    recall.serial = ++seen.serial;
    recall.page = PAGE;
    recall.generation = GENERATION;
    seen.answers = 0;
    forge_recall(prier, recall);
    while (seen.answers == 0 && world->now < began + RE_SECOND)
        world_step(world, RE_MILLISECOND / 10);
    assert_int_equal(seen.answers, 1);
    assert_int_equal(seen.answer.serial, seen.serial);
    return world->now - began;
}

static void assert_denied(struct re_recall (*name)(uint64_t seed), uint64_t seed)
{
    uint64_t reads = world->hosts[HUB].depot.disk.reads;
    re_time time = ask(name(ABSENT));
    size_t length = seen.answer_length;

    assert_int_equal(seen.answer.finding, RE_NOT_FOUND);
    assert_int_equal(ask(name(seed)), time);
    assert_int_equal(seen.answer.finding, RE_NOT_FOUND);
    assert_int_equal(seen.answer_length, length);
    assert_int_equal(world->hosts[HUB].depot.disk.reads, reads);
    assert_int_equal(hub->receiver->decoder.mirror.used, 0);
}

TEST(a_stranger_gets_the_same_answer_whether_or_not_a_page_exists)
{
    begin(false);
    for (uint64_t seed = RECEIVED; seed <= SENT; seed++) {
        assert_denied(by_digest, seed);
        assert_denied(by_address, seed);
        assert_denied(by_hook, seed);
    }
    world_free(world);
}

TEST(a_member_finds_only_what_the_hub_has_received)
{
    begin(true);
    assert_denied(by_digest, SENT);
    assert_denied(by_address, SENT);
    assert_denied(by_hook, SENT);
    assert_denied(by_digest, RECEIVED);
    ask(by_hook(RECEIVED));
    assert_int_equal(seen.answer.finding, RE_FOUND_ADDRESS);
    assert_int_equal(seen.answer.address, by_address(RECEIVED).address);
    world_free(world);
}

static struct re_sketch begin_with_sketch(void)
{
    begin(true);
    ask(by_address(RECEIVED));
    assert_int_equal(seen.answer.finding, RE_FOUND_SKETCH);
    assert_true(seen.answer.sketch.foreign);
    return seen.answer.sketch;
}

/* Whether the hub confirms that the page has the bytes of this seed at [from, to). */
static bool confirms(uint64_t generation, enum re_run_kind kind, uint64_t seed, uint32_t from,
                     uint32_t to)
{
    size_t frames = seen.frames;

    forge_run(prier, generation, (struct re_run){.source = re_position(PAGE, from), .kind = kind},
              (struct re_bytes){noise(seed, RE_PAGE_SIZE).data + from, to - from});
    settle();
    return seen.frames > frames;
}

TEST(a_member_gets_only_whole_blocks_that_it_proves_to_know)
{
    const struct re_sketch sketch = begin_with_sketch();
    uint32_t from = sketch.bounds[1];
    uint32_t to = sketch.bounds[3];

    assert_true(confirms(GENERATION, RE_RUN_SKETCHED, RECEIVED, from, to));
    assert_memory_equal(seen.frame, noise(RECEIVED, RE_PAGE_SIZE).data + from, to - from);
    assert_false(confirms(GENERATION, RE_RUN_SKETCHED, ABSENT, from, to));
    assert_false(confirms(GENERATION, RE_RUN_REFERENCE, RECEIVED, from, to));

    /* Or it could guess its way into the next block, a byte at a time. */
    assert_false(confirms(GENERATION, RE_RUN_SKETCHED, RECEIVED, from, to + 1));
    assert_false(confirms(GENERATION, RE_RUN_SKETCHED, RECEIVED, from - 1, to));
    assert_false(confirms(GENERATION, RE_RUN_SKETCHED, RECEIVED, from, from + RE_RUN_MIN));
    world_free(world);
}

TEST(anothers_page_is_no_context)
{
    const struct re_sketch sketch = begin_with_sketch();
    struct re_bytes block = noise(RECEIVED, sketch.bounds[1]);
    struct re_slice_head head = {
        .compressed = true,
        .extent.generation = GENERATION,
        .context = re_position(PAGE, 0),
        .context_length = sketch.bounds[1],
        .checksum = re_kernels_best()->checksum(block.data, block.length),
    };
    struct re_bytes packed =
        re_compress(&prier->host->workspace->compressor, 1, block,
                    (struct re_bytes){memcpy(seen.frame, block.data, block.length), block.length},
                    block.length);

    assert_in_range(packed.length, 1, 100);
    forge_slice(prier, head, packed);
    settle();
    assert_int_equal(seen.frames, 0);
    assert_int_equal(hub->rx.repairs, 1);
    world_free(world);
}

/* The last bytes of the page, so that all before them count as written. */
static void write_end(uint64_t generation)
{
    struct re_slice_head head = {
        .stores = true,
        .extent = {.generation = generation, .position = re_position(PAGE, RE_PAGE_SIZE - 100)},
    };

    forge_slice(prier, head, noise(ABSENT, 100));
    settle();
}

static void keep_page(uint64_t generation)
{
    forge_keep(prier, (struct re_holding){generation, re_position(PAGE, 0), RE_PAGE_SIZE});
    settle();
}

/* By way of the catalog, once it has had its rounds. */
static bool is_listed(void)
{
    struct re_piece piece;

    night_rest(world, 4 * WORLD_ROUND);
    assert_int_equal(re_pieces_cut(re_kernels_best(), noise(RECEIVED, RE_PAGE_SIZE).data, 0,
                                   RE_PAGE_SIZE, &piece, 1),
                     1);
    return re_catalog_find(hub->catalog, &piece) != NULL;
}

TEST(anothers_page_can_be_neither_written_nor_kept_nor_listed)
{
    begin_with_sketch();
    write_end(GENERATION);
    keep_page(GENERATION);
    assert_int_equal(night_figures(hub->host).written_pages, 0);
    assert_int_equal(hub->receiver->handled_bytes, RE_PAGE_SIZE);
    assert_false(is_listed());
    world_restart(world, PRIER);
    assert_false(is_listed());
    world_free(world);
}

static void assert_no_trace(uint64_t generation)
{
    assert_false(confirms(generation, RE_RUN_REFERENCE, RECEIVED, 1000, 1000 + RE_RUN_MIN));
    assert_false(confirms(generation, RE_RUN_SKETCHED, RECEIVED, 1000, 1000 + RE_RUN_MIN));
    assert_false(is_listed());
    keep_page(generation);
    assert_int_equal(night_figures(hub->host).written_pages, 1);
    ask(by_hook(RECEIVED));
    assert_int_equal(seen.answer.address, by_address(RECEIVED).address);
}

TEST(nothing_of_anothers_page_shows_through_its_successor)
{
    begin_with_sketch();
    write_end(GENERATION + 1);
    assert_no_trace(GENERATION + 1);
    world_free(world);
}

TEST(nothing_of_anothers_page_comes_back_from_the_pool)
{
    begin_with_sketch();
    re_mirror_clear(&hub->receiver->decoder.mirror);
    write_end(GENERATION);
    assert_no_trace(GENERATION);
    world_free(world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stranger_gets_the_same_answer_whether_or_not_a_page_exists),
        cmocka_unit_test(a_member_finds_only_what_the_hub_has_received),
        cmocka_unit_test(a_member_gets_only_whole_blocks_that_it_proves_to_know),
        cmocka_unit_test(anothers_page_is_no_context),
        cmocka_unit_test(anothers_page_can_be_neither_written_nor_kept_nor_listed),
        cmocka_unit_test(nothing_of_anothers_page_shows_through_its_successor),
        cmocka_unit_test(nothing_of_anothers_page_comes_back_from_the_pool),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
