/*
 * Tells the losses of congestion from those that a line has anyway. It learns the line's own rate
 * of loss while no queue is seen, and sums what is lost beyond twice that (Page's CUSUM).
 */
#ifndef LIBRE_PACE_STRAIN_H
#define LIBRE_PACE_STRAIN_H

#include "libre/pace/gauge.h"

/* Begin with zeros. */
struct re_strain {
    double datagrams; /* both fade */
    double lost;
    double streak; /* datagrams since the last loss */
    double excess;
    double doubtful; /* of `lost`: since the excess was last 0 */
    bool saw_queue;  /* likewise */
};

struct re_scene {
    bool untried;  /* the line's own loss is not known yet */
    bool calm;     /* losses now would be the line's own */
    bool standing; /* the queue is longer than our bursts explain */
    bool queued;   /* there is some queue, however short */
};

/* Returns true if the losses up to now mean congestion. */
bool re_strain_update(struct re_strain *strain, const struct re_news *news, struct re_scene scene);

#endif
