/* The result as JSON, which is also what the text is written from. retapctl(8) has the fields. */
#ifndef CTL_ANALYZE_REPORT_H
#define CTL_ANALYZE_REPORT_H

#include <jansson.h>
#include <stdio.h>

#include "ctl/analyze/analysis.h"

/* Each returns NULL without memory. */
json_t *report_build(const struct analysis *analysis, bool complete);
json_t *report_build_method(const struct analysis *analysis, const char *name);

/* Prints the report's "methods" if it has any, and its tables otherwise. */
void report_print(const json_t *report, FILE *out);

#endif
