/* What the receiver's files call in each other. */
#ifndef LIBRE_LINK_RECEIVER_PARTS_H
#define LIBRE_LINK_RECEIVER_PARTS_H

#include "libre/link/receiver.h"

/* receiver_report.c. A memo goes to this host's sender; news makes a report due. */
void re_receiver_pass_memo(const struct re_receiver *receiver, enum re_memo_kind kind,
                           enum re_record type, struct re_bytes value);
void re_receiver_have_news(struct re_receiver *receiver, enum re_memo_kind urgency);

/* For each datagram, before its records; and for each record that the sender's window counts. */
void re_receiver_note_arrival(struct re_receiver *receiver, const struct re_opened *opened);
void re_receiver_count_unreported(struct re_receiver *receiver, size_t size, bool is_whole);

/* receiver_slice.c. `first` is the datagram in which it began. Returns false if it is malformed. */
bool re_receiver_take_slice(struct re_receiver *receiver, struct re_bytes slice, uint64_t first);

/* The lowest datagram whose frames may still come, resent or repaired. */
uint64_t re_receiver_awaited(struct re_receiver *receiver);

/* receiver_detour.c. For the frames of this link, once they are in order. */
void re_receiver_hand_on(void *context, const struct re_frame *frame);

/* receiver_recall.c. Both return false if the record is malformed. */
bool re_receiver_take_keep(struct re_receiver *receiver, struct re_bytes value);
bool re_receiver_take_recall(struct re_receiver *receiver, struct re_bytes value);

#endif
