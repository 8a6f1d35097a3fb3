/* Numbers with units, as users write them: "512M", "1.5 GiB", "250ms", "2 min". */
#ifndef COMMON_QUANTITY_H
#define COMMON_QUANTITY_H

#include <stdbool.h>
#include <stdint.h>

enum {
    QUANTITY_TEXT_SIZE = 32,
};

struct quantity;

extern const struct quantity quantity_count;    /* digits only */
extern const struct quantity quantity_size;     /* gives bytes; K, KB and KiB all mean 1,024 */
extern const struct quantity quantity_duration; /* gives milliseconds; a bare number is seconds */
extern const struct quantity quantity_metric;   /* a prefix alone: k means 1,000, and Ki 1,024 */

bool quantity_parse(const struct quantity *quantity, const char *text, uint64_t *value);

/* Exactly, in the largest unit that divides the value, decimal before binary. Returns `text`. */
const char *quantity_format(const struct quantity *quantity, uint64_t value,
                            char text[QUANTITY_TEXT_SIZE]);

#endif
