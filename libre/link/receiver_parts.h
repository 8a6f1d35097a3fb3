/* What the receiver's two files call in each other. */
#ifndef LIBRE_LINK_RECEIVER_PARTS_H
#define LIBRE_LINK_RECEIVER_PARTS_H

#include "libre/link/receiver.h"

/* receiver_recall.c. Both return false if the record is malformed. */
bool re_receiver_take_keep(struct re_receiver *receiver, struct re_bytes value);
bool re_receiver_take_recall(struct re_receiver *receiver, struct re_bytes value);

#endif
