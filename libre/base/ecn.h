/* Explicit Congestion Notification (RFC 3168): the low two bits of IP's traffic class. */
#ifndef LIBRE_BASE_ECN_H
#define LIBRE_BASE_ECN_H

#include "libre/base/frame.h"

enum {
    RE_ECN_CAPABLE = 2, /* ECT(0) */
    RE_ECN_MARKED = 3,  /* CE, and the mask of both bits */
    RE_DSCP_SHIFT = 2,
};

/* Marks a parsed frame as having met congestion. Returns false if its sender would not listen. */
bool re_ecn_mark(uint8_t *data, const struct re_layout *layout);

#endif
