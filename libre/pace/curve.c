#include "libre/pace/curve.h"

#include <math.h>

#include "libre/base/util.h"

static const double SCALE = 0.4;
static const double RENO_STEP = 3 * (1 - RE_CURVE_BETA) / (1 + RE_CURVE_BETA);

struct re_curve re_curve_begin(double window, double peak, re_time now)
{
    peak = RE_MAX(peak, window);
    return (struct re_curve){now, peak, cbrt((peak - window) / SCALE)};
}

double re_curve_step(const struct re_curve *curve, double window, re_time end)
{
    double time = (double)(end - RE_MIN(end, curve->began)) / RE_SECOND - curve->seconds;

    return RE_MAX(curve->peak + SCALE * time * time * time - window, RENO_STEP);
}
