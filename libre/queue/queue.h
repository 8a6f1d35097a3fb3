/*
 * Frames that wait before the encoder, in a lane for each flow. Lanes are served in turn, and
 * sparse ones first (RFC 8290). The owner asks for the next frame, takes it when the line allows,
 * and says what it cost.
 */
#ifndef LIBRE_QUEUE_QUEUE_H
#define LIBRE_QUEUE_QUEUE_H

#include "libre/base/counters.h"
#include "libre/queue/lane.h"

enum {
    RE_LANE_SETS = 32,
    RE_LANE_WAYS = 8, /* flows share a lane only if so many others wait in its set */
};

struct re_queue {
    struct re_purse purse;
    struct re_counters *counters;
    uint64_t seed;
    size_t bytes;  /* of the frames that wait */
    re_time delay; /* of the frames taken lately, smoothed */
    re_time last_taken;
    re_time last_empty;
    struct re_link sparse; /* lanes in their first turn */
    struct re_link busy;
    struct re_link held;    /* lanes whose first frame awaits a recall */
    struct re_link parked;  /* lanes that the owner has set aside */
    struct re_lane *latest; /* that has the frame added last, or NULL */
    uint64_t recalled;      /* recalls with serials up to this are done */
    struct re_lane lanes[RE_LANE_SETS][RE_LANE_WAYS];
};

/* The seed is secret, so that nobody can aim at another's lane. */
void re_queue_init(struct re_queue *queue, struct re_reserve *reserve, struct re_counters *counters,
                   uint64_t seed);

/* Drops all frames. Call it at the end, too. */
void re_queue_clear(struct re_queue *queue);

/* Copies the frame. Without room, the longest lane loses its oldest frames. */
void re_queue_add(struct re_queue *queue, const struct re_frame *frame,
                  const struct re_layout *layout, re_time now);

/* The frame that was added last stays until that recall is done. Other lanes go on. */
void re_queue_await(struct re_queue *queue, uint64_t serial);
void re_queue_release(struct re_queue *queue, uint64_t recalled);

/* Marks the frame that was added last, and its lane. */
void re_queue_defer(struct re_queue *queue);

/* The frame that was added last goes by this deputy, and its gate is closed. */
void re_queue_gate(struct re_queue *queue, uint8_t deputy);

/* No frame goes by a deputy any more, and all gates are open. */
void re_queue_straighten(struct re_queue *queue);

/* Other lanes go on, until all that were set aside return in the same order. */
void re_queue_park(struct re_queue *queue, struct re_lane *lane);
void re_queue_unpark(struct re_queue *queue);

/* Whether the lane's first frame awaits a recall. */
bool re_queue_holds(const struct re_queue *queue, const struct re_lane *lane);

/* Whether any lane may have a frame that is not held. */
bool re_queue_is_active(const struct re_queue *queue);

/* The lane whose turn it is, which has a frame; or NULL. Lanes that stand are marked or shed. */
struct re_lane *re_queue_next(struct re_queue *queue, struct re_terms terms, re_time now);

/*
 * A lane that need not wait for its turn, because it has only a little to send and has not used up
 * its share; or NULL. Its first frame has at most `length` bytes.
 */
struct re_lane *re_queue_slight(struct re_queue *queue, size_t length);

/* Takes such a lane's first frame, cut or joined towards `most` bytes of payload. */
void re_queue_take(struct re_queue *queue, struct re_lane *lane, size_t most,
                   enum re_join_rules rules, struct re_joint *joint, re_time now);

/* Lets go of a lane's first frames, which the owner has copied. */
void re_queue_take_whole(struct re_queue *queue, struct re_lane *lane, size_t count);

/* How long frames have waited lately; 0 on a link that is idle or not the bottleneck. */
re_time re_queue_delay(const struct re_queue *queue, re_time now);

/* The same, or the time for which frames have waited and none has left. 0 if none waits. */
re_time re_queue_standing(const struct re_queue *queue, re_time now);

#endif
