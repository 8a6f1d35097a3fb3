/* The text forms of single values: quantities, addresses, keys, and text made printable. */
#include "tests/unit/scratch.h"

#include <sys/stat.h>

#include "common/address.h"
#include "common/key.h"
#include "common/printable.h"
#include "common/quantity.h"

/* The first test vector of RFC 8032. */
#define PRIVATE "nWGxne/9WmC6hEr0kuwsxERJxWl7MmkZcDusAxyuf2A="
#define PUBLIC "11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo="

static void quantities_are_exact_or_refused(void **state)
{
    static const char *const bad_sizes[] = {
        "",       "M",   "-1M",    "1.M",       ".5G",
        "1.024K", "1e3", "5 Mb/s", "16777216T", "18446744073709551616",
    };
    char text[QUANTITY_TEXT_SIZE];
    uint64_t value;

    (void)state;
    for (size_t i = 0; i < COUNT(bad_sizes); i++)
        assert_false(quantity_parse(&quantity_size, bad_sizes[i], &value));
    assert_false(quantity_parse(&quantity_count, "1.5", &value));
    assert_true(quantity_parse(&quantity_size, "0.25 GiB", &value));
    assert_string_equal(quantity_format(&quantity_size, value, text), "256M");
    assert_true(quantity_parse(&quantity_duration, "1.5", &value));
    assert_string_equal(quantity_format(&quantity_duration, value, text), "1500ms");
}

static void addresses_read_back(void **state)
{
    static const char *const good[][2] = {
        {"7470", "[::]:7470"},
        {"192.0.2.1:1", "192.0.2.1:1"},
        {"[2001:DB8:0::1]:65535", "[2001:db8::1]:65535"},
    };
    static const char *const bad[] = {
        "", "0", ":1", "192.0.2.1", "192.0.2.1:", "::1:80", "[::1", "[::1]80", "[1.2.3.4]:5", "a:1",
    };
    struct sockaddr_storage address;
    char text[ADDRESS_TEXT_SIZE];

    (void)state;
    for (size_t i = 0; i < COUNT(good); i++) {
        assert_true(address_parse(good[i][0], "::", &address));
        address_format(&address, text);
        assert_string_equal(text, good[i][1]);
    }
    for (size_t i = 0; i < COUNT(bad); i++)
        assert_false(address_parse(bad[i], "::", &address));
}

static void masks_cut_within_a_byte(void **state)
{
    struct re_prefix prefix;
    char text[ADDRESS_TEXT_SIZE];

    (void)state;
    assert_true(prefix_parse("10.255.255.255/13", &prefix));
    prefix_mask(&prefix);
    prefix_format(&prefix, text);
    assert_string_equal(text, "10.248.0.0/13");
    assert_false(prefix_parse("fd00::/129", &prefix));
    assert_false(prefix_parse("10.0.0.0/", &prefix));
}

static void key_files_give_the_known_public_key(void **state)
{
    static const char *const files[] = {PRIVATE, PRIVATE "\r\n", "\xef\xbb\xbf " PRIVATE "\n\n"};
    struct private_key key;
    struct public_key public_key;
    struct error error;
    char text[KEY_TEXT_SIZE];
    bool exposed;

    (void)state;
    for (size_t i = 0; i < COUNT(files); i++) {
        scratch_write_text("key", files[i]);
        chmod("key", i ? 0640 : 0600);
        assert_true(key_load("key", &key, &exposed, &error));
        assert_int_equal(exposed, i != 0);
        assert_true(key_public(&key, &public_key));
        key_format(public_key.bytes, text);
        assert_string_equal(text, PUBLIC);
    }
    scratch_write_text("key", PRIVATE "\n" PRIVATE);
    assert_false(key_load("key", &key, &exposed, &error));
    assert_contains(error.text, "key: not a key");
}

static void a_key_has_one_spelling(void **state)
{
    char text[] = PUBLIC;
    uint8_t bytes[KEY_SIZE];

    (void)state;
    assert_true(key_parse(text, strlen(text), bytes));
    text[KEY_TEXT_SIZE - 3]++; /* sets a bit that decodes to nothing */
    assert_false(key_parse(text, strlen(text), bytes));
}

static void only_printable_text_passes(void **state)
{
    char text[] = "é€🔑 \n\033\x7f \xc2\x9b \xc0\xaf \xed\xa0\x80 \xe2\x82";

    (void)state;
    printable_force(text);
    assert_string_equal(text, "é€🔑 ???"
                              " ?? ?? ??? ??");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(quantities_are_exact_or_refused),
        cmocka_unit_test(addresses_read_back),
        cmocka_unit_test(masks_cut_within_a_byte),
        scratch_test(key_files_give_the_known_public_key),
        cmocka_unit_test(a_key_has_one_spelling),
        cmocka_unit_test(only_printable_text_passes),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
