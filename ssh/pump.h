/* Copies one descriptor to another as it is, and passes on the end of either. */
#ifndef SSH_PUMP_H
#define SSH_PUMP_H

#include "ssh/file.h"
#include "ssh/waiter.h"

struct pump {
    struct file from;
    struct file to;
    struct fifo bytes;
    uint64_t taken;
    bool keeps_open; /* `to` outlasts the end of `from` */
    bool reads;
    bool writes;
};

/* Takes over both files, also if it fails. It neither reads nor writes until it is told to. */
bool pump_open(struct pump *pump, struct file from, struct file to);
void pump_close(struct pump *pump);

/* Call them before and after each wait. A failure leaves errno set, and `to` open. */
void pump_watch(const struct pump *pump, struct waiter *waiter);
bool pump_work(struct pump *pump, const struct waiter *waiter);

bool pump_is_done(const struct pump *pump);

#endif
