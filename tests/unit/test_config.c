/* Configuration files that are accepted, and what they mean. */
#include "tests/unit/scratch.h"

#include <iconv.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/address.h"
#include "common/config.h"

#define KEY "11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo="
#define SECOND_KEY "PUAXw+hDiVqStwqnTRt+vJyYLM8uxJaMwM1V8Sr0Zgw="
#define THIRD_KEY "/FHNjmIYoaONpH7QAjDwWAgW7RO6MwOsXeuRFUiQgCU="

static const char clean[] = "[interface]\n"
                            "mode = tun\n"
                            "address = 10.77.0.1/24, fd77::1/64\n"
                            "private-key-file = /keys/grüße 🔑.key\n"
                            "cache-size = 1536M\n"
                            "keepalive = 90s\n"
                            "tso = no\n"
                            "bypass = tcp/443, udp/5000-5100, 10.0.5.0/24\n"
                            "[peer backup]\n"
                            "public-key = " KEY "\n"
                            "endpoint = backup.example.org:7470\n"
                            "allowed-ips = 10.77.0.2/32, 10.9.0.0/16\n";

static struct config *load(const void *bytes, size_t size)
{
    struct error error;

    scratch_write("office.conf", bytes, size);

    struct config *config = config_load("office.conf", NULL, &error);

    if (!config)
        fail_msg("%s", error.text);
    return config;
}

static struct config *load_text(const char *text)
{
    return load(text, strlen(text));
}

/* Frees the configuration. */
static const char *printed(struct config *config)
{
    FILE *out = scratch_capture();

    config_print(config, out);
    config_free(config);
    return scratch_captured(out);
}

static void assert_means_clean(const void *bytes, size_t size)
{
    char *expected = strdup(printed(load_text(clean)));

    assert_string_equal(printed(load(bytes, size)), expected);
    free(expected);
}

static const char *replaced(const char *old, const char *new)
{
    static char text[2048];
    char *end = text;

    assert_contains(clean, old);
    for (const char *at = clean; *at;) {
        bool found = strncmp(at, old, strlen(old)) == 0;

        end = found ? stpcpy(end, new) : mempcpy(end, at, 1);
        at += found ? strlen(old) : 1;
    }
    *end = '\0';
    return text;
}

static void values_reach_their_fields(void **state)
{
    struct config *config = load_text(clean);

    (void)state;
    assert_int_equal(config->mode, CONFIG_TUN);
    assert_int_equal(config->addresses.count, 2);
    assert_memory_equal(config->addresses.items[0].address, "\x0a\x4d\x00\x01", 4);
    assert_int_equal(config->addresses.items[1].length, 64);
    assert_string_equal(config->private_key_file, "/keys/grüße 🔑.key");
    assert_int_equal(config->cache_size, UINT64_C(1536) << 20);
    assert_int_equal(config->keepalive_ms, 90000);
    assert_false(config->tso);
    assert_int_equal(config->codec.rule_count, 3);
    assert_int_equal(config->codec.rules[1].protocol, 17);
    assert_int_equal(config->codec.rules[1].last_port, 5100);
    assert_int_equal(config->peer_count, 1);
    assert_string_equal(config->peers[0].endpoint.host, "backup.example.org");
    assert_int_equal(config->peers[0].public_key.bytes[0], 0xd7);
    assert_int_equal(config->peers[0].allowed_ips.count, 2);
    config_free(config);
}

static void defaults_follow_the_file_name(void **state)
{
    char *folder = getcwd(NULL, 0);

    (void)state;
    unsetenv("RUNTIME_DIRECTORY");

    struct config *config = load_text("[interface]");

    assert_string_equal(config->name, "office");
    assert_string_equal(config->control_socket, "/run/retap/office/control.sock");
    assert_memory_equal(config->private_key_file, folder, strlen(folder));
    assert_string_equal(config->private_key_file + strlen(folder), "/office.key");
    assert_int_equal(address_port(&config->listen), 7470);
    config_free(config);
    free(folder);
}

static void socket_stays_in_the_units_directory(void **state)
{
    (void)state;
    setenv("RUNTIME_DIRECTORY", "/run/retap/office", 1);
    assert_contains(printed(load_text("[interface]\nname = other")), "/run/retap/office/control");
    setenv("RUNTIME_DIRECTORY", "/run/another-service", 1);
    assert_contains(printed(load_text("[interface]\nname = other")), "/run/retap/other/control");
    unsetenv("RUNTIME_DIRECTORY");
}

static void the_store_is_off_until_it_has_a_size(void **state)
{
    (void)state;
    unsetenv("CACHE_DIRECTORY");
    assert_contains(printed(load_text("[interface]")),
                    "\nstore-size = off\nstore-directory = /var/cache/retap/office\n");

    struct config *running = load_text("[interface]\nstore-size = 16T\nstore-directory = disk");
    struct config *next = load_text("[interface]");
    char *folder = getcwd(NULL, 0);
    char names[64];

    assert_int_equal(running->store_size, UINT64_C(16) << 40);
    assert_memory_equal(running->store_directory, folder, strlen(folder));
    assert_string_equal(running->store_directory + strlen(folder), "/disk");
    config_keep_fixed(next, running, names, sizeof names);
    assert_string_equal(names, "store-size, store-directory");
    config_free(running);
    config_free(next);
    free(folder);
}

static void the_store_stays_in_the_units_directory(void **state)
{
    (void)state;
    setenv("CACHE_DIRECTORY", "/var/cache/retap/office", 1);
    assert_contains(printed(load_text("[interface]\nname = other")), "/var/cache/retap/office\n");
    setenv("CACHE_DIRECTORY", "/var/cache/retaper", 1);
    assert_contains(printed(load_text("[interface]\nname = other")), "/var/cache/retap/other\n");
    unsetenv("CACHE_DIRECTORY");
}

static void spellings_mean_the_same(void **state)
{
    static const char *const changes[][2] = {
        {"\n", "\r\n"},
        {"\n", "\r"},
        {"\n", "\n\n \t"},
        {"\n", "  # it's a note\n"},
        {"\n", "; \"note\n"},
        {" = ", "="},
        {" = ", "\t=\xc2\xa0"},
        {"[interface]", "\xef\xbb\xbf[ Interface ]"},
        {"[peer backup]", "[PEER \"backup\"]"},
        {"public-key", "PublicKey"},
        {"public-key", "public_key"},
        {"allowed-ips", "AllowedIPs"},
        {KEY, "\"" KEY "\""},
        {"= tun", "= 'TUN'"},
        {"1536M", "1536MB"},
        {"1536M", "1536 mib"},
        {"1536M", "1.5 GiB"},
        {"90s", "90"},
        {"90s", "1.5 min"},
        {"= no", "= False"},
        {"= no", "= off"},
        {", fd77", "\naddress = FD77"},
        {", ", " "},
        {"10.77.0.2/32, 10.9.0.0/16", "\"10.77.0.2\", \"10.9.8.7/16\","},
        {"tcp/443", "TCP/443"},
        {"backup.example.org:7470", "Backup.Example.ORG"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(changes); i++) {
        const char *text = replaced(changes[i][0], changes[i][1]);

        assert_means_clean(text, strlen(text));
    }
    assert_means_clean(clean, strlen(clean) - 1);
}

static void utf16_means_the_same(void **state)
{
    static const char *const encodings[] = {"UTF-16LE", "UTF-16BE"};

    (void)state;
    for (size_t i = 0; i < COUNT(encodings); i++) {
        iconv_t converter = iconv_open(encodings[i], "UTF-8");
        char marked[1024];
        char wide[2048];
        char *in = marked;
        char *out = wide;
        size_t left = (size_t)sprintf(marked, "\xef\xbb\xbf%.1000s", replaced("\n", "\r\n"));
        size_t room = sizeof wide;

        assert_int_equal(iconv(converter, &in, &left, &out, &room), 0);
        iconv_close(converter);
        assert_means_clean(wide, sizeof wide - room);
    }
}

static void printed_form_reads_back(void **state)
{
    char *text = strdup(printed(load_text(clean)));

    (void)state;
    assert_contains(text, "\nlisten = [::]:7470\n");
    assert_contains(text, "\nbypass = udp/5000-5100\n");
    assert_means_clean(text, strlen(text));
    free(text);
    assert_contains(printed(load_text("[interface]\ncontrol-socket = '/a#b;c' # note")),
                    "control-socket = \"/a#b;c\"\n");
}

static void reload_keeps_fixed_keys(void **state)
{
    struct config *running = load_text("[interface]\nlisten = 1000\ncache-size = 64M");
    struct config *next = load_text("[interface]\nlisten = 2000\ncache-size = 1G\ndedup = no");
    char names[64];

    (void)state;
    assert_int_equal(config_keep_fixed(next, running, names, sizeof names), 2);
    assert_string_equal(names, "listen, cache-size");
    assert_int_equal(address_port(&next->listen), 1000);
    assert_int_equal(next->cache_size, 64 << 20);
    assert_false(next->codec.dedup);
    assert_int_equal(config_keep_fixed(next, running, names, sizeof names), 0);
    config_free(running);
    config_free(next);
}

static void marks_are_read_and_printed(void **state)
{
    static const struct {
        const char *text;
        uint32_t fwmark;
        uint32_t dscp;
        const char *printed;
    } cases[] = {
        {"[interface]", 0, 0, "\nfwmark = off\ndscp = 0\n"},
        {"[interface]\nfwmark = 0\ndscp = 63", 0, 63, "\nfwmark = off\ndscp = 63\n"},
        {"[interface]\nFwMark = 51820\ndscp = 0x2E", 51820, 46, "\nfwmark = 0xca6c\ndscp = 46\n"},
        {"[interface]\nfwmark = 010\ndscp = 010", 10, 10, "\nfwmark = 0xa\ndscp = 10\n"},
        {"[interface]\nfwmark = 0XffffFFFF", UINT32_MAX, 0, "\nfwmark = 0xffffffff\n"},
        {"[interface]\nfwmark = Off\ndscp = Inherit", 0, CONFIG_DSCP_INHERIT, "\ndscp = inherit\n"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct config *config = load_text(cases[i].text);

        assert_int_equal(config->fwmark, cases[i].fwmark);
        assert_int_equal(config->dscp, cases[i].dscp);
        assert_contains(printed(config), cases[i].printed);
    }
}

static struct config *load_bandwidth(const char *value)
{
    char text[256];

    snprintf(text, sizeof text, "[interface]\n[peer a]\npublic-key = " KEY "\nbandwidth = %s",
             value);
    return load_text(text);
}

static void a_rate_is_read_as_people_type_it(void **state)
{
    static const struct {
        const char *text;
        uint64_t bytes;
        const char *printed;
    } cases[] = {
        {"Auto", 0, "auto"},
        {"50Mbit", 6250000, "50Mbit"},
        {"50 Mbit/s", 6250000, "50Mbit"},
        {"50mbps", 6250000, "50Mbit"},
        {"50 Mbps", 6250000, "50Mbit"},
        {"50Mb/s", 6250000, "50Mbit"},
        {"50 MBit/s", 6250000, "50Mbit"},
        {"50MBIT", 6250000, "50Mbit"},
        {"50 Mbits/sec", 6250000, "50Mbit"},
        {"50 megabits", 6250000, "50Mbit"},
        {"50000000 bps", 6250000, "50Mbit"},
        {"6MB/s", 6000000, "48Mbit"},
        {"6MBps", 6000000, "48Mbit"},
        {"6 mbyte/s", 6000000, "48Mbit"},
        {"6 MiB/s", 6 << 20, "48Mibit"},
        {"500 KB/s", 500000, "4Mbit"},
        {"1.5Gbit", 187500000, "1500Mbit"},
        {"0.25 Mbit", 31250, "250kbit"},
        {"64kbit", 8000, "64kbit"},
        {"16Kbit", 2000, "16kbit"},
        {"16015bit", 2001, "16008bit"},
        {"1Tbit", UINT64_C(125000000000), "1Tbit"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct config *config = load_bandwidth(cases[i].text);
        struct config *again = load_bandwidth(cases[i].printed);
        char line[64];

        snprintf(line, sizeof line, "\nbandwidth = %s\n", cases[i].printed);
        assert_int_equal(config->peers[0].bandwidth, cases[i].bytes);
        assert_int_equal(again->peers[0].bandwidth, cases[i].bytes);
        assert_contains(printed(config), line);
        config_free(again);
    }
}

static void relays_are_positions_in_the_order_given(void **state)
{
    struct config *config = load_text("[interface]\nrelay = yes\n"
                                      "[peer a]\npublic-key = " KEY "\nvia = C # b\nvia = b\n"
                                      "[peer b]\npublic-key = " SECOND_KEY "\nvia = c\n"
                                      "[peer c]\npublic-key = " THIRD_KEY "\nvia = none\n");

    (void)state;
    assert_true(config->relay);
    assert_int_equal(config->peers[0].via_count, 2);
    assert_int_equal(config->peers[0].via[0], 2);
    assert_int_equal(config->peers[0].via[1], 1);
    assert_int_equal(config->peers[1].via_count, 1);
    assert_int_equal(config->peers[2].via_count, 0);
    assert_contains(printed(config), "\nvia = C\nvia = b\n");
}

static void one_key_can_be_set(void **state)
{
    struct config *config = config_new();
    struct error error;

    (void)state;
    assert_true(config_set(config, "sampler", "winn", &error));
    assert_int_equal(config->codec.sampler, RE_SAMPLER_WINN);
    assert_true(config_set(config, "metrics-listen", "9470", &error));
    assert_false(config_set(config, "public-key", KEY, &error));
    assert_contains(printed(config), "metrics-listen = 127.0.0.1:9470\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(values_reach_their_fields),
        scratch_test(defaults_follow_the_file_name),
        scratch_test(socket_stays_in_the_units_directory),
        scratch_test(the_store_is_off_until_it_has_a_size),
        scratch_test(the_store_stays_in_the_units_directory),
        scratch_test(spellings_mean_the_same),
        scratch_test(utf16_means_the_same),
        scratch_test(printed_form_reads_back),
        scratch_test(reload_keeps_fixed_keys),
        scratch_test(marks_are_read_and_printed),
        scratch_test(a_rate_is_read_as_people_type_it),
        scratch_test(relays_are_positions_in_the_order_given),
        scratch_test(one_key_can_be_set),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
