/*
 * The rate limit of a control connection. Each line, and each TLS record with its length, is
 * charged to an allowance that refills with time.
 */
#ifndef DAEMON_CONTROL_ALLOWANCE_H
#define DAEMON_CONTROL_ALLOWANCE_H

#include <stdbool.h>
#include <stdint.h>

enum {
    ALLOWANCE_BYTES = 48 << 20,
    ALLOWANCE_BYTES_PER_MS = 6 << 10,
    ALLOWANCE_ITEM_BYTES = 2048, /* what a line or a record costs beside its length */
};

/* All zero is a full allowance. */
struct allowance {
    uint64_t repaid; /* when it is full again, in milliseconds times ALLOWANCE_BYTES_PER_MS */
};

void allowance_charge(struct allowance *allowance, uint64_t bytes, uint64_t now_ms);
bool allowance_exceeded(const struct allowance *allowance, uint64_t now_ms);

#endif
