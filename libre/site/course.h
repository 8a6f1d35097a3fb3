/*
 * Cuts a TCP flow into stretches of megabytes, each with a key, at places that its content chooses.
 * A stretch begins at a very strong hook; or early in a burst, at any hook that is stronger than
 * all before. So every sender finds the same stretches and keys, wherever it joins the data.
 */
#ifndef LIBRE_SITE_COURSE_H
#define LIBRE_SITE_COURSE_H

#include "libre/base/tcp.h"
#include "libre/sample/hooks.h"

enum {
    RE_LEGS = 8, /* more than a window of TCP usually spans */
};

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
struct re_trail {
    bool known;
    uint8_t deputy;
    uint32_t end;
    uint32_t whole_from; /* the queue has shed nothing between this and `end` */
};

/* From this sequence number on, bytes were given to this deputy. */
struct re_leg {
    uint32_t begin;
    uint8_t deputy;
};

struct re_course {
    uint64_t flow;
    re_time last_seen;
    uint64_t key;
    uint32_t end;       /* of all that has arrived */
    uint32_t resent;    /* where the last retransmission began */
    uint32_t losses[2]; /* `end` when the last loss showed, and the one before */
    uint32_t burst;     /* bytes, up to a limit */
    uint32_t stretch;   /* bytes before the present frame, likewise */
    uint8_t short_frames;
    struct re_heading heading;
    struct re_trail trail;
    struct re_leg legs[RE_LEGS];    /* the newest first */
    uint8_t tail[RE_HOOK_SPAN - 1]; /* the bytes before `end` */
};

/* What a frame is to its flow. */
enum re_novelty {
    RE_ONWARD,
    RE_DOUBTED,   /* TCP sends it again, but as a probe, or the queue may have shed it */
    RE_LOST,      /* the first copy has left, and not arrived */
    RE_SWALLOWED, /* and so has a second; or these are the very next bytes after a loss */
};

/* Before each frame with a place in the stream. It begins anew for another flow or connection. */
void re_course_attend(struct re_course *course, uint64_t flow, struct re_stretch place,
                      re_time now);

/*
 * The strongest hook that begins in the frame before this payload and ends in it, or UINT64_MAX. A
 * sender that missed a stretch's beginning so would put all of it where no other looks.
 */
uint64_t re_course_seam(const struct re_course *course, const struct re_kernels *kernels,
                        struct re_stretch place, struct re_bytes payload);

/* Whether a frame at this place, whose strongest hook this is, would begin a stretch. */
bool re_course_turns_at(const struct re_course *course, struct re_stretch place, uint64_t hook);
void re_course_turn(struct re_course *course, uint64_t hook);

enum re_novelty re_course_judge(struct re_course *course, struct re_stretch place);

/* Who was given the byte with this sequence number; 0 if that is too long ago. */
uint8_t re_course_deputy_at(const struct re_course *course, uint32_t sequence);

/* After each frame that is RE_ONWARD, and has gone as the heading says. */
void re_course_advance(struct re_course *course, struct re_stretch place, struct re_bytes payload);

/*
 * For each frame as it leaves the queue. Returns true if it goes on from bytes that went by another
 * deputy, and the trail of those.
 */
bool re_course_leave(struct re_course *course, struct re_stretch place, uint8_t deputy,
                     struct re_trail *before);

/* The flow is in a burst of full frames, and past its beginning. */
bool re_course_is_bulk(const struct re_course *course);

#endif
