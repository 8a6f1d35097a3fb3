/*
 * How many bytes the line should be given in a round trip. docs/pacing.md has the reasons.
 *
 *   STARTING --queue--> DRAINING --it drains--> CRUISING --queue--> DRAINING ...
 *                           '--it stays--> COMPETING --seconds pass--> DRAINING ...
 */
#ifndef LIBRE_PACE_WINDOW_H
#define LIBRE_PACE_WINDOW_H

#include "libre/pace/curve.h"
#include "libre/pace/strain.h"

enum re_phase {
    RE_STARTING,  /* the line's rate is not known */
    RE_CRUISING,  /* grows until a short queue shows */
    RE_DRAINING,  /* has stepped back, to see whether that queue is ours */
    RE_COMPETING, /* another sender keeps the queue, so only loss counts, as for CUBIC */
};

struct re_window {
    struct re_gauge gauge;
    struct re_strain strain;
    enum re_phase phase;
    double bytes;
    double line_rate; /* when the line was last full; until then, the highest seen */
    bool filled;
    re_time limited_at; /* when frames last had to wait for the line; the owner sets it */

    re_time round_began;
    double round_bytes[2]; /* that have arrived in this round, and in the last */
    unsigned calm_rounds;  /* in a row in which frames waited and the line had no queue */
    unsigned phase_rounds;
    re_time phase_began;

    bool queue_is_long;
    double full_rate;     /* the best spell since it is */
    bool retesting;       /* the step back is from competing, and is twice as deep */
    double before_drain;  /* to return to, if the queue is not ours */
    re_time queue_before; /* the step back, and the least since */
    re_time queue_least;
    double fair_rate; /* below which it competes harder */
    bool searching;   /* no congestion has ended the start yet */

    bool wary; /* after congestion: grows along CUBIC's curve */
    re_time congested_at;
    struct re_curve curve;
};

void re_window_init(struct re_window *window);

/* After a silence, or on another path: nothing is known of the line. */
void re_window_restart(struct re_window *window);

void re_window_hear(struct re_window *window, const struct re_news *news, re_time now);

/* In its place, on a way that has a window of its own: this one only follows the rate. */
void re_window_follow(struct re_window *window, const struct re_news *news, re_time now);

/*
 * While starting on a long line, bursts of this length pass, and so does their queue. TCP would
 * take their wait for a full line, end its own start, and then need a minute to get up to speed.
 */
re_time re_window_leeway(const struct re_window *window);

/* In bytes a second. */
double re_window_rate(const struct re_window *window);

/* The bytes that may be on their way. */
size_t re_window_limit(const struct re_window *window);

#endif
