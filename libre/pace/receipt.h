/* A receipt: which datagrams have arrived, when the newest did, and proof of it. */
#ifndef LIBRE_PACE_RECEIPT_H
#define LIBRE_PACE_RECEIPT_H

#include "libre/base/protocol.h"
#include "libre/base/wire.h"

struct re_range {
    uint64_t begin;
    uint64_t end;
};

struct re_receipt {
    uint32_t arrived; /* the newest datagram, in microseconds on the receiver's clock */
    re_time held;     /* from then until the receipt left, in whole milliseconds */
    uint16_t proof;   /* the sum of the tags of all datagrams listed */
    uint8_t marks;    /* how many came with ECN's mark, modulo 2^8 */
    size_t complete;  /* between so many of the first ranges, all else is missing */
    size_t count;
    struct re_range ranges[RE_RECEIPT_RANGES]; /* counters, descending, and none empty */
};

/* What a datagram adds to a proof. Only one who has seen the datagram can know it. */
uint16_t re_receipt_tag(struct re_bytes datagram);

/* Whether a receipt for so many datagrams, of this cost on the underlay, is sure to come soon. */
bool re_receipt_is_prompt(size_t datagrams, size_t cost);

void re_receipt_write(struct re_writer *writer, const struct re_receipt *receipt);

/* Sets `held` in a written receipt that leaves now. */
void re_receipt_stamp(uint8_t *value, re_time now);

bool re_receipt_read(struct re_bytes value, struct re_receipt *receipt);

#endif
