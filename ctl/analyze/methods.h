/* The methods that --compare sets side by side, as keys of the configuration. */
#ifndef CTL_ANALYZE_METHODS_H
#define CTL_ANALYZE_METHODS_H

#include "common/config.h"

enum {
    METHOD_CHANGES_MAX = 2,
};

struct method_setting {
    const char *key;
    const char *value;
};

struct method {
    const char *name;
    bool published; /* it changes the paper's settings, and not the user's */
    struct method_setting changes[METHOD_CHANGES_MAX];
};

/* The first changes nothing. */
extern const struct method methods[];
extern const unsigned method_count;

/* Turns a shallow copy of the user's configuration into the method's. */
bool method_apply(const struct method *method, struct config *config, struct error *error);

#endif
