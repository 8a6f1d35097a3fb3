/* How CUBIC's window grows after congestion (RFC 9438). Sizes are in datagrams. */
#ifndef LIBRE_PACE_CURVE_H
#define LIBRE_PACE_CURVE_H

#include "libre/base/protocol.h"

#define RE_CURVE_BETA 0.7 /* what CUBIC keeps of its window */

struct re_curve {
    re_time began;
    double peak;
    double seconds; /* from the beginning to the peak */
};

struct re_curve re_curve_begin(double window, double peak, re_time now);

/* What to add to the window in the round that ends at this time. */
double re_curve_step(const struct re_curve *curve, double window, re_time end);

#endif
