/* Numbers and colours for people. */
#ifndef CTL_HUMAN_H
#define CTL_HUMAN_H

#include <stdbool.h>
#include <stdio.h>

/* Returned by value, so that `human_bytes(n).text` can stand among a call's arguments. */
struct human {
    char text[32];
};

struct human human_bytes(double bytes);           /* "1.50 MiB" */
struct human human_rate(double bytes_per_second); /* "12.0 Mbit/s" */
struct human human_duration(double seconds);      /* "2 h 5 min" */
struct human human_delay(double milliseconds);    /* "3.1 ms" */
struct human human_share(double share);           /* "12.5%" */

/* Part of a line, also returned by value. What does not fit is cut off. */
struct phrase {
    char text[640];
};

struct phrase human_phrase(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* "1 frame", "2 frames" */
struct phrase human_count(double count, const char *noun);

/* Adds ", COUNT NOUNs VERB" unless the count is 0. */
struct phrase human_with_count(struct phrase text, double count, const char *noun,
                               const char *verb);

/* Escape sequences, or empty strings where there is no colour. */
struct palette {
    const char *strong;
    const char *good;
    const char *warning;
    const char *bad;
    const char *plain;
};

/* Has colours only for a terminal that is not dumb, and only without NO_COLOR. */
const struct palette *human_palette(FILE *out);

#endif
