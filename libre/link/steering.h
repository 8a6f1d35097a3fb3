/* Which deputy decodes each frame for one destination. docs/sites.md has the reasons. */
#ifndef LIBRE_LINK_STEERING_H
#define LIBRE_LINK_STEERING_H

#include "libre/link/rota.h"
#include "libre/sample/hooks.h"
#include "libre/site/course.h"
#include "libre/site/turnover.h"

enum {
    RE_DIRECT = 0,                                  /* the destination's own place in the list */
    RE_DEPUTIES = 1 + RE_SITE_MAX + RE_THROUGH_MAX, /* with the destination */
};

struct re_deputy {
    /* The owner sets these. */
    uint32_t owner;
    uint64_t region; /* the same for all members of a site, and for no other host */
    struct re_candidate candidate;
    bool offered;  /* the destination has named it, and it can pass frames on */
    uint64_t rate; /* at which it can, in bytes a second; 0 if that has not been the limit */

    size_t neighbours; /* from this one to the last of its region */
    re_time lagging_since;
    re_time last_lagged;
    re_time barred_until;
    uint64_t plain_bytes;
};

struct re_steering {
    /* The owner sets these. Deputies come nearest the destination first, and regions in a row. */
    enum re_placement placement;
    size_t count;
    struct re_deputy deputies[RE_DEPUTIES];

    struct re_rota *rota;
    double line_rate; /* the best lately, by any of them */
    re_time rate_noted;
    struct re_turnover turnover;
    struct re_course courses[RE_FLOW_SETS * RE_FLOW_WAYS];
};

/* A frame's payload, with what is known of it. */
struct re_sample {
    struct re_bytes payload;
    size_t count;
    uint64_t hooks[RE_HOOKS_MAX];
};

/* The deputy's sender, or NULL if it cannot decode for the destination at present. */
struct re_sender *re_steering_carrier(const struct re_steering *steering, size_t deputy,
                                      re_time now);

/* It gets no new data at present, since it has been mute or slow. */
bool re_steering_passes_over(const struct re_steering *steering, size_t deputy, re_time now);

/* For each frame of bulk that is RE_ONWARD, before the course advances. */
uint8_t re_steering_choose(struct re_steering *steering, struct re_course *course,
                           const struct re_sample *sample, re_time now);

/* For bytes that TCP sends again, and that this deputy was given. */
uint8_t re_steering_choose_again(struct re_steering *steering, uint8_t deputy,
                                 enum re_novelty novelty, re_time now);

/* Tell it of each slice of bulk with the bytes that it saved, and whenever one has to wait for a
 * deputy's line. */
void re_steering_note_sent(struct re_steering *steering, size_t deputy, size_t plain, size_t known,
                           re_time now);
void re_steering_note_wait(struct re_steering *steering, size_t deputy, re_time arrived,
                           re_time now);

#endif
