/* Packs records end to end into the bodies of datagrams. */
#ifndef LIBRE_LINK_PACKER_H
#define LIBRE_LINK_PACKER_H

#include "libre/base/protocol.h"
#include "libre/base/wire.h"

/* Takes each finished body, to be sealed with the next counter. */
struct re_output {
    void (*emit)(void *context, struct re_bytes body);
    void *context;
    /* The next datagram must not be batched with the last. May be NULL. */
    void (*separate)(void *context);
};

/* Begin with zeros and an output, and set a size. Sizes are those of sealed datagrams. */
struct re_packer {
    struct re_output output;
    struct re_writer writer;
    bool has_slice;
    size_t largest; /* of the datagrams with slices in them; the owner resets it */
    uint8_t body[RE_DATAGRAM_MAX - RE_DATAGRAM_OVERHEAD];
};

void re_packer_set_size(struct re_packer *packer, size_t size);

/* Returns the slice's length. Without `may_span`, a slice that can have one datagram gets one. */
size_t re_packer_add_slice(struct re_packer *packer, const struct re_bytes *parts, size_t count,
                           bool may_span);

/* For a value of up to RE_FEEDBACK_MAX bytes. */
bool re_packer_has_room(const struct re_packer *packer, size_t length);
void re_packer_add_record(struct re_packer *packer, enum re_record type, struct re_bytes value);

/*
 * Sends the record in a datagram of its own, padded to `size` if it is smaller, and in no batch: a
 * hop can drop a batch whole, or pass one whose datagrams it would drop singly.
 */
void re_packer_send_alone(struct re_packer *packer, enum re_record type, struct re_bytes value,
                          size_t size);
void re_packer_flush(struct re_packer *packer);

#endif
