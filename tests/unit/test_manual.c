/* Holds the manual against the tables of options and counters. */
#include "tests/unit/scratch.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/config.h"
#include "common/option.h"
#include "common/text.h"
#include "libre/base/counters.h"

#define ITEM ".It Ic "

/* Returns the page on one line, for the caller to free. */
static char *read_page(const char *path)
{
    struct error error;
    int fd = text_open(path);
    char *page = text_read(fd, path, CONFIG_FILE_MAX, &error);

    if (!page)
        fail_msg("%s", error.text);
    close(fd);
    for (char *at = page; (at = strchr(at, '\n'));)
        *at = ' ';
    return page;
}

__attribute__((format(printf, 2, 3))) static void assert_says(const char *text, const char *format,
                                                              ...)
{
    char words[256];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(words, sizeof words, format, arguments);
    va_end(arguments);
    assert_contains(text, words);
}

static void check_default(const char *item, const struct option_key *key, const void *defaults)
{
    FILE *out = scratch_capture();

    option_print(key, defaults, out);

    const char *value = strstr(scratch_captured(out), " = ") + strlen(" = ");

    if (strcmp(key->name, "public-key") == 0)
        assert_says(item, "Required.");
    else if (value[0] == '\n') /* it follows from the file's name */
        assert_says(item, "The default is ");
    else
        assert_says(item, "Default: %.*s. ", (int)strcspn(value, "\n"), value);
}

static void check_values(const char *item, const struct option_key *key)
{
    char least[QUANTITY_TEXT_SIZE];
    char most[QUANTITY_TEXT_SIZE];

    for (size_t i = 0; key->choices && key->choices[i]; i++)
        assert_says(item, " %s ", key->choices[i]);
    if (key->quantity)
        assert_says(item, "From %s to %s. ", quantity_format(key->quantity, key->least, least),
                    quantity_format(key->quantity, key->most, most));
    if (key->type->count)
        assert_says(item, "At most %" PRIu64 ". ", key->most);
    if (key->fixed)
        assert_contains(item, "Needs a restart.");
    else
        assert_lacks(item, "Needs a restart.");
}

/* Returns how many keys there are. */
static size_t check_keys(const char *page, const struct option_key *keys, const void *defaults)
{
    size_t count = 0;

    for (; keys[count].name; count++) {
        char heading[64];

        snprintf(heading, sizeof heading, ITEM "%s ", keys[count].name);
        assert_contains(page, heading);

        const char *start = strstr(page, heading);
        const char *end = strstr(start + 1, ITEM);
        char *item = strndup(start, end ? (size_t)(end - start) : strlen(start));

        check_default(item, &keys[count], defaults);
        check_values(item, &keys[count]);
        free(item);
    }
    return count;
}

static void every_key_is_described_as_it_is(void **state)
{
    char *page = read_page(MANUAL "/retap.conf.5.in");
    struct config *config = config_new();
    size_t keys =
        check_keys(page, option_interface_keys, config) +
        check_keys(strstr(page, ITEM "public-key "), option_peer_keys, &(struct config_peer){0});
    size_t items = 0;

    (void)state;
    for (const char *at = page; (at = strstr(at, ITEM)); at++)
        items++;
    assert_int_equal(items, keys);
    assert_says(page, "%d MiB, %d bytes a line and %d peers", CONFIG_FILE_MAX >> 20,
                CONFIG_LINE_MAX, CONFIG_PEERS_MAX);
    config_free(config);
    free(page);
}

static void every_counter_is_described(void **state)
{
    char *page = read_page(MANUAL "/retapctl.8.in");

    (void)state;
    for (const struct re_counter *counter = re_counter_table; counter->name; counter++)
        assert_says(page, ".It %s Ta ", counter->name);
    free(page);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_key_is_described_as_it_is),
        cmocka_unit_test(every_counter_is_described),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
