/* A link's part in the window that it shares with the other links to a site. */
#include "libre/link/courier_parts.h"

/* What was sent to a host that has died must not hold up its neighbours. */
void re_courier_review_trunk(struct re_courier *courier)
{
    struct re_trunk *trunk = courier->trunk;
    bool trunked = trunk != NULL && courier->receipts && !courier->stream &&
                   courier->now >= courier->apart_until;
    size_t load = trunked && courier->nudges < RE_OVERDUE_NUDGES ? re_courier_load(courier) : 0;

    if (courier->trunked && !trunked)
        re_window_restart(&courier->pacer.window);
    courier->trunked = trunked;
    courier->pacer.windowless = trunked || courier->stream;
    if (trunk != NULL)
        trunk->load = trunk->load - courier->trunk_load + load;
    courier->trunk_load = load;
    if (trunked && !trunk->pacer.window.gauge.known)
        trunk->pacer.window.gauge.least = courier->pacer.window.gauge.least;
}

void re_courier_share(struct re_courier *courier, struct re_trunk *trunk)
{
    if (courier->trunk != NULL)
        courier->trunk->load -= courier->trunk_load;
    courier->trunk = trunk;
    courier->trunk_load = 0;
    re_courier_review_trunk(courier);
}

/* The trunk's window has shrunk to this link's rate. */
void re_courier_set_apart(struct re_courier *courier, re_time until)
{
    if (courier->trunked)
        re_window_restart(&courier->trunk->pacer.window);
    courier->apart_until = until;
    re_courier_review_trunk(courier);
}

const struct re_pacer *re_courier_pacer(const struct re_courier *courier)
{
    const struct re_pacer *own = &courier->pacer;

    if (!courier->trunked ||
        (own->ceiling != 0 && (double)own->ceiling < re_window_rate(&courier->trunk->pacer.window)))
        return own;
    return &courier->trunk->pacer;
}

void re_courier_note_wait(struct re_courier *courier, re_time now)
{
    courier->pacer.window.limited_at = now;
    if (courier->trunked)
        courier->trunk->pacer.window.limited_at = now;
}
