#include "libre/pace/trunk.h"

#include "libre/base/util.h"

void re_trunk_init(struct re_trunk *trunk)
{
    *trunk = (struct re_trunk){0};
    re_pacer_init(&trunk->pacer);
}

/* A link that has met the line only with a queue takes that for its length. */
static re_time hidden_queue(const struct re_trunk *trunk, const struct re_gauge *gauge,
                            re_time probed)
{
    return gauge->least - RE_MIN(gauge->least, RE_MAX(trunk->pacer.window.gauge.least, probed));
}

/* Each host has its own clock, so arrivals are told by ours: as late as the queue has made them. */
void re_trunk_hear(struct re_trunk *trunk, struct re_news news, const struct re_gauge *gauge,
                   re_time probed, re_time now)
{
    news.timed = news.timed && news.sent >= trunk->newest;
    news.realigned = false;
    if (news.timed) {
        news.arrived = (uint32_t)(news.sent + gauge->queue + hidden_queue(trunk, gauge, probed));
        trunk->newest = news.sent;
    }
    re_window_hear(&trunk->pacer.window, &news, now);
}
