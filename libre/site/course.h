/*
 * Cuts a TCP flow into stretches of megabytes, each with a key, at places that its content chooses.
 * A stretch begins at a very strong hook; or early in a burst, at any hook that is stronger than
 * all before. So every sender finds the same stretches and keys, wherever it joins the data.
 */
#ifndef LIBRE_SITE_COURSE_H
#define LIBRE_SITE_COURSE_H

#include "libre/base/tcp.h"

/* Where a stretch goes, as places in the list of a destination's deputies. */
struct re_heading {
    uint8_t home; /* as the placement has chosen */
    uint8_t deputy;
    uint8_t rival; /* that the last strong hooks have named */
    uint8_t votes;
    bool placed;      /* all this is for the present stretch */
    bool confirmed;   /* they have named `deputy` */
    uint32_t strayed; /* bytes since a deputy that is not home last knew any */
};

/* The end of what has left the queue. */
struct re_wake {
    bool known;
    uint8_t deputy;
    uint32_t end;
};

struct re_course {
    uint64_t flow;
    re_time last_seen;
    uint64_t key;
    uint32_t end;     /* of all that has arrived */
    uint32_t resent;  /* where the last retransmission began */
    uint32_t burst;   /* bytes, up to a limit */
    uint32_t stretch; /* bytes before the present frame, likewise */
    uint8_t short_frames;
    struct re_heading heading;
    struct re_wake wake;
};

enum re_novelty {
    RE_ONWARD,
    RE_RESENT,
    RE_RESENT_AGAIN, /* the last retransmission has not arrived either */
};

/* Before each frame with a place in the stream. It begins anew for another flow or connection. */
void re_course_attend(struct re_course *course, uint64_t flow, struct re_stretch place,
                      re_time now);

/* Whether a frame at this place, whose strongest hook this is, would begin a stretch. */
bool re_course_turns_at(const struct re_course *course, struct re_stretch place, uint64_t hook);
void re_course_turn(struct re_course *course, uint64_t hook);

enum re_novelty re_course_judge(struct re_course *course, struct re_stretch place);

/* After each frame that is RE_ONWARD. */
void re_course_advance(struct re_course *course, struct re_stretch place);

/* The flow is in a burst of full frames, and past its beginning. */
bool re_course_is_bulk(const struct re_course *course);

#endif
