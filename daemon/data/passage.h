/* Frames with a waybill: a deputy passes them on, and their destination takes them as the origin's.
 */
#ifndef DAEMON_DATA_PASSAGE_H
#define DAEMON_DATA_PASSAGE_H

#include "daemon/data/state.h"

/* For a frame that has come by this link, RE_FOR or RE_FROM another host. */
void passage_take(struct link *link, const struct re_frame *frame, const struct re_layout *layout);

#endif
