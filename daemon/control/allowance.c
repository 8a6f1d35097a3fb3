#include "daemon/control/allowance.h"

void allowance_charge(struct allowance *allowance, uint64_t bytes, uint64_t now_ms)
{
    uint64_t now = now_ms * ALLOWANCE_BYTES_PER_MS;

    if (allowance->repaid < now)
        allowance->repaid = now;
    allowance->repaid += bytes;
}

bool allowance_exceeded(const struct allowance *allowance, uint64_t now_ms)
{
    return allowance->repaid > now_ms * ALLOWANCE_BYTES_PER_MS + ALLOWANCE_BYTES;
}
