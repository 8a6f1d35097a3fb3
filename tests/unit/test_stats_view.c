/* What retapctl stats says, and its units. */
#include "tests/unit/scratch.h"

#include "ctl/stats_view.h"

#define UP "'state':'up',"
#define COSTLY UP "'tx':{'plain_bytes':1e8,'wire_bytes':1.05e8,"

#define EVICTING(room, grant)                                                                      \
    COSTLY "'evicted_bytes':3e7,'history_bytes':8e6,'cache_bytes':9e6,'history_room_bytes':" #room \
           ",'history_grant_bytes':" #grant "}"

static const char *print(json_t *stats)
{
    const struct palette none = {"", "", "", "", ""};
    FILE *out = scratch_capture();

    stats_view_print(stats, NULL, &none, out);
    json_decref(stats);
    return scratch_captured(out);
}

/* Members of the daemon, each followed by a comma, and of its one peer. */
static const char *view_with(const char *daemon, const char *peer)
{
    return print(scratch_json("{%s'peers':[{'name':'a',%s}]}", daemon, peer));
}

static const char *view_of(const char *peer)
{
    return view_with("", peer);
}

static void units_round_without_a_fourth_digit(void **state)
{
    (void)state;
    assert_string_equal(human_bytes(999).text, "999 B");
    assert_string_equal(human_bytes(1536).text, "1.50 KiB");
    assert_string_equal(human_bytes(10239).text, "10.0 KiB");
    assert_string_equal(human_bytes(1048575).text, "1.00 MiB");
    assert_string_equal(human_rate(1.5e6).text, "12.0 Mbit/s");
    assert_string_equal(human_duration(59.9).text, "59 s");
    assert_string_equal(human_duration(7500).text, "2 h 5 min");
    assert_string_equal(human_delay(0.26).text, "0.3 ms");
    assert_string_equal(human_delay(9.99).text, "10 ms");
    assert_string_equal(human_duration(90000).text, "1 d 1 h");
    assert_string_equal(human_share(-0.052).text, "-5.2%");
    assert_string_equal(human_share(0.99999).text, "99.9%");
    assert_string_equal(human_share(1).text, "100.0%");
}

static void savings_are_shown_by_source(void **state)
{
    const char *text =
        view_of(UP "'tx':{'plain_bytes':104857600,'wire_bytes':10485760,'repairs':1,"
                   "'lost_datagrams':2,'history_saved_bytes':1024,'summary_saved_bytes':2048,"
                   "'compression_saved_bytes':3072,'false_positives':3},'summary':{'received':"
                   "{'size_bytes':4096,'pieces':7,'fill':0.5,'age_seconds':9}}");

    (void)state;
    assert_contains(text, "  sent: 100 MiB as 10.0 MiB on the wire, 90.0% saved\n");
    assert_contains(text, "history 1.00 KiB, summaries 2.00 KiB, compression 3.00 KiB\n");
    assert_contains(text, "4.00 KiB, 7 pieces, 50.0% full, 9 s old, 3 false positives\n");
    assert_contains(text, "faults: 2 lost datagrams, 1 repair\n");
    assert_lacks(text, "low savings");
}

static void the_line_is_shown_as_far_as_it_is_known(void **state)
{
    static const char *const cases[][2] = {
        {UP "'line':{'rate_bytes_per_second':null,'bandwidth_bytes_per_second':null}",
         "  line: not measured yet\n    queue: 0.0 ms of delay, 0 B waiting\n"},
        {UP "'line':{'rate_bytes_per_second':8000,'filled':false}",
         "  line: at least 64.0 kbit/s, never filled\n"},
        {UP "'line':{'rate_bytes_per_second':6e6,'filled':true,'bandwidth_bytes_per_second':625e4}",
         "  line: 48.0 Mbit/s measured, bandwidth set to 50.0 Mbit/s\n"},
        {UP "'line':{},'tx':{'congestion_marks':2}", "yet, 2 congestion marks by routers\n"},
        {UP "'line':{'queue_bytes':2048,'queue_delay_ms':3.14},"
            "'tx':{'shed_frames':1,'marked_frames':2}",
         "queue: 3.1 ms of delay, 2.00 KiB waiting, 1 frame shed, 2 frames marked\n"},
        {UP "'line':{'resends':true},'tx':{'resent_datagrams':7}",
         "    repair: 7 lost datagrams resent\n"},
        {UP "'line':{'resends':false}", "are not resent, as a runs an older release\n"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_contains(view_of(cases[i][0]), cases[i][1]);
}

static void no_line_is_shown_of_an_older_daemon_or_an_absent_peer(void **state)
{
    (void)state;
    assert_contains(view_of(UP "'cipher':'c'"), "datagrams of 0 B\n  cipher: c\n");
    assert_lacks(view_of("'sessions':1,'line':{'resends':false}"), "older release");
}

static void trouble_is_explained(void **state)
{
    static const char *const cases[][2] = {
        {"'reason':'refused','state_seconds':61", "down for 1 min 1 s: connection refused\n"},
        {"'reason':'no-answer','detail':'no answer'", "s: no answer\n    to do: "},
        {"'reason':'wrong-key'", ": wrong key\n"},
        {"'reason':'name-not-found','detail':'b.example'", "not found\n    detail: b.example\n"},
        {"'reason':'udp-blocked'", ": UDP blocked while TCP works\n"},
        {"'reason':'from-a-later-release'", ": from-a-later-release\n"},
        {COSTLY "'encrypted_bytes':9e7,'bypassed_bytes':9e7}", "most traffic is encrypted"},
        {COSTLY "'bypassed_bytes':9e7,'frames':1e6}", "the packets are small"},
        {COSTLY "'bypassed_bytes':9e7}", "skips the codec"},
        {COSTLY "'evicted_bytes':9e7}", "the cache is too small"},
        {COSTLY "'evicted_bytes':0}", "0.0% was found among the data sent to a before"},
        {UP "'rx':{'plain_bytes':1e8,'wire_bytes':1e8}", "'retapctl stats' on a says why"},
        {UP "'detail':'two hosts have its key'",
         "up for 0 s\n    detail: two hosts have its key\n"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_contains(view_of(cases[i][0]), cases[i][1]);
}

static void header_savings_are_shown_once_there_are_any(void **state)
{
    (void)state;
    assert_contains(view_of(COSTLY "'header_saved_bytes':2048}"), " 0 B, headers 2.00 KiB\n");
    assert_lacks(view_of(COSTLY "'header_saved_bytes':0}"), ", headers");
}

static void batch_is_advised_for_small_packets_where_it_is_off(void **state)
{
    static const char off[] = "'codec':{'batch_ms':0},";
    static const char small[] = COSTLY "'frames':1e6}";

    (void)state;
    assert_contains(view_with(off, small), "set batch = 20ms");
    assert_contains(view_with(off, COSTLY "'frames':4e5,'compression_saved_bytes':3e7}"),
                    "set batch = 20ms");
    assert_lacks(view_with(off, COSTLY "'frames':7e4,'compression_saved_bytes':3e7}"), "batch");
    assert_lacks(view_with("'codec':{'batch_ms':5},", small), "batch");
    assert_lacks(view_of(small), "batch");
}

static void overhead_is_no_negative_saving(void **state)
{
    (void)state;
    assert_contains(view_of(UP "'tx':{'plain_bytes':98,'wire_bytes':562}"),
                    "  sent: 98 B as 562 B on the wire, 464 B of overhead\n");
}

static void a_history_stays_within_its_true_limit(void **state)
{
    static const char *const cases[][2] = {
        {EVICTING(5e8, 8e6), "history: 7.63 MiB of 7.63 MiB, limited by cache-size on a\n"},
        {EVICTING(5e11, 4294967296), "history: 7.63 MiB of 4.00 GiB, the protocol's limit\n"},
        {COSTLY "'cache_bytes':9e6,'cache_limit_bytes':8e6}", "history: 7.63 MiB of 7.63 MiB\n"},
        {UP "'rx':{'plain_bytes':1,'cache_limit_bytes':5e11}", "history: 0 B of 4.00 GiB that"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_contains(view_of(cases[i][0]), cases[i][1]);
}

static void low_savings_name_their_cause_and_the_host_to_change(void **state)
{
    static const char *const cases[][3] = {
        {"", EVICTING(5e8, 8e6), "raise cache-size on a\n"},
        {"", EVICTING(8e6, 5e8), "raise cache-size on this host\n"},
        {"", EVICTING(8e6, 9e6), "raise cache-size on this host and on a\n"},
        {"", EVICTING(4e9, 4294967296), "raise cache-size on this host\n"},
        {"", EVICTING(5e11, 4294967296), "no cache-size gives"},
        {"", "'sessions':2," COSTLY "'cache_bytes':5e7}", "a restart of a, emptied the history"},
        {"", "'sessions':2," COSTLY "'cache_bytes':1e8}", "0.0% was found"},
        {"", COSTLY "'history_saved_bytes':5e7}", "the codec removed 50.0%, but"},
        {"", COSTLY "'history_saved_bytes':3e7,'datagrams':100,'resent_datagrams':25}",
         "but 25.0% of the datagrams made up for lost ones"},
        {"", COSTLY "'history_saved_bytes':3e7,'datagrams':100,'resent_datagrams':1}",
         "but headers, repairs and control traffic"},
        {"", COSTLY "'bypassed_bytes':4e7}", "40.0% skipped the codec"},
        {"'codec':{'dedup':false},", COSTLY "'bypassed_bytes':1e8}", "dedup = yes on this host"},
        {"'codec':{'text_bypass':true},", COSTLY "'frames':1}", "text-bypass = no on this host"},
        {"'codec':{'sampler':'fixed'},", COSTLY "'frames':1}", "sampler = fixed on this host"},
        {"'codec':{'compress':'never'},", COSTLY "'frames':1}", "compress = auto on this host"},
        {"",
         COSTLY "'frames':1},"
                "'rx':{'plain_bytes':1e8,'wire_bytes':1e8,'cache_bytes':8,'cache_limit_bytes':8}",
         "raise cache-size on this host;"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_contains(view_with(cases[i][0], cases[i][1]), cases[i][2]);
}

#define UNSAVED(kind, port, bytes)                                                                 \
    "{'kind':'" kind "','protocol':6,'port':" #port ",'plain_bytes':" #bytes "}"

/* Of a peer that was sent 100 MB and saved nothing. */
static const char *view_of_unsaved(const char *counters, const char *entries)
{
    return view_of(human_phrase(COSTLY "%s},'unsaved':{'tx':[%s]}", counters, entries).text);
}

static void a_port_that_hides_its_repeats_is_named_with_its_recipe(void **state)
{
    static const char *const cases[][3] = {
        {UNSAVED("ssh", 2222, 9e7), "90.0% of this traffic is ssh on TCP port 2222,",
         "retap-ssh(1)"},
        {UNSAVED("postgresql-tls", 5433, 9e7), "port 5433,", "\"PostgreSQL\" in /"},
        {UNSAVED("tls", 5432, 9e7), "TLS on TCP port 5432,", "sslmode=disable"},
        {UNSAVED("tls", 443, 9e7), "TLS on TCP port 443,", "\"HTTP between services\""},
        {UNSAVED("tls", 3306, 9e7), "TLS on TCP port 3306,", "\"Other programs\""},
        {UNSAVED("encrypted-smb", 445, 9e7), "SMB on TCP port 445,", "\"SMB\""},
        {UNSAVED("compressed-http", 80, 9e7), "port 80,", "\"HTTP between services\""},
        {UNSAVED("compressed", 80, 9e7), "port 80,", "\"Archives and container images\""},
        {"{'kind':'quic','protocol':17,'port':443,'plain_bytes':9e7}", "QUIC on UDP port 443,",
         "HTTP"},
        {UNSAVED("ssh", 22, 4e7) "," UNSAVED("other", 80, 3e7) "," UNSAVED("tls", 443, 2e7),
         "40.0% of this traffic is ssh", "20.0% of this traffic is TLS"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++) {
        const char *text =
            view_of_unsaved("'encrypted_bytes':9e7,'bypassed_bytes':9e7", cases[i][0]);

        assert_contains(text, cases[i][1]);
        assert_contains(text, cases[i][2]);
        assert_contains(text, "/recipes.md\n");
        assert_lacks(text, "most traffic");
    }
}

static void a_port_is_named_on_the_receiver_and_beside_traffic_that_saves(void **state)
{
    const char *text = view_of(UP "'rx':{'plain_bytes':1e8,'wire_bytes':1e8},"
                                  "'unsaved':{'rx':[" UNSAVED("ssh", 22, 9e7) "]}");

    (void)state;
    assert_contains(text, "ssh on TCP port 22,");
    assert_lacks(text, "says why");
    assert_contains(view_of(UP "'tx':{'plain_bytes':1e8,'wire_bytes':6e7},"
                               "'unsaved':{'tx':[" UNSAVED("ssh", 22, 6e7) "]}"),
                    "ssh on TCP port 22,");
    text = view_of_unsaved("'evicted_bytes':9e7", UNSAVED("compressed", 80, 9e7));
    assert_contains(text, "compressed data on TCP port 80,");
    assert_contains(text, "the cache is too small");
}

static void new_bypassed_and_minor_traffic_is_not_blamed(void **state)
{
    const char *text = view_of_unsaved("'encrypted_bytes':9e7,'bypassed_bytes':9e7", "");

    (void)state;
    assert_contains(text, "see bypass,");
    assert_lacks(text, "is encrypted");
    assert_lacks(view_of_unsaved("'frames':1", UNSAVED("other", 22, 1e8)), "port 22");
    assert_lacks(view_of_unsaved("'frames':1", UNSAVED("of-a-later-release", 22, 1e8)), "port 22");
    assert_lacks(view_of_unsaved("'frames':1", UNSAVED("ssh", 22, 4e7)), "port 22");
    assert_lacks(
        view_of(UP "'tx':{'plain_bytes':9e3},'unsaved':{'tx':[" UNSAVED("ssh", 22, 9e3) "]}"),
        "port 22");
}

static void no_peers_is_said_only_of_a_file_without_any(void **state)
{
    (void)state;
    assert_contains(print(scratch_json("{'config_file':{'peers':0}}")), "No peers");
    assert_contains(print(scratch_json("{'config_file':{'peers':2}}")), "2 peers, which await");
    assert_contains(print(scratch_json("{}")), "The daemon has no peers");
}

static void an_obstacle_is_put_down_to_its_host(void **state)
{
    static const char *const cases[][4] = {
        {"'10.0.0.1/32'", "'10.0.0.2/16'", "'here':'no-route'",
         "on this host, set address = 10.0.0.1/16,"},
        {"'10.0.0.1/32'", "", "'here':'no-route'", "on this host, set address = 10.0.0.1/24,"},
        {"'10.0.0.1/32'", "'10.9.0.2/24'", "'here':'no-route'", "whose subnet holds 10.9.0.2/24"},
        {"'10.0.0.1/24','fd::1/128'", "'fd::2/128'", "'here':'no-route','there':'no-route'",
         "on a, set address = fd::2/64,"},
        {"'10.0.0.1/24'", "'10.9.0.2/24'", "'here':'no-route','there':'no-route'",
         "on this host or on a, set an address in the other's subnet, and reload\n  path"},
        {"'10.0.0.1/8'", "'10.9.0.2/24'", "'there':'no-route'", "to do: on a, set an address"},
        {"'10.0.0.1/24'", "'10.0.0.1/24'", "'here':'no-route'", "both hosts have the address"},
        {"'10.0.0.1/24'", "'10.0.0.2/24'", "'here':'allowed-ips'", "on this host, add 10.0.0.2/32"},
        {"'10.0.0.1/24'", "'10.0.0.2/24'", "'there':'allowed-ips'", "on a, add 10.0.0.1/32"},
        {"", "", "'here':'allowed-ips'", "on this host, there are no allowed-ips for a"},
        {"", "'\\u001b',7", "'there':'no-route'", "addresses: ?, ?\n  state: up for 0 s\n  path"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++) {
        json_t *stats = scratch_json("{'addresses':[%s],'peers':[{'name':'a'," UP
                                     "'addresses':[%s],'obstacles':{%s}}]}",
                                     cases[i][0], cases[i][1], cases[i][2]);

        assert_contains(print(stats), cases[i][3]);
    }
}

static void acks_and_idle_links_draw_no_advice(void **state)
{
    (void)state;
    assert_lacks(view_of(UP "'tx':{'plain_bytes':900,'wire_bytes':9000}"), "low savings");
    assert_lacks(view_of(COSTLY "'frames':1e6},'rx':{'plain_bytes':1e10,'wire_bytes':1e8}"),
                 "low savings");
}

static void a_peers_text_stays_text(void **state)
{
    (void)state;
    assert_contains(view_of("'detail':'\\u001b[2J\\npeer: b %s'"), "detail: ?[2J?peer: b %s\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(units_round_without_a_fourth_digit),
        cmocka_unit_test(savings_are_shown_by_source),
        cmocka_unit_test(the_line_is_shown_as_far_as_it_is_known),
        cmocka_unit_test(no_line_is_shown_of_an_older_daemon_or_an_absent_peer),
        cmocka_unit_test(trouble_is_explained),
        cmocka_unit_test(header_savings_are_shown_once_there_are_any),
        cmocka_unit_test(batch_is_advised_for_small_packets_where_it_is_off),
        cmocka_unit_test(overhead_is_no_negative_saving),
        cmocka_unit_test(a_history_stays_within_its_true_limit),
        cmocka_unit_test(low_savings_name_their_cause_and_the_host_to_change),
        cmocka_unit_test(a_port_that_hides_its_repeats_is_named_with_its_recipe),
        cmocka_unit_test(a_port_is_named_on_the_receiver_and_beside_traffic_that_saves),
        cmocka_unit_test(new_bypassed_and_minor_traffic_is_not_blamed),
        cmocka_unit_test(no_peers_is_said_only_of_a_file_without_any),
        cmocka_unit_test(an_obstacle_is_put_down_to_its_host),
        cmocka_unit_test(acks_and_idle_links_draw_no_advice),
        cmocka_unit_test(a_peers_text_stays_text),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
