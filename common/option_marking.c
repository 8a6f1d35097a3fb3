/* The option types for what outer packets are marked with. */
#include "common/option_types.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "common/config.h"

/* Decimal, or hexadecimal after "0x" as ip(8) and nft(8) print it. */
static bool read_number(const char *text, uint32_t most, uint32_t *number)
{
    bool hexadecimal = strncasecmp(text, "0x", 2) == 0;
    const char *digits = hexadecimal ? text + 2 : text;
    size_t length = strspn(digits, hexadecimal ? "0123456789abcdefABCDEF" : "0123456789");
    unsigned long long value = strtoull(digits, NULL, hexadecimal ? 16 : 10);

    *number = (uint32_t)value;
    return length > 0 && digits[length] == '\0' && value <= most;
}

static bool parse_fwmark(const struct option_key *key, const char *text, void *field,
                         struct error *error)
{
    (void)key;
    return read_number(text, UINT32_MAX, field) ||
           error_set(error, "expected a number of 32 bits, such as 0x7470");
}

static void print_fwmark(const struct option_key *key, const void *field, size_t index, FILE *out)
{
    (void)key, (void)index;
    fprintf(out, "0x%" PRIx32, *(const uint32_t *)field);
}

static bool parse_dscp(const struct option_key *key, const char *text, void *field,
                       struct error *error)
{
    (void)key;
    *(uint32_t *)field = CONFIG_DSCP_INHERIT;
    return strcasecmp(text, "inherit") == 0 || read_number(text, CONFIG_DSCP_MAX, field) ||
           error_set(error, "expected a value from 0 to %d, or 'inherit'", CONFIG_DSCP_MAX);
}

static void print_dscp(const struct option_key *key, const void *field, size_t index, FILE *out)
{
    uint32_t dscp = *(const uint32_t *)field;

    (void)key, (void)index;
    if (dscp == CONFIG_DSCP_INHERIT)
        fputs("inherit", out);
    else
        fprintf(out, "%" PRIu32, dscp);
}

const struct option_type option_fwmark = {parse_fwmark, print_fwmark, NULL};
const struct option_type option_dscp = {parse_dscp, print_dscp, NULL};
