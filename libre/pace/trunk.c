#include "libre/pace/trunk.h"

void re_trunk_init(struct re_trunk *trunk)
{
    *trunk = (struct re_trunk){0};
    re_pacer_init(&trunk->pacer);
}

/* Each host has its own clock, so arrivals are told by ours: as late as the queue has made them. */
void re_trunk_hear(struct re_trunk *trunk, struct re_news news, const struct re_gauge *gauge,
                   re_time now)
{
    news.timed = news.timed && news.sent >= trunk->newest;
    news.realigned = false;
    if (news.timed) {
        news.arrived = (uint32_t)(news.sent + gauge->queue);
        trunk->newest = news.sent;
    }
    re_window_hear(&trunk->pacer.window, &news, now);
}
