/* The bars of the tables and of the progress line. */
#ifndef CTL_ANALYZE_BAR_H
#define CTL_ANALYZE_BAR_H

#include <stdio.h>

/* Of `width` cells, the share `solid` is dark, and the rest up to the share `whole` is light. */
void bar_print(FILE *out, double solid, double whole, int width);

#endif
