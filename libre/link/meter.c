#include "libre/link/meter.h"

#include "libre/base/util.h"

enum {
    NANOSECONDS_PER_MICROSECOND = 1000,
    KILOBYTE = 1024,
};

void re_meter_credit(struct re_meter *meter, size_t wire_bytes, re_time now)
{
    re_time passed = RE_MIN(now - RE_MIN(now, meter->reckoned), RE_SECOND);
    uint64_t credit =
        passed * NANOSECONDS_PER_MICROSECOND + (uint64_t)wire_bytes * RE_CREDIT_WIRE_BYTE;

    meter->reckoned = now;
    meter->debt -= RE_MIN(meter->debt, credit);
}

void re_meter_charge_record(struct re_meter *meter, uint64_t expanded_bytes)
{
    uint64_t expansion = expanded_bytes * RE_PRICE_KILOBYTE / KILOBYTE;

    meter->debt += RE_PRICE_PACKET + expansion * (meter->shared ? RE_SHARED_EXPANSION : 1);
}

void re_meter_charge_segments(struct re_meter *meter, const struct re_frame *frame,
                              const struct re_layout *layout, bool tso)
{
    uint64_t price = tso ? RE_PRICE_TINY_SEGMENT : RE_PRICE_PACKET;

    if (tso && frame->offload.segment_size >= RE_SEGMENT_USUAL_MIN)
        return;
    meter->debt +=
        (re_frame_segments(frame, layout) - 1) * price * (meter->shared ? RE_SHARED_SEGMENTS : 1);
}

bool re_meter_is_spent(const struct re_meter *meter)
{
    return meter->debt > RE_DEBT_MAX;
}
