#include "common/quantity.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
    SPELLINGS_MAX = 6,
    UNITS_MAX = 9,
    DECIMALS_MAX = 2, /* three would make "1.024K" a guess between a fraction and a thousand */
};

struct unit {
    uint64_t factor;
    const char *spellings[SPELLINGS_MAX]; /* the first is canonical */
};

struct quantity {
    bool fractions;
    struct unit units[UNITS_MAX]; /* the first that divides is printed; the last has factor 1 */
};

const struct quantity quantity_count = {.units = {{1, {""}}}};

const struct quantity quantity_size = {
    .fractions = true,
    .units =
        {
            {UINT64_C(1) << 40, {"T", "TB", "TiB"}},
            {UINT64_C(1) << 30, {"G", "GB", "GiB"}},
            {UINT64_C(1) << 20, {"M", "MB", "MiB"}},
            {UINT64_C(1) << 10, {"K", "KB", "KiB"}},
            {1, {"", "B", "bytes"}},
        },
};

const struct quantity quantity_duration = {
    .fractions = true,
    .units =
        {
            {3600000, {"h", "hour", "hours"}},
            {60000, {"min", "m", "minute", "minutes"}},
            {1000, {"s", "", "sec", "second", "seconds"}},
            {1, {"ms"}},
        },
};

const struct quantity quantity_metric = {
    .fractions = true,
    .units =
        {
            {UINT64_C(1000000000000), {"T", "tera"}},
            {1000000000, {"G", "giga"}},
            {1000000, {"M", "mega"}},
            {1000, {"k", "kilo"}},
            {UINT64_C(1) << 30, {"Gi"}},
            {UINT64_C(1) << 20, {"Mi"}},
            {UINT64_C(1) << 10, {"Ki"}},
            {1, {""}},
        },
};

static uint64_t unit_factor(const struct quantity *quantity, const char *name)
{
    for (const struct unit *unit = quantity->units; unit->factor; unit++) {
        for (size_t i = 0; unit->spellings[i]; i++) {
            if (strcasecmp(unit->spellings[i], name) == 0)
                return unit->factor;
        }
    }
    return 0;
}

/* Appends the digits at `*text` to `number`. Returns how many there were, or 0 on overflow. */
static size_t take_digits(const char **text, uint64_t *number)
{
    size_t count = 0;

    for (; isdigit((unsigned char)**text); (*text)++, count++) {
        if (__builtin_mul_overflow(*number, 10, number) ||
            __builtin_add_overflow(*number, **text - '0', number))
            return 0;
    }
    return count;
}

bool quantity_parse(const struct quantity *quantity, const char *text, uint64_t *value)
{
    uint64_t number = 0;
    size_t decimals = 0;

    if (take_digits(&text, &number) == 0)
        return false;
    if (quantity->fractions && *text == '.') {
        text++;
        decimals = take_digits(&text, &number);
        if (decimals == 0 || decimals > DECIMALS_MAX)
            return false;
    }

    uint64_t factor = unit_factor(quantity, text + strspn(text, " \t"));

    if (factor == 0 || __builtin_mul_overflow(number, factor, &number))
        return false;
    for (; decimals > 0; decimals--)
        number /= 10;
    *value = number;
    return true;
}

const char *quantity_format(const struct quantity *quantity, uint64_t value,
                            char text[QUANTITY_TEXT_SIZE])
{
    const struct unit *unit = quantity->units;

    while (unit->factor > 1 && (value == 0 || value % unit->factor != 0))
        unit++;
    snprintf(text, QUANTITY_TEXT_SIZE, "%" PRIu64 "%s", value / unit->factor, unit->spellings[0]);
    return text;
}
