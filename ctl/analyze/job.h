/* What the user asked for, and the readings of the input that answer it. */
#ifndef CTL_ANALYZE_JOB_H
#define CTL_ANALYZE_JOB_H

#include <jansson.h>

#include "common/config.h"

struct job {
    const struct config *config;
    char **paths; /* ends in NULL */
    bool files;
    const char *live; /* an interface, in place of the paths */
    uint32_t duration_ms;
    bool compare;
};

/* Returns the report, or NULL with an error. An interrupted job reports what it has. */
json_t *job_run(const struct job *job, struct error *error);

#endif
