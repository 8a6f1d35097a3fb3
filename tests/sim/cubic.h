/* A congestion window by RFC 9438, which leaves slow start by delay as Linux's HyStart does. */
#ifndef TESTS_SIM_CUBIC_H
#define TESTS_SIM_CUBIC_H

#include <stdbool.h>

#include "libre/base/protocol.h"

/* Windows are in segments. */
struct cubic {
    double window;
    double threshold;
    double peak; /* W_max */
    double reno; /* W_est */
    double rise; /* K, in seconds */
    bool reduced;
    re_time epoch; /* 0 until the window grows again */

    unsigned round_samples;
    re_time round_least;
};

struct cubic cubic_new(void);

void cubic_begin_round(struct cubic *cubic);
void cubic_sample(struct cubic *cubic, re_time round_trip, re_time least);
void cubic_grow(struct cubic *cubic, uint32_t acked, re_time least, re_time now);

/* Lowers the threshold. The caller brings the window down. */
void cubic_reduce(struct cubic *cubic);

#endif
