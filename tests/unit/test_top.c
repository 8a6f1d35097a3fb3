/* The rates behind retapctl top, and its layout at every size. */
#include "tests/unit/scratch.h"

#include <stdlib.h>

#include "ctl/top_labels.h"
#include "ctl/top_view.h"
#include "libre/codec/flows.h"

#define LONG_NAME "branch-office-frankfurt-am-main-"
#define NETWORK "2001:db8:aaaa:bbbb:cccc:dddd:eeee:"

/* After `plain` bytes to the peer "busy", at a quarter of their size. */
static void update(struct top_rates *rates, int uptime, double plain)
{
    json_t *stats = scratch_json(
        "{'interface':'r0','uptime_seconds':%d,'peers':["
        "{'name':'away\\u001b','reason':'refused'},"
        "{'name':'a-peer-with-a-rather-long-name','state':'up',"
        "'line':{'rate_bytes_per_second':1e6,'resends':true}},"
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
    assert_string_equal(rates.rows[0].peer, "busy");
    assert_int_equal(rates.rows[0].rates[0].plain, 1e6);
    assert_int_equal(rates.rows[0].rates[1].wire, 125e3);

    const char *wide = screen_of(&rates, 120, 24);

    assert_contains(wide, "r0  75.0% of 957 MiB saved  2/3 peers up");
    assert_contains(wide, "tx  8.00 Mbit/s  2.00 Mbit/s   75.0%   957 MiB ");
    assert_contains(wide, "SAVINGS\ntcp* [fd77::1]:50000 > [fd77::2]:443  8.00 Mbit/s");
    assert_contains(wide, " +@ ");
    assert_contains(wide, " ##\n");
    assert_contains(wide, "down: connection refused");
    assert_lacks(wide, "ff02");
    assert_lacks(wide, "\033");
    assert_contains(screen_of(&rates, 40, 24), "\ntcp* 50000>443  8.00 Mbit/s  100.0%");
    assert_contains(screen_of(&rates, 50, 24), "\ntcp* :50000 > [fd77::2]:443  8.00 Mbit/s");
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

static void assert_fits_every_screen(const struct top_rates *rates)
{
    for (int columns = 1; columns < 260; columns++) {
        for (int lines = 1; lines < 16; lines++) {
            const char *line = screen_of(rates, columns, lines);

            for (int count = 1; line; count++) {
                assert_in_range(count, 1, lines);
                assert_in_range(strcspn(line, "\n"), 0, columns);
                line = strchr(line, '\n');
                line = line ? line + 1 : NULL;
            }
        }
    }
}

static void every_size_of_screen_is_respected(void **state)
{
    struct top_rates rates = {0};

    (void)state;
    for (int second = 1; second < 2 * TOP_SAMPLES; second++)
        update(&rates, second, 1e9 * second * second);
    assert_fits_every_screen(&rates);
    top_rates_free(&rates);
}

static void carry(struct re_flows *flows, uint16_t port, uint64_t bytes, re_time now)
{
    const struct re_settings settings = re_settings_default();
    const struct re_layout layout = {.key = {.version = 4, .source_port = port}};

    re_flows_track(flows, &settings, &layout, (struct re_bytes){0}, now)->plain_bytes += bytes;
}

static void finished_and_trickling_flows_hide_no_busy_one(void **state)
{
    static struct re_flows flows;
    struct re_flow_load busiest[3];
    re_time now = RE_SECOND;

    (void)state;
    for (uint16_t port = 1; port <= 12; port++)
        carry(&flows, port, 1000000000U + port, now);
    for (; now < 3 * RE_SECOND; now += RE_MILLISECOND) {
        carry(&flows, 1, 1, now);
        carry(&flows, 80, 100, now);
    }
    assert_int_equal(re_flows_busiest(&flows, 0, now, busiest, COUNT(busiest)), COUNT(busiest));
    assert_int_equal(busiest[0].key.source_port, 80);
    assert_in_range(busiest[0].per_second.plain, 99000, 101000);
    assert_int_equal(busiest[1].key.source_port, 1);
    assert_int_equal(busiest[2].key.source_port, 12);
    assert_int_equal(busiest[2].per_second.plain, 0);
}

static void take(struct top_rates *rates, json_t *stats)
{
    assert_true(top_rates_update(rates, stats));
    json_decref(stats);
}

static void update_flows(struct top_rates *rates, int uptime, const char *flows)
{
    take(rates, scratch_json("{'uptime_seconds':%d,'peers':[{'name':'a','state':'up',"
                             "'tx':{'plain_bytes':%d,'wire_bytes':%d},'flows':[%s]}]}",
                             uptime, 100 * uptime, 573 * uptime, flows));
}

static void a_flow_ranks_by_its_present_rate_from_the_moment_it_is_listed(void **state)
{
    struct top_rates rates = {0};

    (void)state;
    update_flows(&rates, 1, "{'source':'old','plain_bytes':1e6}");
    assert_lacks(screen_of(&rates, 80, 24), "bit/s");
    update_flows(&rates, 2, "{'source':'old','plain_bytes':1e9}");
    update_flows(&rates, 3,
                 "{'source':'old','plain_bytes':1e9},"
                 "{'source':'new','plain_bytes':2000,'plain_bytes_per_second':1000}");
    assert_string_equal(rates.rows[rates.peer_rows].flow.source.address, "new");
    assert_contains(screen_of(&rates, 80, 24), "8.00 kbit/s");
    top_rates_free(&rates);
}

static void overhead_is_no_negative_saving(void **state)
{
    struct top_rates rates = {0};

    (void)state;
    update_flows(&rates, 1, "");
    update_flows(&rates, 2, "");
    assert_contains(screen_of(&rates, 80, 24), "none of 200 B saved");
    assert_contains(screen_of(&rates, 80, 24), "800 bit/s  4.58 kbit/s    none");
    top_rates_free(&rates);
}

/* Two peers, of which the first has these members in its line. */
static void update_line(struct top_rates *rates, int uptime, int resent, const char *line)
{
    take(rates, scratch_json("{'uptime_seconds':%d,'peers':[{'name':'alpha','state':'up',"
                             "'tx':{'datagrams':%d,'resent_datagrams':%d},'line':{%s}},"
                             "{'name':'beta','state':'up'}]}",
                             uptime, 1000 * uptime, resent, line));
}

static void a_measured_line_has_a_row_that_fits_50_columns(void **state)
{
    const char *line = "'rate_bytes_per_second':6e6,'queue_delay_ms':120.2,'resends':true";
    struct top_rates rates = {0};

    (void)state;
    update_line(&rates, 1, 0, "'rate_bytes_per_second':null");
    assert_lacks(screen_of(&rates, 80, 24), "line");
    update_line(&rates, 2, 500, "'rate_bytes_per_second':6e6,'filled':true");
    assert_contains(screen_of(&rates, 80, 24), "\n      line 48.0 Mbit/s  queue 0.0 ms\nbeta ");
    update_line(&rates, 3, 625, line);
    assert_contains(screen_of(&rates, 50, 24),
                    "\n  line >48.0 Mbit/s  queue 120 ms  resent 12.5%\n");
    assert_contains(screen_of(&rates, 40, 24), "\n line >48.0 Mbit/s  queue 120 ms\n");
    assert_contains(screen_of(&rates, 50, 7), "12.5%\nand 1 more");
    assert_contains(screen_of(&rates, 50, 6), "\nand 1 more");
    update_line(&rates, 4, 0, line);
    assert_contains(screen_of(&rates, 50, 24), "resent 0.0%\n");
    top_rates_free(&rates);
}

static void each_peer_shows_its_way_and_why_it_is_not_direct(void **state)
{
    struct top_rates rates = {0};

    (void)state;
    update_line(&rates, 1, 0, "");
    assert_lacks(screen_of(&rates, 80, 24), "WAY");
    take(&rates, scratch_json("{'peers':[{'name':'a','state':'up','way':{'kind':'udp'}},"
                              "{'name':'b','state':'up','line':{'rate_bytes_per_second':6e6},"
                              "'way':{'kind':'relay','relay':'hub\\u001b','why':'no-answer'}},"
                              "{'name':'c','state':'up','way':{'kind':'tcp','why':'udp-blocked'}},"
                              "{'name':'d','reason':'no-relay','way':{'kind':null}}]}"));

    const char *wide = screen_of(&rates, 80, 24);

    assert_contains(wide, "TOTAL   WAY");
    assert_contains(wide, "0 B   udp");
    assert_contains(wide, "0 B relay");
    assert_contains(wide, "0 B   tcp");
    assert_lacks(wide, "by UDP");
    assert_contains(wide, " through the relay hub?  (it does not answer directly)\n     line ");
    assert_contains(wide, " direct, by TCP  (UDP blocked while TCP works)\nd ");
    assert_contains(wide, "down: no relay reaches it");
    assert_contains(screen_of(&rates, 40, 24), "SAVED   WAY\n");
    assert_contains(screen_of(&rates, 30, 24), "\n through the relay hub?\n line ");
    assert_contains(screen_of(&rates, 30, 9), "\n through the relay hub?\nand 2 more");
    assert_fits_every_screen(&rates);
    top_rates_free(&rates);
}

/* Long names that differ in one place, each with the same flows that differ in one field. */
static void update_alike(struct top_rates *rates, size_t peer_count)
{
    static const char *const names[] = {
        LONG_NAME "01-gateway-to-the-warehouse",
        LONG_NAME "02-gateway-to-the-warehouse",
        LONG_NAME "02-gateway-to-the-warehouse2",
        LONG_NAME,
        "a" LONG_NAME,
        "b" LONG_NAME,
    };
    static const struct {
        int protocol, source_port, destination_port;
        const char *source, *destination;
    } flows[] = {
        {6, 80, 50001, NETWORK "1", NETWORK "2"}, {6, 80, 50002, NETWORK "1", NETWORK "2"},
        {6, 81, 50001, NETWORK "1", NETWORK "2"}, {17, 80, 50001, NETWORK "1", NETWORK "2"},
        {6, 80, 50001, NETWORK "1", NETWORK "3"}, {6, 80, 50001, NETWORK "4", NETWORK "2"},
        {89, 0, 0, "10.0.0.1", "10.0.0.2"},       {112, 0, 0, "10.0.0.1", "10.0.0.2"},
    };
    json_t *peers = json_array();
    json_t *list = json_array();

    for (size_t i = 0; i < COUNT(flows); i++)
        json_array_append_new(
            list, scratch_json("{'protocol':%d,'source_port':%d,'destination_port':%d,"
                               "'source':'%s','destination':'%s','plain_bytes':2000}",
                               flows[i].protocol, flows[i].source_port, flows[i].destination_port,
                               flows[i].source, flows[i].destination));
    for (size_t i = 0; i < peer_count; i++)
        json_array_append_new(
            peers, json_pack("{s:s, s:s, s:O}", "name", names[i], "state", "up", "flows", list));
    take(rates, json_pack("{s:o}", "peers", peers));
    json_decref(list);
}

static void assert_labels_differ(const struct top_row *rows, size_t count, int width)
{
    struct top_label *labels = top_labels_make(rows, count, width);

    for (size_t i = 0; i < count; i++) {
        if (rows[i].kind == TOP_RECEIVED)
            continue;
        assert_in_range(strlen(labels[i].text), 1, width);
        for (size_t j = 0; j < i; j++)
            assert_string_not_equal(labels[i].text, labels[j].text);
    }
    free(labels);
}

static void rows_stay_distinct_at_every_width(void **state)
{
    struct top_rates rates = {0};

    (void)state;
    for (size_t peers = 1; peers <= 6; peers++) {
        update_alike(&rates, peers);
        for (int width = TOP_LABEL_WIDTH_MIN; width < TOP_LABEL_SIZE + 10; width++) {
            assert_labels_differ(rates.rows, rates.peer_rows, width);
            assert_labels_differ(rates.rows + rates.peer_rows, rates.count - rates.peer_rows,
                                 width);
        }
    }
    top_rates_free(&rates);
}

static void a_label_keeps_what_tells_it_apart(void **state)
{
    struct top_rates rates = {0};

    (void)state;
    update_alike(&rates, 2);
    assert_contains(screen_of(&rates, 50, 40), "\nbranch-o~m-main-01-gatewa~ tx");
    assert_contains(screen_of(&rates, 200, 40), "10.0.0.2 via " LONG_NAME "02-");
    update_alike(&rates, 1);
    assert_contains(screen_of(&rates, 50, 40), "\ntcp ~ee:4]:80 > ~ee:2]:50001 ");
    top_rates_free(&rates);
}

static void the_title_shows_the_store_and_its_trouble_first(void **state)
{
    static const char *const cases[][2] = {
        {"null", "cache 0 B of 0 B$"},
        {"{'state':'ready','used_bytes':1024,'size_bytes':2048}", "B  store 1.00 KiB of 2.00 KiB$"},
        {"{'state':'ready','too_small':true}", "up  store too small  cache 0 B of 0 B$"},
        {"{'state':'ready','too_slow':true}", "up  store too slow  cache"},
        {"{'state':'hung\\u001b'}", "up  store hung?  cache"},
    };
    struct top_rates rates = {0};

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++) {
        json_t *stats = scratch_json("{'store':%s}", cases[i][0]);

        assert_true(top_rates_update(&rates, stats));
        json_decref(stats);
        assert_contains(human_phrase("%s$", screen_of(&rates, 80, 1)).text, cases[i][1]);
    }
    top_rates_free(&rates);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_busiest_come_first_with_their_rates),
        cmocka_unit_test(the_title_shows_the_store_and_its_trouble_first),
        cmocka_unit_test(a_restart_gives_no_false_rate),
        cmocka_unit_test(every_size_of_screen_is_respected),
        cmocka_unit_test(finished_and_trickling_flows_hide_no_busy_one),
        cmocka_unit_test(a_flow_ranks_by_its_present_rate_from_the_moment_it_is_listed),
        cmocka_unit_test(overhead_is_no_negative_saving),
        cmocka_unit_test(a_measured_line_has_a_row_that_fits_50_columns),
        cmocka_unit_test(each_peer_shows_its_way_and_why_it_is_not_direct),
        cmocka_unit_test(rows_stay_distinct_at_every_width),
        cmocka_unit_test(a_label_keeps_what_tells_it_apart),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
