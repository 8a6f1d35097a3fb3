/* A second reading of the records, which knows what a receiver has to make of them. */
#ifndef TESTS_SIM_CENSUS_H
#define TESTS_SIM_CENSUS_H

#include "libre/base/protocol.h"
#include "libre/base/wire.h"

enum {
    CENSUS_SETS = 512,
    CENSUS_WAYS = 8,
};

struct census_slice {
    uint64_t first; /* the number of the datagram in which it begins */
    size_t missing;
};

/* Begin with zeros. */
struct census {
    uint64_t slices;  /* of which it has seen every part */
    uint64_t records; /* other than probes and echoes, which an idle link sends too */
    uint64_t notices; /* keeps, recalls and answers */
    struct census_slice unfinished[CENSUS_SETS][CENSUS_WAYS];
};

/* Takes each datagram's body once at most, in any order. */
void census_take(struct census *census, struct re_bytes body, uint64_t number);

#endif
