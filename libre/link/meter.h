/*
 * A few bytes can stand for 64 KB of decoding, or for a thousand packets. The meter charges a peer
 * for such work in processor time, at fixed prices. Time that passes pays the debt off, and so do
 * the peer's bytes on the wire, as far as they would have caused the work in any tunnel.
 */
#ifndef LIBRE_LINK_METER_H
#define LIBRE_LINK_METER_H

#include "libre/base/frame.h"

/* Prices and limits, in nanoseconds. */
enum {
    RE_PRICE_PACKET = 4000,                     /* a record, or a write to the device */
    RE_PRICE_TINY_SEGMENT = 500,                /* that the kernel may have to cut from its frame */
    RE_PRICE_KILOBYTE = 320,                    /* that is made out of fewer bytes */
    RE_CREDIT_WIRE_BYTE = RE_PRICE_PACKET / 32, /* no honest packet is smaller */
    RE_DEBT_MAX = 84000000,
};

/* Those are about what the work costs. These factors leave others the rest of a shared thread. */
enum {
    RE_SHARED_EXPANSION = 8,
    RE_SHARED_SEGMENTS = 4,
};

/* Begin with zeros. */
struct re_meter {
    bool shared; /* other peers wait for the same thread; the owner sets it */
    re_time reckoned;
    uint64_t debt;
};

/* For each datagram, before the work that it causes. */
void re_meter_credit(struct re_meter *meter, size_t wire_bytes, re_time now);

void re_meter_charge_record(struct re_meter *meter, uint64_t expanded_bytes);

/* For the packets of a frame beyond the first. `tso` says that the device takes it whole. */
void re_meter_charge_segments(struct re_meter *meter, const struct re_frame *frame,
                              const struct re_layout *layout, bool tso);

/* No more work may begin. */
bool re_meter_is_spent(const struct re_meter *meter);

#endif
