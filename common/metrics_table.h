/* The metrics that stand for members of the stats, but for the counters of counters.h. */
#ifndef COMMON_METRICS_TABLE_H
#define COMMON_METRICS_TABLE_H

/* The members of a peer that hold the same fields, and the label that tells them apart. */
struct sides {
    const char *label;
    const char *parent;
    const char *members[2];
};

struct metric {
    const char *name; /* a counter's ends in _total */
    const char *path;
    const char *help;
    const struct sides *sides;
    double divisor; /* to the base unit, or 0 */
};

/* Of each host in a peer's list. Without a path, the metric is whether that host is ready. */
struct third_host_metric {
    const char *list;
    const char *label;
    struct metric metric;
};

extern const struct sides metrics_directions;

/* Each ends with an entry of zeros. */
extern const struct metric metrics_of_daemon[];
extern const struct metric metrics_of_peers[];
extern const struct third_host_metric metrics_of_third_hosts[];

#endif
