#include <errno.h>

#include "daemon/store/status.h"
#include "tests/unit/scratch.h"

#define DAY (RE_SECOND * 60 * 60 * 24)

enum {
    SIZE = 64 << 20,
};

static struct status *status;
static json_t *report;

static int set_up(void **state)
{
    (void)state;
    status = status_new("/store\n", SIZE);
    status_note_ready(status);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    status_free(status);
    json_decref(report);
    report = NULL;
    return 0;
}

static const json_t *member(const char *name, re_time now)
{
    json_decref(report);
    report = status_report(status, now, 0);
    return json_object_get(report, name);
}

static void too_small_and_too_slow_last_a_day_and_then_pass(void **state)
{
    (void)state;
    status_publish(status, &(struct re_store_figures){.written_pages = 100, .returned_bytes = 1});
    status_note_lost_page(status);
    assert_true(json_is_false(member("too_small", 1)) && json_is_false(member("too_slow", 1)));

    status_publish(status,
                   &(struct re_store_figures){.written_pages = 100, .returned_bytes = SIZE});
    for (int i = 0; i < 10; i++)
        status_note_lost_page(status);
    assert_true(json_is_true(member("too_small", DAY + 1)));
    assert_true(json_is_true(member("too_slow", DAY + 1)));
    assert_true(json_is_false(member("too_small", 2 * DAY + 1)));
    assert_true(json_is_false(member("too_slow", 2 * DAY + 1)));
}

static void a_disk_hangs_only_while_one_call_lasts_long(void **state)
{
    (void)state;
    status_watch(status, 1, STATUS_HUNG_AFTER);
    assert_true(status_is_usable(status));
    status_watch(status, 1, STATUS_HUNG_AFTER + 1);
    assert_false(status_is_usable(status));
    assert_string_equal(json_string_value(member("state", 1)), "hung");
    status_watch(status, 0, DAY);
    assert_string_equal(json_string_value(member("state", 1)), "ready");
}

static void a_fault_is_news_again_only_after_it_has_ended(void **state)
{
    (void)state;
    status_note_fault(status, RE_STORE_UNWRITABLE, 1, EROFS, 1);
    status_review(status, 0, 10 * RE_SECOND);
    status_note_fault(status, RE_STORE_UNWRITABLE, 2, ENOSPC, 10 * RE_SECOND);
    assert_contains(json_string_value(member("trouble", 1)), "cannot write to /store?: ");
    assert_contains(json_string_value(member("trouble", 1)), strerror(EROFS));

    status_publish(status, &(struct re_store_figures){.written_pages = 1});
    status_review(status, 0, 20 * RE_SECOND);
    status_note_fault(status, RE_STORE_UNWRITABLE, 3, ENOSPC, 20 * RE_SECOND);
    assert_contains(json_string_value(member("trouble", 1)), strerror(ENOSPC));
}

static void one_cause_of_two_faults_is_told_once(void **state)
{
    (void)state;
    status_note_fault(status, RE_STORE_UNREMOVABLE, 1, EROFS, 1);
    status_note_fault(status, RE_STORE_UNWRITABLE, 2, EROFS, 2);
    assert_contains(json_string_value(member("trouble", 1)), "cannot remove");
}

static void pages_skipped_while_loading_do_not_make_it_too_slow(void **state)
{
    (void)state;
    status_note_loading(status);
    status_note_lost_page(status);
    status_note_ready(status);
    assert_int_equal(json_integer_value(member("skipped_pages", 1)), 1);
    assert_true(json_is_false(member("too_slow", 1)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(too_small_and_too_slow_last_a_day_and_then_pass, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_disk_hangs_only_while_one_call_lasts_long, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_fault_is_news_again_only_after_it_has_ended, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(one_cause_of_two_faults_is_told_once, set_up, tear_down),
        cmocka_unit_test_setup_teardown(pages_skipped_while_loading_do_not_make_it_too_slow, set_up,
                                        tear_down),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
