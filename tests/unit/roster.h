/* For tests of a main file, x.conf, that includes others. The host's own key is KEY(0). */
#ifndef TESTS_UNIT_ROSTER_H
#define TESTS_UNIT_ROSTER_H

#include "tests/unit/scratch.h"

#include "common/config.h"

#define KEY(digit) "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA" #digit "AA="
#define PEER(name, digit) "[peer " #name "]\npublic-key = " KEY(digit) "\n"
#define HEAD "[interface]\ncache-size = 4M\n"

static inline struct config *try_load(const char *text, struct error *error)
{
    struct public_key own;

    assert_true(key_parse(KEY(0), KEY_TEXT_SIZE - 1, own.bytes));
    scratch_write_text("x.conf", text);
    return config_load("x.conf", &own, error);
}

static inline struct config *load(const char *text)
{
    struct error error;
    struct config *config = try_load(text, &error);

    if (!config)
        fail_msg("%s", error.text);
    return config;
}

static inline void assert_refused(const char *text, const char *message)
{
    struct error error;

    assert_null(try_load(text, &error));
    assert_contains(error.text, message);
}

/* `names` has a space after each. `warning` belongs to the only one, or is NULL for none. */
static inline void assert_loaded(struct config *config, const char *names, const char *warning)
{
    FILE *out = scratch_capture();

    for (size_t i = 0; i < config->peer_count; i++)
        fprintf(out, "%s ", config->peers[i].name);
    assert_string_equal(scratch_captured(out), names);
    if (config->warning_count != (warning != NULL))
        fail_msg("%zu warnings (%s)", config->warning_count, config->warnings[0].text);
    if (warning)
        assert_contains(config->warnings[0].text, warning);
    config_free(config);
}

#endif
