#include "tests/unit/scratch.h"

#include "common/metrics.h"

static const char *metrics_of(const char *peer)
{
    json_t *stats = scratch_json("{'interface':'r0','mtu':1380,'peers':[%s]}", peer);
    FILE *out = scratch_capture();

    metrics_write(stats, out);
    json_decref(stats);
    return scratch_captured(out);
}

static void values_are_exact_and_in_base_units(void **state)
{
    const char *text = metrics_of("{'name':'a','state':'up','rtt_ms':2.5,'control':false,"
                                  "'rx':{'wire_bytes':9007199254740993},'tx':{'history_bytes':7},"
                                  "'summary':{'published':{'fill':0.25},'received':null}}");

    (void)state;
    assert_contains(text, "\nretap_mtu_bytes{interface=\"r0\"} 1380\n");
    assert_contains(text, "\nretap_peer_up{interface=\"r0\",peer=\"a\"} 1\n");
    assert_contains(text, "\nretap_peer_control_up{interface=\"r0\",peer=\"a\"} 0\n");
    assert_contains(text, "\nretap_peer_rtt_seconds{interface=\"r0\",peer=\"a\"} 0.0025\n");
    assert_contains(text, "# TYPE retap_peer_wire_bytes_total counter\nretap_peer_wire_bytes_total"
                          "{interface=\"r0\",peer=\"a\",direction=\"rx\"} 9007199254740993\n");
    assert_contains(text, "\nretap_peer_history_bytes{interface=\"r0\",peer=\"a\"} 7\n");
    assert_contains(text, "filter=\"published\"} 0.25\n");
    assert_lacks(text, "filter=\"received\"");
    assert_lacks(text, "direction=\"tx\"");
}

static void the_line_has_samples_only_of_what_is_known(void **state)
{
    const char *text = metrics_of("{'name':'a','tx':{'resent_datagrams':3},'line':{"
                                  "'rate_bytes_per_second':6250000,'filled':true,'resends':false,"
                                  "'bandwidth_bytes_per_second':null,'queue_bytes':9,"
                                  "'queue_delay_ms':2.5}}");

    (void)state;
    assert_contains(text, "_line_rate_bytes_per_second{interface=\"r0\",peer=\"a\"} 6250000\n");
    assert_contains(text, "_line_filled{interface=\"r0\",peer=\"a\"} 1\n");
    assert_contains(text, "_line_resends{interface=\"r0\",peer=\"a\"} 0\n");
    assert_contains(text, "_line_queue_bytes{interface=\"r0\",peer=\"a\"} 9\n");
    assert_contains(text, "_line_queue_delay_seconds{interface=\"r0\",peer=\"a\"} 0.0025\n");
    assert_contains(text, "\nretap_peer_resent_datagrams_total{");
    assert_lacks(text, "\nretap_peer_line_bandwidth");
    assert_lacks(metrics_of("{'name':'a','state':'up'}"), "\nretap_peer_line_");
}

static void the_way_is_told_by_labels(void **state)
{
    const char *text =
        metrics_of("{'name':'a','way':{'kind':'relay','relay':'h\\'\\n','changes':3,'relays':["
                   "{'name':'g','state':'ready'},{'name':'i','state':'too-old'}]}},"
                   "{'name':'b','way':{'kind':'udp','relay':null}}");

    (void)state;
    assert_contains(text, "peer=\"a\",kind=\"relay\",relay=\"h\\\"\\n\"} 1\nretap_peer_way{"
                          "interface=\"r0\",peer=\"b\",kind=\"udp\",relay=\"\"} 1\n");
    assert_contains(text,
                    " counter\nretap_peer_way_changes_total{interface=\"r0\",peer=\"a\"} 3\n");
    assert_contains(text, "\nretap_peer_relay_ready{interface=\"r0\",peer=\"a\",relay=\"g\"} 1\n");
    assert_contains(text, "\nretap_peer_relay_ready{interface=\"r0\",peer=\"a\",relay=\"i\"} 0\n");
    assert_lacks(metrics_of("{'name':'a','way':{'kind':null}}"), "\nretap_peer_way");
    assert_lacks(metrics_of("{'name':'a','state':'up'}"), "\nretap_peer_way");
}

static void the_store_has_samples_only_while_it_is_on(void **state)
{
    json_t *stats = scratch_json("{'interface':'r0','store':{'state':'hung','too_small':true,"
                                 "'size_bytes':17592186044416,'read_pages':3}}");
    FILE *out = scratch_capture();

    (void)state;
    metrics_write(stats, out);
    json_decref(stats);

    const char *text = scratch_captured(out);

    assert_contains(text, "\nretap_store_size_bytes{interface=\"r0\"} 17592186044416\n");
    assert_contains(text, "_read_pages_total counter\nretap_store_read_pages_total{");
    assert_contains(text, "\nretap_store_too_small{interface=\"r0\"} 1\n");
    assert_contains(text, "\nretap_store_state{interface=\"r0\",state=\"hung\"} 1\n");
    assert_contains(text, "\nretap_store_state{interface=\"r0\",state=\"ready\"} 0\n");

    text = metrics_of("{'name':'a','store':true}");
    assert_contains(text, "\nretap_peer_store{interface=\"r0\",peer=\"a\"} 1\n");
    assert_lacks(text, "\nretap_store_");
}

static void no_name_holds_a_type(void **state)
{
    const char *text = metrics_of("{'name':'a','tx':{'summary_saved_bytes':7}}");

    (void)state;
    assert_contains(text, "\nretap_peer_filter_saved_bytes_total{");
    assert_lacks(text, "_summary");
    assert_lacks(text, "_counter");
    assert_lacks(text, "_gauge");
    assert_lacks(text, "_histogram");
}

static void a_name_stays_inside_its_label(void **state)
{
    (void)state;
    assert_contains(metrics_of("{'name':'a\\'} 1\\nb\\\\\\u001b'}"),
                    "peer=\"a\\\"} 1\\nb\\\\?\"} 0\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_are_exact_and_in_base_units),
        cmocka_unit_test(the_line_has_samples_only_of_what_is_known),
        cmocka_unit_test(the_way_is_told_by_labels),
        cmocka_unit_test(the_store_has_samples_only_while_it_is_on),
        cmocka_unit_test(no_name_holds_a_type),
        cmocka_unit_test(a_name_stays_inside_its_label),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
