/* Valid configurations that cannot be meant, and the like ones that work and draw no warning. */
#include "tests/unit/scratch.h"

#include <inttypes.h>
#include <sys/stat.h>

#include "common/config.h"
#include "common/memory.h"
#include "libre/base/util.h"

/* The least cache, which any machine has room for. */
#define TAP "[interface]\ncache-size = 4M\n"
#define TUN TAP "mode = tun\n"
#define PEER "\n[peer b]\npublic-key = 11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo=\n"
#define ALLOWS PEER "allowed-ips = "

static struct config *parse(const char *text)
{
    struct error error;
    struct config *config = config_parse(text, "x.conf", &(struct public_key){{1}}, &error);

    if (!config)
        fail_msg("%s", error.text);
    return config;
}

/* `part` belongs to the only warning, or is NULL for none. */
static void assert_warns(const char *text, const char *part)
{
    struct config *config = parse(text);

    if (config->warning_count != (part != NULL))
        fail_msg("%zu warnings (%s) for:\n%s", config->warning_count, config->warnings[0].text,
                 text);
    if (part)
        assert_contains(config->warnings[0].text, part);
    config_free(config);
}

static void a_comment_that_continues_a_list(void **state)
{
    static const char *const cases[][2] = {
        {TAP "bypass = tcp/80; tcp/8080", "x.conf:3: bypass ignores 'tcp/8080', since"},
        {TAP "bypass = tcp/80#udp/53, 10.0.0.0/8", "ignores 'udp/53, 10.0.0.0/8'"},
        {TAP "bypass = tcp/80;; tcp/81; tcp/82", "ignores 'tcp/81'"},
        {TAP "bypass = \"tcp/80\"; \"tcp/81\" # it's the web", "tcp/81"},
        {TAP "address = 10.77.0.1/24; fd77::1/64", "address ignores 'fd77::1/64'"},
        {TUN ALLOWS "10.77.0.2 # 10.9.0.0/16", ":7: allowed-ips ignores '10.9.0.0/16'"},
        {TAP "bypass = tcp/80 # tcp/8080 is not needed", NULL},
        {TAP "bypass = tcp/80 ; the web; tcp/81", NULL},
        {TAP "bypass = tcp/80;", NULL},
        {TAP "bypass = tcp/80 # none", NULL},
        {TAP "bypass = tcp/80 # ,", NULL},
        {TAP "bypass = none # tcp/80", NULL},
        {TAP "bypass = tcp/80\n# tcp/8080", NULL},
        {TAP "address = 10.77.0.1/24 # tcp/80", NULL},
        {TAP "mtu = 1400 # 1500", NULL},
    };
    struct config *config = parse(cases[0][0]);

    (void)state;
    assert_int_equal(config->codec.rule_count, 1);
    config_free(config);
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_warns(cases[i][0], cases[i][1]);
}

static void addresses_that_cannot_work(void **state)
{
    static const char *const cases[][2] = {
        {TAP "address = 10.77.0.1", ":3: address 10.77.0.1/32 has no other host"},
        {TAP "address = 10.77.0.1/32" ALLOWS "10.77.0.2", "as in 10.77.0.1/24"},
        {TAP "address = 10.77.0.1/24, fd77::1/128", "as in fd77::1/64"},
        {TAP "address = 10.77.0.1/24" ALLOWS "10.78.0.2",
         ":4: peer b has 10.78.0.2/32, outside this host's subnet 10.77.0.0/24"},
        {TAP "address = 10.77.0.1/25" ALLOWS "10.77.0.128", "outside"},
        {TAP "address = 10.77.0.1/24, fd77::1/64" ALLOWS "10.77.0.2, fd78::2", "fd77::/64"},
        {TAP "address = 10.77.0.1/24" ALLOWS "fd77::2", "fd77::2/128, outside"},
        {TAP "address = 10.77.0.1/24" ALLOWS "10.78.0.2, fd77::2", "10.78.0.2/32, outside"},
        {TAP "address = 10.77.0.1/24" ALLOWS "10.77.0.2, 10.9.0.0/16", "nothing routes 10.9.0.0"},
        {TAP "address = 10.77.0.1/24" ALLOWS "0.0.0.0/0", "nothing routes 0.0.0.0/0 to peer b"},
        {TAP "address = 10.77.0.1/24" ALLOWS "10.77.0.1", "our own address 10.77.0.1/32"},
        {TUN "address = fd77::1/64" ALLOWS "fd77::1", "our own address"},
        {TUN "address = 10.77.0.1/24" PEER, "peer b carries nothing without allowed-ips"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_warns(cases[i][0], cases[i][1]);
}

static void addresses_that_work(void **state)
{
    static const char *const cases[] = {
        TAP "address = 10.77.0.1/24" PEER,
        TAP "address = 10.77.0.0/31" ALLOWS "10.77.0.1",
        TAP "address = 10.77.0.1/24" ALLOWS "10.77.0.0/24",
        TAP "address = 10.99.0.1/32, 10.77.0.1/24, 10.98.0.1/32" ALLOWS "10.77.0.2",
        TAP "address = 10.77.0.1/24, 10.78.0.1/24" ALLOWS "10.78.0.2",
        TAP "address = 10.77.0.1/24" ALLOWS "10.78.0.2, 10.77.0.2, fd77::2",
        TAP "address = 10.77.0.1/32\ninstall-routes = no" ALLOWS "10.9.0.0/16",
        TAP "address = 10.77.0.1/24\nbridge = br0" ALLOWS "10.78.0.2",
        TAP ALLOWS "10.78.0.2",
        TUN "address = 10.77.0.1/32",
        TUN "address = 10.77.0.1/32, fd77::1/128" ALLOWS "10.77.0.2, fd77::2",
        TUN "address = 10.77.0.1/24" ALLOWS "10.78.0.2, 10.77.0.0/24, 0.0.0.0/0, ::/0",
        TUN "address = 10.77.0.1/32\ninstall-routes = no" ALLOWS "10.9.0.0/16",
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_warns(cases[i], NULL);
}

static void warnings_are_bounded_and_reach_the_last_peer(void **state)
{
    FILE *out = scratch_capture();

    (void)state;
    fputs(TUN, out);
    for (unsigned i = 0; i < 2 * CONFIG_WARNINGS_MAX; i++)
        fputs("bypass = tcp/80; tcp/81\n", out);
    for (unsigned i = 0; i < 2 * CONFIG_WARNINGS_MAX; i++) {
        char key[KEY_TEXT_SIZE];

        key_format((const uint8_t[KEY_SIZE]){2, (uint8_t)i}, key);
        fprintf(out, "[peer p%u]\npublic-key = %s\n", i, key);
    }
    fputs(PEER, out);

    struct config *config = parse(scratch_captured(out));

    assert_int_equal(config->warning_count, CONFIG_WARNINGS_MAX);
    assert_contains(config->warnings[CONFIG_WARNINGS_MAX / 2].text, "peer b ");
    config_free(config);
}

static void a_cache_beyond_the_memory(void **state)
{
    uint64_t host = memory_of_host();
    uint64_t group = memory_of_groups(MEMORY_OWN_GROUPS, MEMORY_GROUP_TREE);
    uint64_t memory = RE_MIN(host, group);
    uint64_t largest = RE_MIN(UINT64_C(1) << 40, SIZE_MAX / 2);
    const uint64_t sizes[] = {memory / 2, memory * 2, largest};

    (void)state;
    for (size_t i = 0; i < COUNT(sizes); i++) {
        uint64_t size = RE_MIN(sizes[i], largest);
        char text[64];

        snprintf(text, sizeof text, "[interface]\ncache-size = %" PRIu64, size);
        assert_warns(text, size > memory ? "x.conf:2: cache-size = " : NULL);
    }
}

static void a_store_that_cannot_work(void **state)
{
    static const char *const cases[][2] = {
        {TAP "store-directory = /srv/x", ":3: store-directory does nothing without store-size"},
        {TAP "dedup = no\nstore-size = 1G", ":4: with dedup = no, the store saves nothing on what"},
        {TAP "store-directory = /srv/x\nstore-size = off", NULL},
        {TAP "store-directory = /srv/x\nstore-size = 16M", NULL},
        {TAP "dedup = no\nstore-size = off", NULL},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_warns(cases[i][0], cases[i][1]);
}

static void an_index_beyond_the_memory(void **state)
{
    const uint64_t spare = 32 << 20;
    uint64_t cache = RE_MIN(memory_of_process(), SIZE_MAX) - spare;
    char text[96];

    (void)state;
    if (cache > UINT64_C(1) << 40)
        skip();
    snprintf(text, sizeof text, "[interface]\ncache-size = %" PRIu64 "\nstore-size = 64G", cache);
    assert_warns(text, NULL);
    snprintf(text, sizeof text, "[interface]\ncache-size = %" PRIu64 "\nstore-size = 65G", cache);
    assert_warns(text, "x.conf:3: store-size = 65G needs an index of 33M, which with cache-size");
}

static uint64_t limit_for(const char *groups)
{
    scratch_write_text("groups", groups);
    return memory_of_groups("groups", ".");
}

static void control_groups_of_both_versions_limit_the_memory(void **state)
{
    (void)state;
    mkdir("slice", 0700);
    mkdir("slice/unit", 0700);
    mkdir("memory", 0700);
    scratch_write_text("slice/unit/memory.max", "max\n");
    assert_int_equal(limit_for("0::/slice/unit\n"), UINT64_MAX);
    scratch_write_text("slice/memory.max", "8589934592\n");
    assert_int_equal(limit_for("0::/slice/unit\n"), UINT64_C(8) << 30);
    scratch_write_text("slice/unit/memory.max", "2000\n");
    assert_int_equal(limit_for("0::/slice/unit\n"), 2000);

    scratch_write_text("memory/memory.limit_in_bytes", "1000\n");
    assert_int_equal(limit_for("5:cpu:/slice/unit\n4:memory:/hidden/box\n0::/\n"), 1000);
    assert_int_equal(limit_for("5:cpu:/slice/unit\nnonsense\n:\n0::/\n"), UINT64_MAX);
    assert_int_equal(memory_of_groups("missing", "."), UINT64_MAX);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_comment_that_continues_a_list),
        scratch_test(addresses_that_cannot_work),
        scratch_test(addresses_that_work),
        scratch_test(warnings_are_bounded_and_reach_the_last_peer),
        scratch_test(a_cache_beyond_the_memory),
        scratch_test(a_store_that_cannot_work),
        scratch_test(an_index_beyond_the_memory),
        scratch_test(control_groups_of_both_versions_limit_the_memory),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
