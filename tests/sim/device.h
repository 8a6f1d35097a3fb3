/* A device that judges what libre writes to it, as the kernel behind it would read that. */
#ifndef TESTS_SIM_DEVICE_H
#define TESTS_SIM_DEVICE_H

#include "libre/base/offload.h"
#include "libre/link/meter.h"

struct device {
    bool ethernet;
    bool checksum_offload;
    bool tso;
    uint64_t packets; /* that the kernel has had to handle */
    uint64_t refused; /* frames */
};

/*
 * Takes any frame as the daemon does, and charges `meter`. It aborts if a packet would arrive, its
 * checksum finished, under other addresses or ports than those that were checked.
 */
void device_take(struct device *device, const struct re_frame *frame, struct re_meter *meter);

/* Aborts if there were more packets than so many bytes on the wire and so much time pay for. */
void device_check_work(const struct device *device, uint64_t wire_bytes, re_time duration);

#endif
