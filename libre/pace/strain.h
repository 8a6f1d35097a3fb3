/*
 * Tells the losses of congestion from those that a line has anyway. It learns the line's own rate
 * of loss in the moments when no queue can overflow, and sums what is lost beyond twice that
 * (Page's CUSUM).
 */
#ifndef LIBRE_PACE_STRAIN_H
#define LIBRE_PACE_STRAIN_H

#include "libre/pace/gauge.h"

/* Begin with zeros. */
struct re_strain {
    double datagrams; /* both fade */
    double lost;
    double credible; /* the highest rate of loss that may count as the line's own */
    double streak;   /* datagrams since the last loss */
    double excess;
    double doubtful; /* of `lost`: since the excess was last 0 */
    bool saw_queue;  /* likewise */
};

enum re_stance {
    RE_UNTRIED, /* nothing is known of the line yet */
    RE_MODEST,  /* the window is so small that it harms nobody */
    RE_BOLD,
};

/* Returns true if the losses up to now mean congestion. */
bool re_strain_update(struct re_strain *strain, const struct re_news *news,
                      const struct re_gauge *gauge, enum re_stance stance);

#endif
