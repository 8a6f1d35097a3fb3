/*
 * A sender's part in the stores. It has acknowledged stretches kept (recaller_keep.c), sees from a
 * frame's hooks which pages it and the next frames will need (recaller_scout.c), and brings those
 * back into the history at both ends (recaller.c).
 */
#ifndef LIBRE_LINK_RECALLER_H
#define LIBRE_LINK_RECALLER_H

#include "libre/codec/encoder.h"
#include "libre/link/notice.h"
#include "libre/link/packer.h"

enum {
    RE_RECALLS_OPEN = 512,
    RE_ABSENCES = 256,
};

enum re_stage {
    RE_STAGE_DONE,
    RE_STAGE_WANTED,    /* it waits for its turn at this end */
    RE_STAGE_LOADING,   /* at this end */
    RE_STAGE_ASKED,     /* of the peer */
    RE_STAGE_FOLLOWING, /* a hook was found, and its page is being recalled */
};

struct re_pending {
    union {
        re_address address;
        uint64_t follows; /* of a hook: the serial of its page's recall */
    };
    re_time began;
    uint16_t page;
    uint8_t naming;
    uint8_t stage;
    bool sighted; /* a frame needs it, and it is not merely read ahead */
};

/* A page that one end turned out not to have. */
struct re_absence {
    uint64_t key;
    re_time until;
};

struct re_recaller {
    struct re_depot depot;
    struct re_encoder *encoder;
    struct re_packer *packer;
    bool peer_recalls; /* the owner sets these two, and keeps `now` fresh */
    bool peer_stores;
    re_time now;

    re_time keep_due;
    uint64_t floor; /* all lower serials are done; they begin at 1 */
    uint64_t started;
    uint64_t next;
    uint32_t loading;
    uint32_t sketches;        /* that have come */
    uint32_t quiet_questions; /* that the peer may still answer */
    uint32_t doubt;           /* sighted pages that the peer has refused in a row */
    re_time grace_until;      /* no recall is given up before */
    re_time grace_repaid;     /* when all the grace that was given will have been earned again */
    re_time relapse_until;    /* after a recall that took too long */
    re_time wary_until;       /* after another within that time */
    uint64_t readers[2]; /* a bit for each flow that needs pages, in this period and the last */
    re_time period_ends;
    struct re_pending pending[RE_RECALLS_OPEN];
    struct re_absence absences[RE_ABSENCES];
};

/* On zeros. */
void re_recaller_init(struct re_recaller *recaller, struct re_depot depot,
                      struct re_encoder *encoder, struct re_packer *packer);

/* Has the finished pages kept. Call it before a slice, so that the notices ride with that. */
void re_recaller_keep(struct re_recaller *recaller);

/* After slices were settled: sees to it that they are kept even if no slice follows. */
void re_recaller_plan_keeping(struct re_recaller *recaller);

/* For a payload as it arrives. Returns the serial that it had best wait for, or 0. */
uint64_t re_recaller_scout(struct re_recaller *recaller, struct re_flow *flow,
                           struct re_bytes payload);

/* Whether a hook leads to a page that could be recalled. It recalls nothing. */
bool re_recaller_knows(const struct re_recaller *recaller, const uint64_t *hooks, size_t count);

/*
 * The pages of a long queue would evict each other before their turn. So when this says no, a frame
 * is scouted only once it is within the horizon: so many bytes from the front of its lane.
 */
bool re_recaller_may_scout(const struct re_recaller *recaller, size_t queued);
size_t re_recaller_horizon(const struct re_recaller *recaller);

void re_recaller_take_errand(struct re_recaller *recaller, const struct re_errand *errand);

/* Returns false if the answer is malformed. */
bool re_recaller_hear(struct re_recaller *recaller, struct re_bytes value);

/* Keeps what is due, and gives up what is late. */
void re_recaller_tick(struct re_recaller *recaller, re_time round_trip);
re_time re_recaller_deadline(const struct re_recaller *recaller, re_time round_trip);

#endif
