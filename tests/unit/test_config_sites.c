/* The keys site, through and placement, with and without a roster. */
#include "tests/unit/roster.h"

#include "libre/base/protocol.h"

#define ROSTER HEAD "include = r\n"
#define ME PEER(me, 0)
#define A PEER(a, 1)
#define B PEER(b, 2)
#define C PEER(c, 3)
#define D PEER(d, 4)
#define SITE(name) "site = " #name "\n"

static void caches_are_positions_in_the_order_given(void **state)
{
    struct config *config = load(HEAD "placement = hash\nthrough = b\n" A "through = C, b\n" B C);

    (void)state;
    assert_int_equal(config->placement, RE_PLACE_HASH);
    assert_int_equal(config->peers[0].through_count, 2);
    assert_int_equal(config->peers[0].through[0], 2);
    assert_int_equal(config->peers[0].through[1], 1);
    assert_int_equal(config->peers[0].via_count, 0);
    assert_int_equal(config->own_through_count, 1);
    assert_int_equal(config->own_through[0], 1);
    assert_loaded(config, "a b c ", NULL);
}

static void a_cache_must_be_another_peer(void **state)
{
    (void)state;
    assert_refused(HEAD A "through = b", ":5: through = b: there is no such peer; a cache needs");
    assert_refused(HEAD "through = egde\n" PEER(edge, 1), ":3: through = egde: there is no such "
                                                          "peer; did you mean 'edge'?");
    assert_refused(HEAD A "through = a", ":5: through = a: a peer cannot be its own cache");
    scratch_write_text("r", ME A);
    assert_refused(ROSTER "through = me", "x.conf:4: through = me: a peer cannot be its own");
    scratch_write_text("r", ME "through = b\n" A);
    assert_refused(ROSTER "through = a", "r:3: through = b: there is no such peer");
    scratch_write_text("r", ME "through = a; b\n" A B);
    assert_loaded(load(ROSTER), "a b ", "r:3: through ignores 'b'");
}

static void a_cache_keeps_only_those_beyond_it(void **state)
{
    (void)state;
    scratch_write_text("r", ME A "through = b, me, c\n" B C);

    struct config *config = load(ROSTER "relay = yes");

    assert_int_equal(config->peers[0].through_count, 1);
    assert_int_equal(config->peers[0].through[0], 2);
    assert_loaded(config, "a b c ", NULL);
}

static void a_cache_must_relay_unless_it_is_a_member(void **state)
{
    (void)state;
    scratch_write_text("r", ME A "through = me\n" B "through = me\n");
    assert_loaded(load(ROSTER), "a b ", "r:5: through = me names this host, which forwards");
    scratch_write_text("r", ME SITE(x) A SITE(x) "through = me\n");
    assert_loaded(load(ROSTER), "a ", NULL);
}

static void a_deputy_needs_no_address(void **state)
{
    (void)state;
    assert_loaded(load(HEAD "mode = tun\nthrough = a\n" A), "a ", NULL);
    assert_loaded(load(HEAD "mode = tun\n" A B "allowed-ips = ::/0\nthrough = a"), "a b ", NULL);
    assert_loaded(load(HEAD "mode = tun\n" SITE(x) A SITE(x)), "a ", NULL);
}

static void the_own_section_gives_site_and_caches(void **state)
{
    (void)state;
    scratch_write_text("r", A SITE(x) ME SITE(x) "through = b\n" B);

    struct config *config = load(ROSTER);

    assert_string_equal(config->site, "x");
    assert_int_equal(config->own_through_count, 1);
    assert_int_equal(config->own_through[0], 1);
    assert_loaded(config, "a b ", NULL);
    assert_loaded(load(ROSTER SITE(x) "through = a, B"), "a b ", NULL);
}

static void the_interface_prevails_with_a_warning(void **state)
{
    (void)state;
    scratch_write_text("r", A SITE(x) ME SITE(x) "through = b\n" B);

    struct config *config = load(ROSTER SITE(none));

    assert_string_equal(config->site, "");
    assert_loaded(config, "a b ", "x.conf:4: site = none, but the other hosts read site = x in");
    config = load(ROSTER "through = none");
    assert_int_equal(config->own_through_count, 0);
    assert_loaded(config, "a b ", "x.conf:4: through leaves out b,");
    scratch_write_text("r", A SITE(x) ME);
    assert_loaded(load(ROSTER SITE(x)), "a ", "site = x, but the other hosts read site = none");
}

static void local_settings_give_sites_and_caches(void **state)
{
    (void)state;
    scratch_write_text("r", ME A "through = b\n" B);

    struct config *config = load(ROSTER SITE(x) "[peer a]\nthrough = none\n" SITE(x));

    assert_string_equal(config->peers[0].site, "x");
    assert_int_equal(config->peers[0].through_count, 0);
    assert_loaded(config, "a b ", NULL);
}

static void the_printed_form_has_the_same_effect(void **state)
{
    FILE *out = scratch_capture();

    (void)state;
    scratch_write_text("r", A SITE(x) "through = c, me, b\n" ME SITE(x) "through = c\n" B C);

    struct config *first = load(ROSTER "placement = last");

    config_print(first, out);
    config_free(first);

    struct config *second = load(scratch_captured(out));

    assert_string_equal(second->site, "x");
    assert_int_equal(second->placement, RE_PLACE_LAST);
    assert_int_equal(second->own_through_count, 1);
    assert_int_equal(second->own_through[0], 2);
    assert_int_equal(second->peers[0].through_count, 1);
    assert_int_equal(second->peers[0].through[0], 1);
    assert_loaded(second, "a b c ", NULL);
}

static void a_misspelt_site_draws_one_warning(void **state)
{
    (void)state;
    assert_loaded(load(HEAD A SITE(brnach) B SITE(branch) C SITE(branch)), "a b c ",
                  ":3: peer a has site = brnach, which is another site than 'branch'");
    assert_loaded(load(HEAD SITE(branch) A SITE(brunch)), "a ", ":4: peer a has site = brunch,");
    assert_loaded(load(HEAD SITE(Shop) A SITE(shop) B SITE(shop)), "a b ",
                  ":3: this host has site = Shop,");
    assert_loaded(load(HEAD A SITE(x) B SITE(x) C SITE(X) D SITE(X)), "a b c d ", "peer c has");
}

static void similar_sites_may_be_meant(void **state)
{
    (void)state;
    assert_loaded(load(HEAD A SITE(bern) B SITE(bern) C SITE(born) D SITE(born)), "a b c d ", NULL);
    assert_loaded(load(HEAD A SITE(shop1) B SITE(shop1) C SITE(shop12)), "a b c ", NULL);
}

static void a_site_of_one_is_noticed_where_that_is_sure(void **state)
{
    (void)state;
    assert_loaded(load(HEAD SITE(x)), "", NULL);
    assert_loaded(load(HEAD A SITE(x) B), "a b ", NULL);
    assert_loaded(load(HEAD SITE(x) A), "a ", "x.conf:3: site = x does nothing, since no peer");
    scratch_write_text("r", A ME SITE(x));
    assert_loaded(load(ROSTER), "a ", "r:3: site = x does nothing, since no peer");
    scratch_write_text("r", ME A SITE(x));
    assert_loaded(load(ROSTER), "a ", "r:3: site = x does nothing, since only peer a has it");
}

static struct config *load_site_of(unsigned peers)
{
    FILE *out = scratch_capture();

    fputs(HEAD SITE(x), out);
    for (unsigned i = 0; i < peers; i++)
        fprintf(out, "[peer p%u]\npublic-key = %042uA=\n" SITE(x), i, i);
    return load(scratch_captured(out));
}

static void a_site_may_be_too_large(void **state)
{
    struct config *largest = load_site_of(RE_SITE_MAX - 1);
    struct config *larger = load_site_of(RE_SITE_MAX);

    (void)state;
    assert_int_equal(largest->warning_count, 0);
    assert_int_equal(larger->warning_count, 1);
    assert_contains(larger->warnings[0].text, "site x has 65 members, and only the 64");
    config_free(largest);
    config_free(larger);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(caches_are_positions_in_the_order_given),
        scratch_test(a_cache_must_be_another_peer),
        scratch_test(a_cache_keeps_only_those_beyond_it),
        scratch_test(a_cache_must_relay_unless_it_is_a_member),
        scratch_test(a_deputy_needs_no_address),
        scratch_test(the_own_section_gives_site_and_caches),
        scratch_test(the_interface_prevails_with_a_warning),
        scratch_test(local_settings_give_sites_and_caches),
        scratch_test(the_printed_form_has_the_same_effect),
        scratch_test(a_misspelt_site_draws_one_warning),
        scratch_test(similar_sites_may_be_meant),
        scratch_test(a_site_of_one_is_noticed_where_that_is_sure),
        scratch_test(a_site_may_be_too_large),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
