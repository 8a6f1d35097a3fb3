/* How the simulator and the fuzzers state what must hold. */
#ifndef TESTS_SIM_REQUIRE_H
#define TESTS_SIM_REQUIRE_H

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

static inline void require(bool holds, const char *claim)
{
    if (holds)
        return;
    fprintf(stderr, "not true: %s\n", claim);
    abort();
}

#endif
