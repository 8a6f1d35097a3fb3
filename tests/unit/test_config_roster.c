/* One roster for all hosts: the host's own section, relays, and local settings. */
#include "tests/unit/roster.h"

#include <stdlib.h>

#define TAP HEAD "address = 10.77.0.1/24\ninclude = r\n"
#define TUN TAP "mode = tun\n"
#define ME PEER(me, 0) "allowed-ips = 10.77.0.1\n"
#define HUB PEER(hub, 1) "endpoint = hub.test\nallowed-ips = 10.77.0.2\n"
#define SPOKE PEER(spoke, 2) "allowed-ips = 10.77.0.3\n"

static void the_own_section_is_skipped(void **state)
{
    (void)state;
    scratch_write_text("r", HUB ME "via = hub\n" SPOKE "via = hub\n");
    assert_loaded(load(TAP), "hub spoke ", NULL);
    assert_loaded(load(TUN), "hub spoke ", NULL);
    assert_refused(TAP PEER(twin, 0), "x.conf:6: this public-key is the host's own");
    scratch_write_text("r", ME PEER(twin, 0));
    assert_refused(TAP, "r:5: public-key " KEY(0) " is already on line 2");
}

static void the_own_section_must_be_valid(void **state)
{
    (void)state;
    scratch_write_text("r", HUB ME "via = hbu");
    assert_refused(TAP, "r:8: via = hbu: there is no such peer; did you mean 'hub'?");
    scratch_write_text("r", ME "via = me");
    assert_refused(TAP, "r:4: via = me: a peer cannot be its own relay");
    scratch_write_text("r", PEER(me, 0) "allowed-ips = 10.78.0.0/16");
    assert_loaded(load(TUN), "", "r:1: peer me is this host, but its allowed-ips hold none");
    assert_loaded(load(TAP), "", NULL);
}

static void a_gateway_passes_its_networks_on(void **state)
{
    (void)state;
    scratch_write_text("r", "[peer me]\nallowed-ips = 0.0.0.0/0\npublic-key = " KEY(0));
    assert_loaded(load(TUN PEER(exit, 5) "allowed-ips = 0.0.0.0/0"), "exit ", NULL);
}

static void without_the_key_the_address_tells_the_own_section(void **state)
{
    struct error error;

    (void)state;
    scratch_write_text("r", ME HUB);
    assert_loaded(config_parse(TUN, "x.conf", NULL, &error), "hub ",
                  "r:1: peer me is taken for this host by its address alone");
    scratch_write_text("r", PEER(me, 0) HUB);
    assert_loaded(config_parse(TAP, "x.conf", NULL, &error), "me hub ",
                  "x.conf:4: this host's own section may count as a peer");
}

static void a_section_with_an_old_key_is_noticed(void **state)
{
    (void)state;
    scratch_write_text("r", HUB PEER(me, 7) "allowed-ips = 10.77.0.1");
    assert_loaded(load(TUN), "hub me ", "r:5: peer me has our own address");
}

static void a_relay_drops_its_own_name(void **state)
{
    (void)state;
    scratch_write_text("r", ME SPOKE "via = ME, hub\n" HUB "via = me");

    struct config *config = load(TAP "relay = yes\n" PEER(main, 5) "via = spoke, me");

    assert_int_equal(config->peers[0].via_count, 1);
    assert_int_equal(config->peers[0].via[0], 1);
    assert_int_equal(config->peers[1].via_count, 1);
    assert_int_equal(config->peers[1].via[0], 2);
    assert_int_equal(config->peers[2].via_count, 0);
    config_free(config);
}

static void relays_that_cannot_work_draw_one_warning(void **state)
{
    (void)state;
    scratch_write_text("r", ME SPOKE "via = me\n" HUB "via = me");
    assert_loaded(load(TAP), "spoke hub ", "r:7: via = me names this host, which forwards nothing");
    assert_loaded(load(TAP "relay = yes"), "spoke hub ", NULL);
    scratch_write_text("r", ME SPOKE HUB "via = spoke\n" PEER(b, 3) "via = spoke");
    assert_loaded(load(TAP), "spoke hub b ", "r:11: via = spoke cannot work");
    scratch_write_text("r", ME "endpoint = me.test\n" SPOKE HUB "via = spoke");
    assert_loaded(load(TAP), "spoke hub ", NULL);
    scratch_write_text("r", SPOKE "via = hub; b\n" HUB PEER(b, 3) "via = hub # preferred");
    assert_loaded(load(TAP), "spoke hub b ", "r:4: via ignores 'b'");
}

static void a_relay_needs_no_address(void **state)
{
    (void)state;
    scratch_write_text("r", PEER(hub, 1) "endpoint = hub.test\n" ME "via = hub");
    assert_loaded(load(TUN), "hub ", NULL);
    scratch_write_text("r", PEER(hub, 1) "endpoint = hub.test\n" SPOKE "via = hub");
    assert_loaded(load(TUN), "hub spoke ", NULL);
}

static void local_settings_replace_the_rosters(void **state)
{
    (void)state;
    scratch_write_text("r", ME HUB SPOKE "via = hub\nallowed-ips = 10.9.0.0/16\nshare-group = a");

    struct config *config = load(TUN "[peer Spoke]\nbandwidth = 8Mbit\nvia = none\n"
                                     "allowed-ips = 10.77.0.3\n"
                                     "[peer hub]\nallowed-ips = 10.77.0.2, 10.9.0.0/16\n"
                                     "[peer me]\nallowed-ips = 10.1.1.1");

    assert_int_equal(config->peers[0].allowed_ips.count, 2);
    assert_string_equal(config->peers[0].endpoint.host, "hub.test");
    assert_int_equal(config->peers[1].bandwidth, 1000000);
    assert_int_equal(config->peers[1].via_count, 0);
    assert_int_equal(config->peers[1].allowed_ips.count, 1);
    assert_string_equal(config->peers[1].share_group, "a");
    assert_loaded(config, "hub spoke ", NULL);
}

static void local_settings_are_checked_where_they_stand(void **state)
{
    (void)state;
    scratch_write_text("r", HUB SPOKE);
    assert_refused(TAP "[peer spoke]\nvia = b", "x.conf:6: via = b: there is no such peer");
    assert_refused(TAP "[peer hub]\n[peer hub]", ":6: a section for peer hub is already on line 5");
    assert_refused(TAP "[peer b]\n" PEER(b, 5), "x.conf:5: peer b has no public-key");
    assert_refused(TAP "[peer hub]\nallowed-ips = 10.77.0.3",
                   "r:7: allowed-ips 10.77.0.3/32 is already in x.conf:6");
}

static void local_settings_do_not_keep_a_peer_that_has_left(void **state)
{
    (void)state;
    scratch_write_text("r", HUB);
    assert_loaded(load(TAP "[peer spoke]\nvia = gone\nallowed-ips = 10.77.0.3"), "hub ",
                  "x.conf:5: peer spoke is ignored");
    assert_loaded(load(TAP "[peer spoke]\nallowed-ips = 10.77.0.2"), "hub ", "is ignored");
}

static char *printed(struct config *config)
{
    FILE *out = scratch_capture();

    config_print(config, out);
    config_free(config);
    return strdup(scratch_captured(out));
}

static void the_printed_form_needs_no_roster(void **state)
{
    (void)state;
    scratch_write_text("r", ME HUB SPOKE "via = me, hub");

    char *first = printed(load(TUN "[peer hub]\nbandwidth = 1Mbit"));
    char *second = printed(load(first));

    assert_string_equal(first, second);
    assert_contains(first, "\nvia = hub\n");
    assert_contains(first, "\nbandwidth = 1Mbit\n");
    assert_lacks(first, "include");
    assert_lacks(first, "[peer me]");
    free(first);
    free(second);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(the_own_section_is_skipped),
        scratch_test(the_own_section_must_be_valid),
        scratch_test(a_gateway_passes_its_networks_on),
        scratch_test(without_the_key_the_address_tells_the_own_section),
        scratch_test(a_section_with_an_old_key_is_noticed),
        scratch_test(a_relay_drops_its_own_name),
        scratch_test(relays_that_cannot_work_draw_one_warning),
        scratch_test(a_relay_needs_no_address),
        scratch_test(local_settings_replace_the_rosters),
        scratch_test(local_settings_are_checked_where_they_stand),
        scratch_test(local_settings_do_not_keep_a_peer_that_has_left),
        scratch_test(the_printed_form_needs_no_roster),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
