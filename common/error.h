/* Why something failed, in one line for a person: what, on what, and what to do. */
#ifndef COMMON_ERROR_H
#define COMMON_ERROR_H

#include <stdbool.h>

struct error {
    char text[512];
};

/* The text is left printable. Returns false, so that a failing function can end with it. */
bool error_set(struct error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
