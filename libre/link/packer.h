/* Packs records end to end into the bodies of datagrams. */
#ifndef LIBRE_LINK_PACKER_H
#define LIBRE_LINK_PACKER_H

#include "libre/link/courier.h"

/* A slice that leaves a datagram at a time, as the line has room, with others in between. */
struct re_trickle {
    size_t total;
    size_t offset;
    size_t index; /* datagrams that have left since it began */
    enum re_cargo cargo;
    uint8_t dscp;
    uint8_t bytes[RE_SLICE_MAX];
};

/* Begin with zeros and a courier, and set a size. Sizes are those of sealed datagrams. */
struct re_packer {
    struct re_courier *courier;
    struct re_writer writer;
    bool has_slice;
    bool has_notice;
    enum re_cargo cargo; /* of the slices that are added next */
    uint8_t dscp;
    size_t largest; /* of the datagrams with slices in them; the owner resets it */
    uint8_t body[RE_DATAGRAM_MAX - RE_DATAGRAM_OVERHEAD];
    struct re_trickle trickle;
};

void re_packer_set_size(struct re_packer *packer, size_t size);

/* Slices share a datagram only if they agree in both. */
void re_packer_set_kind(struct re_packer *packer, enum re_cargo cargo, uint8_t dscp);

/* Returns the slice's length. Without `may_span`, a slice that can have one datagram gets one. */
size_t re_packer_add_slice(struct re_packer *packer, const struct re_bytes *parts, size_t count,
                           bool may_span);

/* The same, but only keeps a copy. The last such slice must have been finished. */
size_t re_packer_keep_slice(struct re_packer *packer, const struct re_bytes *parts, size_t count);
bool re_packer_is_trickling(const struct re_packer *packer);

/* More datagrams may come between the kept slice's. Once not, it has to be finished first. */
bool re_packer_may_interleave(const struct re_packer *packer);

/* These add the kept slice's next fragment, and all that are left. Both change the kind. */
void re_packer_trickle(struct re_packer *packer);
void re_packer_finish(struct re_packer *packer);

/* For a value of up to RE_FEEDBACK_MAX bytes. Any record may finish the kept slice first. */
bool re_packer_has_room(const struct re_packer *packer, size_t length);
void re_packer_add_record(struct re_packer *packer, enum re_record type, struct re_bytes value);

/* For a value of up to RE_NOTICE_MAX bytes. Its datagram is sent again if it is lost. */
void re_packer_add_notice(struct re_packer *packer, enum re_record type, struct re_bytes value);

/*
 * Sends the record in a datagram of its own, padded to `size` if it is smaller, and in no batch: a
 * hop can drop a batch whole, or pass one whose datagrams it would drop singly.
 */
void re_packer_send_alone(struct re_packer *packer, enum re_record type, struct re_bytes value,
                          size_t size);
void re_packer_flush(struct re_packer *packer);

#endif
