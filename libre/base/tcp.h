/* What a queue needs to know of a TCP frame. All of this is for frames that parsed. */
#ifndef LIBRE_BASE_TCP_H
#define LIBRE_BASE_TCP_H

#include "libre/base/frame.h"

/* A frame's place in its stream, in sequence numbers. */
struct re_stretch {
    uint32_t begin;
    uint32_t end;
    bool ordered; /* it has data, or ends the stream */
};

/* It has a whole TCP header, and is no later fragment. */
bool re_is_tcp(const struct re_layout *layout);

/* In the circle of sequence numbers. */
bool re_tcp_precedes(uint32_t one, uint32_t other);

/* These three are for frames that are TCP. */
bool re_tcp_opens_or_ends(const struct re_frame *frame, const struct re_layout *layout);
uint32_t re_tcp_acknowledged(const struct re_frame *frame, const struct re_layout *layout);
struct re_stretch re_tcp_stretch(const struct re_frame *frame, const struct re_layout *layout);

/*
 * Both are whole TCP packets of one flow, without IP options, whose headers up to TCP's differ
 * only in lengths, checksums and IPv4's identifier.
 */
bool re_tcp_same_way(const struct re_frame *one, const struct re_layout *one_layout,
                     const struct re_frame *other, const struct re_layout *other_layout);

/*
 * They take the same way, and their TCP headers differ only as those of one frame's segments do: in
 * sequence numbers, checksums, PSH and FIN.
 */
bool re_tcp_alike(const struct re_frame *one, const struct re_layout *one_layout,
                  const struct re_frame *other, const struct re_layout *other_layout);

/* Both are pure acks, and the newer says all that the older does. */
bool re_tcp_supersedes(const struct re_frame *newer, const struct re_layout *newer_layout,
                       const struct re_frame *older, const struct re_layout *older_layout);

#endif
