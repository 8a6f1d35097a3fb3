/* The receiver's side of receipts: which datagrams have come, and which it still awaits. */
#ifndef LIBRE_PACE_WITNESS_H
#define LIBRE_PACE_WITNESS_H

#include "libre/base/seen.h"
#include "libre/pace/receipt.h"

enum {
    RE_WITNESS_GAPS = 64,
    RE_WITNESS_LATE = 12,
};

/* Numbers have the session's serial above the 32 bits of the counter. */
struct re_sighting {
    uint64_t number;
    uint16_t tag;
    bool marked;
};

struct re_gap {
    uint64_t end;
    re_time due; /* when it is given up */
};

struct re_late {
    struct re_range range;
    unsigned repeats; /* receipts that have yet to list it */
};

/* Begin with zeros. */
struct re_witness {
    struct re_seen seen;
    re_time arrived; /* the newest */
    uint8_t marks;
    uint64_t listed[2]; /* `seen.next` at the last receipt, and at the one before */

    uint64_t awaited;
    size_t first_gap;
    size_t gap_count;
    struct re_gap gaps[RE_WITNESS_GAPS];

    size_t late_count;
    struct re_late late[RE_WITNESS_LATE]; /* datagrams that filled a gap, descending */
    uint16_t tags[RE_REPLAY_WINDOW];
};

/* A gap is awaited for `patience`. Returns true if the sender should hear of this one at once. */
bool re_witness_note(struct re_witness *witness, struct re_sighting sighting, re_time patience,
                     re_time now);

/* More datagrams might not fit the next receipt. */
bool re_witness_is_full(const struct re_witness *witness);

/* After any datagram has been noted. */
void re_witness_testify(struct re_witness *witness, struct re_receipt *receipt);

/* The sender will resend nothing below this number. */
void re_witness_give_up(struct re_witness *witness, uint64_t number);

/* The lowest number that may still come. */
uint64_t re_witness_awaited(struct re_witness *witness, re_time now);

#endif
