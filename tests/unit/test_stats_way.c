/* What retapctl stats says of the way to a peer, and of a relay's work. */
#include "tests/unit/scratch.h"

#include "ctl/stats_view.h"

#define UP "'state':'up',"

static const char *print(json_t *stats, const char *only)
{
    const struct palette none = {"", "", "", "", ""};
    FILE *out = scratch_capture();

    stats_view_print(stats, only, &none, out);
    json_decref(stats);
    return scratch_captured(out);
}

/* Members of the peer, each followed by a comma, and of its way. */
static const char *view_of(const char *peer, const char *way)
{
    return print(scratch_json("{'peers':[{'name':'a',%s'way':{%s}}]}", peer, way), NULL);
}

static void the_way_is_shown_with_its_cause(void **state)
{
    static const char *const cases[][2] = {
        {"'kind':'udp','why':null,'relays':[]", "0 s\n  way: direct, by UDP\n  path"},
        {"'kind':'udp','changes':1", "  way: direct, by UDP, after 1 change\n"},
        {"'kind':'tcp','why':'udp-blocked'",
         "  way: direct, by TCP\n    why: UDP blocked while TCP works\n    to do: open the same"},
        {"'kind':'relay','relay':'h','why':'no-answer','changes':3",
         "  way: through the relay h, after 3 changes\n    why: it does not answer directly\n"
         "    to do: open retap's port for UDP and TCP on a or"},
        {"'kind':'relay','relay':'h','why':'no-address'", "set an endpoint for a"},
        {"'kind':'later','why':'newer'", "  way: later\n    why: newer\n  path"},
        {"'kind':'relay','relay':'\\u001b[2J\\n%s'", "through the relay ?[2J?%s\n"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_contains(view_of(UP, cases[i][0]), cases[i][1]);
}

static void the_control_connection_is_named_where_it_goes_another_way(void **state)
{
    (void)state;
    assert_contains(view_of(UP, "'kind':'udp','control_relay':'h'"),
                    "    control: through the relay h\n");
    assert_contains(view_of(UP, "'kind':'relay','relay':'h'"), "    control: direct\n");
    assert_lacks(view_of(UP, "'kind':'relay','relay':'h','control_relay':'h'"), "control:");
    assert_lacks(view_of(UP "'control':false,", "'kind':'relay','relay':'h'"), "control:");
}

static void each_state_of_a_relay_has_its_own_remedy(void **state)
{
    static const char *const cases[][2] = {
        {"ready", "  relay: h is ready\n  relay: "},
        {"down", "to do: if that lasts, see 'retapctl stats h'\n"},
        {"too-old", "to do: upgrade retap on h,"},
        {"not-a-relay", "to do: on h, set relay = yes,"},
        {"unknown-peer", "to do: on h, add a as a peer,"},
        {"peer-away", "to do: start retapd on a with an endpoint for h;"},
        {"newer", "  relay: h is newer\n  relay: "},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct phrase way = human_phrase("'relays':[{'name':'h','state':'%s'},7]", cases[i][0]);

        assert_contains(view_of(UP, way.text), cases[i][1]);
        assert_contains(view_of("'reason':'no-relay',", way.text), cases[i][1]);
    }
}

static void a_peer_that_is_down_is_told_why_no_relay_helps(void **state)
{
    (void)state;
    assert_contains(view_of("'reason':'no-relay',", ""), ": no relay reaches it\n    to do: mend");
    assert_contains(view_of("'reason':'no-answer',", "'relays':[]"), "  relay: none;");
    assert_contains(view_of("'reason':'waiting',", "'relays':[]"), "  relay: none;");
    assert_lacks(view_of("'reason':'wrong-key',", "'relays':[]"), "relay");
    assert_lacks(view_of("'reason':'waiting',", "'relays':[{'name':'h'}]"), "none");
    assert_lacks(view_of("'reason':'waiting',", "'kind':null,'changes':2"), "way");
    assert_contains(view_of("'reason':'udp-blocked',", ""), "on a; data falls back to TCP only");
}

static const char *view_of_relay(const char *only)
{
    return print(
        scratch_json(
            "{'relay':true,'peers':[{'name':'a'," UP
            "'rx':{'relayed_bytes':2048,'relayed_datagrams':2,'unrelayed_datagrams':5},"
            "'tx':{'relayed_bytes':1024,'relayed_datagrams':1}},{'name':'b'," UP
            "'rx':{'relayed_bytes':1024,'relayed_datagrams':1},"
            "'tx':{'relayed_bytes':2048,'relayed_datagrams':2,'unrelayed_datagrams':1}}]}"),
        only);
}

static void a_relay_counts_each_byte_once(void **state)
{
    static const char total[] = "  relaying: on, 3.00 KiB forwarded in 3 datagrams, 5 datagrams "
                                "refused, 1 datagram dropped for want of room\n";
    const char *text = view_of_relay(NULL);

    (void)state;
    assert_contains(text, total);
    assert_contains(text, "  relayed: 2.00 KiB from it, 1.00 KiB to it, 5 datagrams refused\n");
    assert_contains(text, " 2.00 KiB to it, 1 datagram dropped for want of room\n");

    text = view_of_relay("b");
    assert_contains(text, total);
    assert_lacks(text, "peer: a");
}

static void a_host_that_is_no_relay_tells_only_of_refusals(void **state)
{
    (void)state;
    assert_lacks(print(scratch_json("{'relay':false,'peers':[{'state':'up'}]}"), NULL), "relay");
    assert_contains(view_of(UP "'rx':{'unrelayed_datagrams':2},", ""),
                    "  relaying: off, 0 B forwarded in 0 datagrams, 2 datagrams refused\n");
}

static void an_older_daemon_shows_nothing_of_this(void **state)
{
    const char *text = print(scratch_json("{'peers':[{'state':'up'},{'reason':'waiting'}]}"), NULL);

    (void)state;
    assert_lacks(text, "way");
    assert_lacks(text, "relay");
    assert_lacks(text, "control");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_way_is_shown_with_its_cause),
        cmocka_unit_test(the_control_connection_is_named_where_it_goes_another_way),
        cmocka_unit_test(each_state_of_a_relay_has_its_own_remedy),
        cmocka_unit_test(a_peer_that_is_down_is_told_why_no_relay_helps),
        cmocka_unit_test(a_relay_counts_each_byte_once),
        cmocka_unit_test(a_host_that_is_no_relay_tells_only_of_refusals),
        cmocka_unit_test(an_older_daemon_shows_nothing_of_this),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
