/* The rates behind retapctl top, and its layout at every size. */
#include "tests/unit/scratch.h"

#include "ctl/top_view.h"

/* After `plain` bytes to the peer "busy", at a quarter of their size. */
static void update(struct top_rates *rates, int uptime, double plain)
{
    json_t *stats = scratch_json(
        "{'interface':'r0','uptime_seconds':%d,'peers':["
        "{'name':'away\\u001b','reason':'refused'},"
        "{'name':'a-peer-with-a-rather-long-name','state':'up'},"
        "{'name':'busy','state':'up','tx':{'plain_bytes':%f,'wire_bytes':%f},'flows':["
        "{'protocol':58,'source':'::','destination':'ff02::16','plain_bytes':180},"
        "{'protocol':17,'source':'10.0.0.1','source_port':53,'destination':'10.0.0.2',"
        "'destination_port':40000,'plain_bytes':2000,'encoded_bytes':2000},"
        "{'protocol':6,'source':'fd77::1','source_port':50000,'destination':'fd77::2',"
        "'destination_port':443,'plain_bytes':%f,'encoded_bytes':0,'encrypted':true}]}]}",
        uptime, plain, plain / 4, plain);

    assert_true(top_rates_update(rates, stats));
    json_decref(stats);
}

static const char *screen_of(const struct top_rates *rates, int columns, int lines)
{
    const struct palette none = {"", "", "", "", ""};
    const struct top_screen screen = {columns, lines, false, &none, ""};
    FILE *out = scratch_capture();

    top_view_print(rates, &screen, out);
    return scratch_captured(out);
}

static void the_busiest_come_first_with_their_rates(void **state)
{
    struct top_rates rates = {0};

    (void)state;
    update(&rates, 10, 1e9);
    update(&rates, 12, 1e9 + 1e6);
    update(&rates, 14, 1e9 + 3e6);
    assert_string_equal(rates.rows[0].label, "busy");
    assert_int_equal(rates.rows[0].rates[0].plain, 1e6);
    assert_int_equal(rates.rows[0].rates[1].wire, 125e3);
    assert_string_equal(rates.rows[rates.peer_rows].label, "tcp* [fd77::1]:50000 > [fd77::2]:443");

    const char *wide = screen_of(&rates, 120, 24);

    assert_contains(wide, "r0  75.0% of 957 MiB saved  2/3 peers up");
    assert_contains(wide, "tx  8.00 Mbit/s  2.00 Mbit/s   75.0%   957 MiB ");
    assert_contains(wide, " +@ ");
    assert_contains(wide, " ##\n");
    assert_contains(wide, "down: connection refused");
    assert_lacks(wide, "ff02");
    assert_lacks(wide, "\033");
    assert_contains(screen_of(&rates, 40, 24), "\ntcp* [fd77::2]:443  8.00 Mbit/s  100.0%");
    assert_contains(screen_of(&rates, 80, 6), "\nand 2 more");
    top_rates_free(&rates);
}

static void a_restart_gives_no_false_rate(void **state)
{
    struct top_rates rates = {0};

    (void)state;
    update(&rates, 100, 1e6);
    update(&rates, 1, 1e9);
    update(&rates, 2, 1e3);
    for (size_t i = 0; i < rates.count; i++)
        assert_true(rates.rows[i].rates[0].plain == 0 && rates.rows[i].rates[1].plain == 0);
    top_rates_free(&rates);
}

static void every_size_of_screen_is_respected(void **state)
{
    struct top_rates rates = {0};

    (void)state;
    for (int second = 1; second < 2 * TOP_SAMPLES; second++)
        update(&rates, second, 1e9 * second * second);
    for (int columns = 1; columns < 260; columns++) {
        for (int lines = 1; lines < 16; lines++) {
            const char *line = screen_of(&rates, columns, lines);

            for (int count = 1; line; count++) {
                assert_in_range(count, 1, lines);
                assert_in_range(strcspn(line, "\n"), 0, columns);
                line = strchr(line, '\n');
                line = line ? line + 1 : NULL;
            }
        }
    }
    top_rates_free(&rates);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_busiest_come_first_with_their_rates),
        cmocka_unit_test(a_restart_gives_no_false_rate),
        cmocka_unit_test(every_size_of_screen_is_respected),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
