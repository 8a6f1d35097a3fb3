/* Lays out one screen of retapctl top. */
#ifndef CTL_TOP_VIEW_H
#define CTL_TOP_VIEW_H

#include "ctl/human.h"
#include "ctl/top_rates.h"

struct top_screen {
    int columns;
    int lines;
    bool unicode;
    const struct palette *palette;
    const char *line_start; /* written before each line */
};

/* Stays within the screen, and ends without a newline. */
void top_view_print(const struct top_rates *rates, const struct top_screen *screen, FILE *out);

#endif
