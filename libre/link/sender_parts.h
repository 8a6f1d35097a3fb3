/* What the sender's files call in each other. */
#ifndef LIBRE_LINK_SENDER_PARTS_H
#define LIBRE_LINK_SENDER_PARTS_H

#include "libre/base/util.h"
#include "libre/link/sender.h"
#include "libre/link/steering.h"

/* sender.c */
struct re_flow *re_sender_track(struct re_sender *sender, const struct re_frame *frame,
                                const struct re_layout *layout, re_time now);

/* For the start of each public call that may send. */
void re_sender_set_time(struct re_sender *sender, re_time now);

/* How much of a flow's payload is likely to make a slice of this length, or as loss allows. */
size_t re_sender_fit(const struct re_sender *sender, const struct re_flow *flow,
                     const struct re_layout *layout, size_t length);

/* Encodes and packs a frame now. Returns the length of its slices. */
size_t re_sender_encode(struct re_sender *sender, struct re_flow *flow,
                        const struct re_frame *frame, const struct re_layout *layout, re_time now);

/* The same for a bundle that is closed. */
size_t re_sender_encode_bundle(struct re_sender *sender, struct re_flow *flow,
                               const struct re_bundle *bundle, re_time now);

/* Sends the oldest slice that the peer has asked for again. */
void re_sender_repair(struct re_sender *sender, re_time now);

/* sender_slice.c. Whether a payload would skip the codec in a slice with a long head. */
bool re_sender_skips_codec(const struct re_sender *sender, const struct re_flow *flow,
                           size_t payload);

/* A `min-payload` above the usual one is meant to keep payloads out, not to save a head. Or 0. */
size_t re_sender_strict_minimum(const struct re_settings *settings);

/* Both return the length of the slice on the wire. The second refers to nothing. */
size_t re_sender_send_slice(struct re_sender *sender, const struct re_slice *slice,
                            const struct re_layout *layout, struct re_flow *flow, re_time now);
size_t re_sender_send_alone(struct re_sender *sender, const struct re_slice *slice, re_time now);

/* Lets the history and the models know what reports have said. */
void re_sender_settle(struct re_sender *sender, re_time now);

/* sender_batch.c. For each frame, before it is queued: true if it is to wait for others. */
bool re_sender_admit_to_batch(struct re_sender *sender, struct re_flow *flow,
                              const struct re_frame *frame, const struct re_layout *layout,
                              re_time now);
bool re_sender_holds_batch(struct re_sender *sender, re_time now);

/* Takes the first frames of a lane that has any, if several make a bundle; or returns NULL. */
const struct re_bundle *re_sender_take_bundle(struct re_sender *sender, struct re_lane *lane);

/* sender_queue.c: lets go of the packets that others could have joined. */
void re_sender_end_reads(struct re_sender *sender);

/* Has the carrier recall what the frame that was queued last needs, now or near its turn. */
void re_sender_scout_latest(struct re_sender *sender, struct re_sender *carrier,
                            const struct re_frame *frame, const struct re_layout *layout,
                            re_time now);
void re_sender_catch_up(struct re_sender *sender, struct re_lane *lane, re_time now);

/* sender_serve.c: sends what waits as far as the line allows. */
void re_sender_serve(struct re_sender *sender, re_time now);

/* The same for this sender alone, and in a rota while it has credit. Sets `serve_due`. */
void re_sender_take_turn(struct re_sender *sender, size_t *budget, re_time now);

/* Something is to be sent before any new slice. */
bool re_sender_has_backlog(const struct re_sender *sender);

/* Whether a frame need not be queued; and then what sends it. */
bool re_sender_may_pass(const struct re_sender *sender, const struct re_flow *flow,
                        const struct re_frame *frame, const struct re_layout *layout, re_time now);
size_t re_sender_pass(struct re_sender *sender, struct re_flow *flow, const struct re_frame *frame,
                      const struct re_layout *layout, re_time now);

/* rota.c: serves all that wait, with so many bytes of frames at most. */
void re_rota_serve(struct re_sender *caller, size_t budget, re_time now);

/* Before a sender is used outside of a call to itself. */
void re_rota_engage(struct re_sender *sender, re_time now);

/* sender_detour.c. For each frame. The second returns false unless it has queued the frame. */
bool re_sender_may_detour(struct re_sender *sender, const struct re_flow *flow,
                          const struct re_frame *frame, const struct re_layout *layout);
bool re_sender_queue_bulk(struct re_sender *sender, const struct re_flow *flow,
                          const struct re_frame *frame, const struct re_layout *layout,
                          re_time now);

struct re_course *re_sender_course(struct re_sender *sender, const struct re_flow *flow);
void re_sender_sample(const struct re_sender *sender, const struct re_frame *frame,
                      const struct re_layout *layout, struct re_sample *sample);

/* sender_gate.c. The sender whose link a waiting frame takes. If its deputy has failed, it goes
 * straight. */
struct re_sender *re_sender_carrier(struct re_sender *sender, struct re_lane *lane,
                                    const struct re_waiting *waiting, re_time now);

/* Lets a slice's worth of the lane's frames go. Returns when the first may, which may be `now`. */
re_time re_sender_open_gates(struct re_sender *sender, const struct re_sender *carrier,
                             struct re_lane *lane, re_time now);

/* With a steering: for each of the host's own frames as it leaves. */
void re_sender_write_waybill(struct re_sender *sender, uint8_t deputy, struct re_frame *frame,
                             const struct re_layout *layout, re_time now);

/* As re_sender_encode() of the carrier, for a frame that was queued as bulk. */
size_t re_sender_encode_bulk(struct re_sender *sender, struct re_sender *carrier, uint8_t deputy,
                             struct re_flow *flow, const struct re_joint *joint, re_time now);

/* sender_feedback.c: a fragment leaves no room behind it, so what is due soon goes in front. */
void re_sender_board_riders(struct re_sender *sender, re_time now);

#endif
