#include "ctl/analyze/bar.h"

#include <math.h>

#include "ctl/terminal.h"

void bar_print(FILE *out, double solid, double whole, int width)
{
    bool unicode = terminal_has_unicode();
    long dark = lround(solid * width);

    for (long cell = 0; cell < lround(whole * width); cell++)
        fputs(cell < dark ? (unicode ? "█" : "#") : (unicode ? "░" : "."), out);
}
