/* What is promised of a site in figures. */
#ifndef TESTS_SIM_SITE_TRIALS_H
#define TESTS_SIM_SITE_TRIALS_H

#include "tests/sim/site.h"

struct site_trial {
    const char *name;
    double (*measure)(const struct site_trial *trial, struct site *site);
    double most;
    struct site_setup setup; /* zeros stand for one origin, 4 members, 50 Mbit/s and 20 ms */
    uint32_t mebibytes;      /* of each transfer */
    enum trouble trouble;
    bool lengthy; /* it runs only when it is asked for */
};

/* Ends with one that has no name. */
extern const struct site_trial site_trials[];

double site_trial_run(const struct site_trial *trial, uint64_t seed);

#endif
