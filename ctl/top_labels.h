/* Names the rows of one of top's tables, so that no two look alike in the width that there is. */
#ifndef CTL_TOP_LABELS_H
#define CTL_TOP_LABELS_H

#include "ctl/top_rates.h"

enum {
    TOP_LABEL_SIZE = 208,
    TOP_LABEL_WIDTH_MIN = 4,
};

struct top_label {
    char text[TOP_LABEL_SIZE];
};

/*
 * A label of at most `width` columns for each row, for the caller to free; NULL without memory.
 * The rows are all flows or all peers, and a peer's second row gets an empty label. '~' stands for
 * what is left out, and '#' numbers the labels that nothing else would tell apart.
 */
struct top_label *top_labels_make(const struct top_row *rows, size_t count, int width);

#endif
