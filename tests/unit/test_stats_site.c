/* What stats, top and the metrics say of sites: on an origin, a deputy and a destination. */
#include "tests/unit/scratch.h"

#include "common/metrics.h"
#include "ctl/stats_view.h"
#include "ctl/top_view.h"

#define UP "'state':'up',"
#define MIB 1048576.0

static const struct palette no_colours = {"", "", "", "", ""};

/* Of what went to d, three quarters went by way of m. Every link saved nine tenths. */
static json_t *origin(double seconds)
{
    double unit = seconds * MIB;

    return scratch_json(
        "{'interface':'r0','uptime_seconds':%f,'site':null,'placement':'auto','peers':["
        "{'name':'d'," UP "'site':'shop','deputies':["
        "{'name':'m','state':'ready','plain_bytes':%f},{'name':'n','state':'ready'},"
        "{'name':'o','state':'slow','plain_bytes':0}],"
        "'tx':{'plain_bytes':%f,'detoured_bytes':%f,'detoured_coded_bytes':%f,'wire_bytes':%f}},"
        "{'name':'m'," UP "'site':'shop','tx':{'plain_bytes':0,'entrusted_bytes':%f,"
        "'entrusted_coded_bytes':%f,'wire_bytes':%f}}]}",
        seconds, 30 * unit, 40 * unit, 30 * unit, 1.5 * unit, unit, 30 * unit, 1.5 * unit,
        3 * unit);
}

static json_t *deputy(double seconds)
{
    double unit = seconds * MIB;

    return scratch_json(
        "{'interface':'r0','uptime_seconds':%f,'site':'shop','placement':'auto','peers':["
        "{'name':'o'," UP "'deputies':[],'rx':{'entrusted_bytes':%f,'entrusted_coded_bytes':%f,"
        "'wire_bytes':%f,'refused_frames':2}},"
        "{'name':'d'," UP "'site':'shop','tx':{'plain_bytes':%f,'passed_bytes':%f,"
        "'wire_bytes':%f}}]}",
        seconds, 30 * unit, 1.5 * unit, 3 * unit, 2 * unit, 30 * unit, 33 * unit);
}

/* It has only acks of its own. */
static json_t *destination(double seconds)
{
    double unit = seconds * MIB;

    return scratch_json("{'interface':'r0','uptime_seconds':%f,'peers':["
                        "{'name':'o'," UP "'tx':{'plain_bytes':%f,'wire_bytes':%f},"
                        "'rx':{'plain_bytes':%f,'detoured_bytes':%f,'wire_bytes':900}},"
                        "{'name':'m'," UP "'rx':{'passed_bytes':%f,'wire_bytes':%f}}]}",
                        seconds, 2 * unit, 3 * unit, 90 * unit, 90 * unit, 90 * unit, 94 * unit);
}

static const char *view_of(json_t *stats)
{
    FILE *out = scratch_capture();

    stats_view_print(stats, NULL, &no_colours, out);
    json_decref(stats);
    return scratch_captured(out);
}

static const char *top_of(json_t *(*host)(double seconds))
{
    const struct top_screen screen = {100, 24, false, &no_colours, ""};
    struct top_rates rates = {0};
    FILE *out = scratch_capture();

    for (int seconds = 1; seconds <= 2; seconds++) {
        json_t *stats = host(seconds);

        assert_true(top_rates_update(&rates, stats));
        json_decref(stats);
    }
    top_view_print(&rates, &screen, out);
    top_rates_free(&rates);
    return scratch_captured(out);
}

static void an_origin_counts_bytes_where_they_cross(void **state)
{
    const char *text = view_of(origin(1));

    (void)state;
    assert_contains(text,
                    "  placement: auto\n  sent by way of deputies: 30.0 MiB encoded as 1.50 MiB, "
                    "95.0% saved on the way to them\n");
    assert_contains(text, "peer: d\n  site: shop\n");
    assert_contains(text, "  deputies: m (30.0 MiB), n, o\n  deputy: o was slow");
    assert_contains(text, "  sent: 10.0 MiB as 1.00 MiB on the wire, 90.0% saved\n");
    assert_contains(text,
                    "\n  sent by way of deputies: 30.0 MiB encoded as 1.50 MiB, 95.0% saved\n");
    assert_contains(text, "  sent: 30.0 MiB as 3.00 MiB on the wire, 90.0% saved\n"
                          "    for others: 30.0 MiB encoded as 1.50 MiB, 95.0% saved\n");
    assert_lacks(text, "low savings");

    text = top_of(origin);
    assert_contains(text, "r0  90.0% of 80.0 MiB saved  2/2 peers up");
    assert_contains(text, "tx  83.9 Mbit/s  8.39 Mbit/s   90.0%");
    assert_contains(text, " deputies 2/3 ready  tx 252 Mbit/s  95.0% saved\n");
}

static void a_deputy_is_not_blamed_for_what_it_passes_on(void **state)
{
    const char *text = view_of(deputy(1));

    (void)state;
    assert_contains(text, "  site: shop\n  decoded for others: 30.0 MiB encoded as 1.50 MiB, "
                          "95.0% saved on the way here\n");
    assert_contains(text, "  sent: 32.0 MiB as 33.0 MiB on the wire, 1.00 MiB of overhead\n"
                          "    passed on: 30.0 MiB,");
    assert_contains(text, "    faults: 2 refused frames\n");
    assert_lacks(text, "low savings");

    text = top_of(deputy);
    assert_contains(text, "r0  90.0% of 60.0 MiB saved  60.0 MiB passed on  2/2");
    assert_contains(text, "tx   268 Mbit/s   277 Mbit/s  passed");
}

static void a_destination_claims_no_loss(void **state)
{
    const char *text = view_of(destination(1));

    (void)state;
    assert_contains(text, "\n  received by way of deputies: 90.0 MiB\n\npeer: o\n");
    assert_contains(text,
                    "  received: nothing, 900 B on the wire\n  received by way of deputies: 90.0");
    assert_lacks(text, "low savings");

    text = top_of(destination);
    assert_contains(text, "r0  180 MiB passed on  2/2");
    assert_contains(text, " deputies  rx 755 Mbit/s\n");
}

static void entrusted_frames_that_save_little_are_explained(void **state)
{
    const char *text = view_of(scratch_json(
        "{'peers':[{'name':'m'," UP "'tx':{'plain_bytes':100,'frames':1,'entrusted_bytes':1e8,"
        "'entrusted_coded_bytes':1e8,'history_saved_bytes':2e6,'wire_bytes':1.02e8}}]}"));

    (void)state;
    assert_contains(text, "    for others: 95.4 MiB, nothing saved\n");
    assert_contains(text, "low savings: 2.0% was found among the data sent to m before");
}

static void each_state_of_a_deputy_has_its_own_remedy(void **state)
{
    static const char *const cases[][3] = {
        {"m", "down", "to do: see 'retapctl stats m'\n"},
        {"m", "too-old", "deputy: m or d runs an older release"},
        {"m", "not-named", "to do: on d, set site = shop under [interface] and under [peer m],"},
        {"c", "not-named", "to do: on d, set through = c in"},
        {"m", "unwilling", "to do: on m, set site = shop under [interface] and under [peer d],"},
        {"c", "unwilling", "to do: on c, set relay = yes, have d as a peer,"},
        {"m", "peer-away", "to do: see 'retapctl stats d' on m\n"},
        {"m", "slow", "to do: if that lasts, look at the load on m,"},
        {"\\u001b%s", "newer", "  deputies: ?%s, \n  deputy: ?%s is newer\n"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_contains(view_of(scratch_json("{'peers':[{'name':'d'," UP "'site':'shop',"
                                             "'deputies':[{'name':'%s','state':'%s'},7]},"
                                             "{'name':'m','site':'shop'},{'name':'c'}]}",
                                             cases[i][0], cases[i][1])),
                        cases[i][2]);
}

static void a_host_without_sites_shows_nothing_of_this(void **state)
{
    const char *text = view_of(scratch_json(
        "{'site':null,'placement':'auto','peers':[{" UP "'site':null,'deputies':[],"
        "'tx':{'plain_bytes':9,'detoured_bytes':0,'entrusted_bytes':0,'passed_bytes':0}}]}"));

    (void)state;
    assert_lacks(text, "site");
    assert_lacks(text, "deput");
    assert_lacks(text, "placement");
    assert_lacks(text, "others");
}

static const char *metrics_of(json_t *stats)
{
    FILE *out = scratch_capture();

    metrics_write(stats, out);
    json_decref(stats);
    return scratch_captured(out);
}

#define OF_D "{interface=\"r0\",peer=\"d\","

static void the_metrics_have_sites_and_deputies(void **state)
{
    const char *text = metrics_of(origin(1));

    (void)state;
    assert_contains(text, "\nretap_peer_site" OF_D "site=\"shop\"} 1\n");
    assert_contains(text, "\nretap_peer_deputy_ready" OF_D "deputy=\"m\"} 1\n");
    assert_contains(text, "\nretap_peer_deputy_ready" OF_D "deputy=\"o\"} 0\n");
    assert_contains(text, "\nretap_peer_deputy_bytes_total" OF_D "deputy=\"m\"} 31457280\n");
    assert_contains(text, "\nretap_peer_detoured_bytes_total" OF_D "direction=\"tx\"} 31457280\n");
    assert_lacks(text, "\nretap_site");
    assert_contains(metrics_of(deputy(1)), "\nretap_site{interface=\"r0\",site=\"shop\"} 1\n");
    assert_lacks(metrics_of(destination(1)), "\nretap_peer_site");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_origin_counts_bytes_where_they_cross),
        cmocka_unit_test(a_deputy_is_not_blamed_for_what_it_passes_on),
        cmocka_unit_test(a_destination_claims_no_loss),
        cmocka_unit_test(entrusted_frames_that_save_little_are_explained),
        cmocka_unit_test(each_state_of_a_deputy_has_its_own_remedy),
        cmocka_unit_test(a_host_without_sites_shows_nothing_of_this),
        cmocka_unit_test(the_metrics_have_sites_and_deputies),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
