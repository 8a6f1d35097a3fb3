/* A daemon's stats in Prometheus's text format. retapctl(8) lists the metrics. */
#ifndef COMMON_METRICS_H
#define COMMON_METRICS_H

#include <jansson.h>
#include <stdio.h>

/* What `stats` lacks is left out. */
void metrics_write(const json_t *stats, FILE *out);

#endif
