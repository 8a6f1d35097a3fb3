/* The option type for a line's rate, which people give in bits or in bytes a second. */
#include "common/option_types.h"

#include <limits.h>
#include <string.h>

enum {
    RATE_TEXT_SIZE = 64,
};

enum rate_unit {
    RATE_UNCLEAR,
    RATE_BITS = 1,
    RATE_BYTES = CHAR_BIT,
};

/* Removes the first of `endings` that `text` has, in any letter case. */
static bool cut_ending(char *text, const char *const *endings)
{
    size_t length = strlen(text);

    for (; *endings; endings++) {
        size_t size = strlen(*endings);

        if (size <= length && strcasecmp(text + length - size, *endings) == 0) {
            text[length - size] = '\0';
            return true;
        }
    }
    return false;
}

/*
 * Leaves the number and its prefix. The case of a lone "b" tells bits from bytes, but not in
 * "MBPS", where all is in capitals, nor in "MB", which is how many say megabits.
 */
static enum rate_unit cut_unit(char *text)
{
    static const char *const periods[] = {"/second", "/sec", "/s", "ps", NULL};
    static const char *const bits[] = {"bits", "bit", NULL};
    static const char *const bytes[] = {"bytes", "byte", NULL};
    static const char *const letter[] = {"b", NULL};
    bool in_capitals = strpbrk(text, "abcdefghijklmnopqrstuvwxyz") == NULL;
    bool capital_letter = strchr(text, 'B') != NULL;
    bool has_period = cut_ending(text, periods);

    if (cut_ending(text, bits))
        return RATE_BITS;
    if (cut_ending(text, bytes))
        return RATE_BYTES;
    if (!cut_ending(text, letter) || !has_period || in_capitals)
        return RATE_UNCLEAR;
    return capital_letter ? RATE_BYTES : RATE_BITS;
}

static bool refuse_unclear(const struct option_key *key, uint64_t amount, const char *text,
                           struct error *error)
{
    int digits = (int)strspn(text, "0123456789.");
    const char *prefix = text + digits + strspn(text + digits, " \t");

    /* So small a bare number can only be meant in millions. */
    if (prefix[0] == '\0' && amount < key->least)
        prefix = "M";
    return error_set(error,
                     "this may mean bits or bytes a second; write %.*s%sbit for bits, "
                     "%.*s%sB/s for bytes",
                     digits, text, prefix, digits, text, prefix);
}

static bool refuse_range(const struct option_key *key, struct error *error)
{
    char least[QUANTITY_TEXT_SIZE];
    char most[QUANTITY_TEXT_SIZE];

    return error_set(error, "expected a rate from %sbit to %sbit",
                     quantity_format(&quantity_metric, key->least, least),
                     quantity_format(&quantity_metric, key->most, most));
}

static bool parse_rate(const struct option_key *key, const char *text, void *field,
                       struct error *error)
{
    char number[RATE_TEXT_SIZE];
    bool fits = (size_t)snprintf(number, sizeof number, "%s", text) < sizeof number;
    enum rate_unit unit = cut_unit(number);
    uint64_t amount;

    if (!fits || !quantity_parse(&quantity_metric, number, &amount))
        return error_set(error, "expected a rate with at most two decimals, such as 50Mbit, "
                                "1.5Gbit or 6MB/s");
    if (amount == 0 || amount > key->most)
        return refuse_range(key, error);
    if (unit == RATE_UNCLEAR)
        return refuse_unclear(key, amount, number, error);

    uint64_t bits = amount * unit;

    if (bits < key->least || bits > key->most)
        return refuse_range(key, error);
    *(uint64_t *)field = bits / CHAR_BIT;
    return true;
}

static void print_rate(const struct option_key *key, const void *field, size_t index, FILE *out)
{
    uint64_t bits = *(const uint64_t *)field * CHAR_BIT;
    char text[QUANTITY_TEXT_SIZE];

    (void)key, (void)index;
    fprintf(out, "%sbit", quantity_format(&quantity_metric, bits, text));
}

const struct option_type option_rate = {parse_rate, print_rate, NULL};
