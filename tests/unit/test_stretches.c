/* Where a flow is cut into stretches, who was sent them, and which flow runs ahead with them. */
#include "libre/base/util.h"
#include "libre/site/atlas.h"
#include "libre/site/course.h"
#include "libre/site/forerunners.h"
#include "tests/unit/libre_support.h"

enum {
    FRAME = 16 << 10,
    STRETCH_MIN = 256 << 10,
    SHORT = 100,
    HOOKS = 16,
};

#define BOUNDARY (UINT64_C(1) << RE_BOUNDARY_BITS)
#define WEAK (BOUNDARY * 100)

static struct re_course course;
static uint8_t bytes[FRAME];
static bool shed; /* frames do not leave the queue */
static uint32_t sequence;
static re_time now;
static struct re_forerunners forerunners;

/* Returns whether the frame begins a stretch. */
static bool carry(uint32_t length, uint64_t hook)
{
    struct re_stretch place = {sequence, sequence + length, true};
    bool turns;

    re_course_attend(&course, 1, place, now);
    turns = re_course_turns_at(&course, place, hook);
    assert_int_equal(re_course_judge(&course, place), RE_ONWARD);
    if (turns)
        re_course_turn(&course, hook);
    re_course_advance(&course, place, (struct re_bytes){bytes, RE_MIN(length, sizeof bytes)});
    if (!shed)
        re_course_leave(&course, place, course.heading.deputy, &(struct re_trail){0});
    sequence = place.end;
    return turns;
}

static void become_bulk(void)
{
    for (size_t sent = 0; sent < RE_BULK_BYTES; sent += FRAME) {
        assert_false(re_course_is_bulk(&course));
        carry(FRAME, WEAK);
    }
    assert_true(re_course_is_bulk(&course));
}

static void begin(void)
{
    course = (struct re_course){0};
    sequence = UINT32_MAX - 3 * FRAME;
    now = RE_SECOND;
    become_bulk();
}

TEST(a_pause_short_frames_or_another_flow_end_a_burst)
{
    begin();
    for (size_t i = 0; i < 7; i++)
        carry(i == 3 ? FRAME : SHORT, WEAK);
    assert_true(re_course_is_bulk(&course));
    carry(SHORT, WEAK);
    become_bulk();
    now += RE_SECOND;
    carry(FRAME, WEAK);
    assert_true(re_course_is_bulk(&course));
    now += RE_SECOND + 1;
    carry(SHORT, WEAK);
    become_bulk();
    re_course_attend(&course, 2, (struct re_stretch){sequence, sequence + FRAME, true}, now);
    assert_false(re_course_is_bulk(&course));
}

TEST(bytes_that_come_again_do_not_make_a_burst_longer)
{
    begin();
    now += 2 * RE_SECOND;
    carry(FRAME, WEAK);
    sequence -= SHORT;
    carry(FRAME, WEAK);
    assert_false(re_course_is_bulk(&course));
}

TEST(stronger_hooks_begin_stretches_until_a_boundary_and_then_only_distant_boundaries)
{
    begin();
    assert_false(carry(FRAME, WEAK));
    assert_true(carry(FRAME, BOUNDARY));
    assert_true(carry(FRAME, BOUNDARY - 2));
    for (size_t length = FRAME; length < STRETCH_MIN; length += FRAME)
        assert_false(carry(FRAME, 1));
    assert_false(carry(FRAME, BOUNDARY));
    assert_true(carry(FRAME, BOUNDARY - 1));
    assert_int_equal(course.key, BOUNDARY - 1);
}

TEST(retransmissions_are_told_apart_and_begin_no_stretch)
{
    struct re_stretch last, other;

    begin();
    last = (struct re_stretch){sequence - FRAME, sequence, true};
    other = (struct re_stretch){sequence - SHORT, sequence, true};
    assert_false(re_course_turns_at(&course, last, 1));
    assert_int_equal(re_course_judge(&course, last), RE_DOUBTED);
    assert_int_equal(re_course_judge(&course, last), RE_SWALLOWED);
    assert_int_equal(re_course_judge(&course, other), RE_DOUBTED);
    other.end++;
    assert_int_equal(re_course_judge(&course, other), RE_ONWARD);
}

static enum re_novelty resend(uint32_t first)
{
    return re_course_judge(&course, (struct re_stretch){first, first + SHORT, true});
}

TEST(what_the_queue_has_shed_is_no_loss_of_a_deputy)
{
    begin();
    shed = true;
    carry(FRAME, WEAK);
    shed = false;
    assert_int_equal(resend(sequence - SHORT), RE_DOUBTED);
    carry(FRAME, WEAK);
    assert_int_equal(resend(sequence - 2 * FRAME), RE_DOUBTED);
    assert_int_equal(resend(sequence - FRAME), RE_LOST);
}

TEST(a_probe_for_the_tail_is_no_loss)
{
    begin();
    assert_int_equal(resend(sequence - SHORT), RE_DOUBTED);
    assert_int_equal(resend(sequence - 2 * SHORT), RE_LOST);
}

TEST(a_deputy_swallows_if_the_very_next_bytes_after_a_loss_are_lost_too)
{
    begin();
    assert_int_equal(resend(sequence - FRAME), RE_LOST);
    carry(FRAME, WEAK);
    assert_int_equal(resend(sequence - 2 * SHORT), RE_LOST);
    assert_int_equal(resend(sequence - FRAME), RE_SWALLOWED);
}

TEST(a_hook_is_found_wherever_two_frames_divide_it)
{
    const struct re_kernels *kernels = re_kernels_best();
    uint64_t noise = 1;
    uint64_t hook;
    size_t offset;

    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)((noise = noise * 6364136223846793005U + 1) >> 56);
    assert_int_equal(re_hooks_find(kernels, (struct re_bytes){bytes, FRAME}, &hook, 1), 1);
    offset = re_hook_locate(kernels, (struct re_bytes){bytes, FRAME}, hook);
    for (size_t cut = offset + 1; cut < offset + RE_HOOK_SPAN; cut++) {
        struct re_bytes rest = {bytes + cut, FRAME - cut};

        begin();
        carry((uint32_t)cut, WEAK);
        assert_true(re_course_seam(&course, kernels,
                                   (struct re_stretch){sequence, sequence + 1, true},
                                   rest) == hook);
        assert_true(re_course_seam(&course, kernels,
                                   (struct re_stretch){sequence + 1, sequence + 2, true},
                                   rest) == UINT64_MAX);
    }
}

TEST(a_retransmission_finds_the_deputy_of_its_bytes)
{
    uint32_t begins[RE_LEGS + 1];

    begin();
    for (unsigned deputy = 0; deputy <= RE_LEGS; deputy++) {
        begins[deputy] = sequence;
        course.heading.deputy = (uint8_t)(deputy + 1);
        carry(FRAME, WEAK);
        carry(FRAME, WEAK);
    }
    for (unsigned deputy = 1; deputy <= RE_LEGS; deputy++) {
        assert_int_equal(re_course_deputy_at(&course, begins[deputy]), deputy + 1);
        assert_int_equal(re_course_deputy_at(&course, begins[deputy] + 2 * FRAME - 1), deputy + 1);
    }
    assert_int_equal(re_course_deputy_at(&course, begins[0]), 0);
}

TEST(the_atlas_has_the_last_holder_in_each_region)
{
    const uint64_t opened = (UINT64_C(1) << 32) - 2;
    struct re_whereabouts found;
    struct re_atlas atlas;

    assert_true(re_atlas_init(&atlas, 0, 1));
    re_atlas_note(&atlas, 10, 77, (struct re_whereabouts){5, 9});
    re_atlas_note(&atlas, 20, 77, (struct re_whereabouts){0, 0});
    re_atlas_note(&atlas, 10, 77, (struct re_whereabouts){RE_OWNERS - 1, (uint32_t)opened});
    assert_true(re_atlas_find(&atlas, 10, 77, &found));
    assert_int_equal(found.owner, RE_OWNERS - 1);
    assert_int_equal(re_atlas_age(found, opened + 5), 5);
    assert_true(re_atlas_find(&atlas, 20, 77, &found));
    assert_int_equal(found.owner, 0);
    assert_false(re_atlas_find(&atlas, 30, 77, &found) || re_atlas_find(&atlas, 10, 78, &found));
    re_atlas_free(&atlas);
}

/* With the hooks from `first` on. */
static const struct re_runner *runner(uint32_t owner, uint64_t flow, uint64_t first)
{
    static uint64_t hooks[HOOKS];
    static struct re_runner made;

    for (size_t i = 0; i < HOOKS; i++)
        hooks[i] = (first + i) * 0x10001;
    made = (struct re_runner){owner, flow, hooks, HOOKS};
    return &made;
}

TEST(a_flow_waits_for_the_first_slice_of_another_that_is_on_the_same_link_and_unsettled)
{
    const uint64_t slice = UINT64_C(1) << 32, floor = slice - 1, next = slice + 2;

    re_forerunners_note(&forerunners, runner(1, 1, 1), floor, slice);
    re_forerunners_note(&forerunners, runner(1, 3, 1), floor, slice + 1);
    assert_int_equal(re_forerunners_find(&forerunners, runner(1, 2, 1), floor, next), slice + 1);
    assert_int_equal(re_forerunners_find(&forerunners, runner(1, 1, 1), floor, next), 0);
    assert_int_equal(re_forerunners_find(&forerunners, runner(2, 2, 1), floor, next), 0);
    assert_int_equal(re_forerunners_find(&forerunners, runner(1, 2, 1), slice + 1, next), 0);
    assert_true(re_forerunners_find(&forerunners, runner(1, 2, HOOKS - 1), floor, next) != 0);
    assert_int_equal(re_forerunners_find(&forerunners, runner(1, 2, HOOKS), floor, next), 0);
}

TEST(only_flows_at_the_same_time_are_a_crowd)
{
    re_forerunners_see(&forerunners, 1, RE_SECOND);
    re_forerunners_see(&forerunners, 1, RE_SECOND);
    re_forerunners_see(&forerunners, 2, 2 * RE_SECOND);
    assert_false(re_forerunners_are_crowded(&forerunners, 2 * RE_SECOND));
    re_forerunners_see(&forerunners, 1, 2 * RE_SECOND);
    assert_true(re_forerunners_are_crowded(&forerunners, 2 * RE_SECOND));
    assert_false(re_forerunners_are_crowded(&forerunners, 2 * RE_SECOND + RE_REPEAT_GRACE));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bytes_that_come_again_do_not_make_a_burst_longer),
        cmocka_unit_test(a_pause_short_frames_or_another_flow_end_a_burst),
        cmocka_unit_test(
            stronger_hooks_begin_stretches_until_a_boundary_and_then_only_distant_boundaries),
        cmocka_unit_test(retransmissions_are_told_apart_and_begin_no_stretch),
        cmocka_unit_test(what_the_queue_has_shed_is_no_loss_of_a_deputy),
        cmocka_unit_test(a_probe_for_the_tail_is_no_loss),
        cmocka_unit_test(a_deputy_swallows_if_the_very_next_bytes_after_a_loss_are_lost_too),
        cmocka_unit_test(a_hook_is_found_wherever_two_frames_divide_it),
        cmocka_unit_test(a_retransmission_finds_the_deputy_of_its_bytes),
        cmocka_unit_test(the_atlas_has_the_last_holder_in_each_region),
        cmocka_unit_test(
            a_flow_waits_for_the_first_slice_of_another_that_is_on_the_same_link_and_unsettled),
        cmocka_unit_test(only_flows_at_the_same_time_are_a_crowd),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
