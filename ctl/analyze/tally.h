/* Bytes before and after, by key, in constant memory: when it is full, light keys give way. */
#ifndef CTL_ANALYZE_TALLY_H
#define CTL_ANALYZE_TALLY_H

#include "libre/base/frame.h"

enum {
    TALLY_SETS = 2048,
    TALLY_WAYS = 8,
};

struct amount {
    uint64_t plain_bytes;
    uint64_t output_bytes;
};

struct tally_row {
    struct re_flow_key key;
    struct amount amount;
};

/* Begin with zeros. */
struct tally {
    struct tally_row sets[TALLY_SETS][TALLY_WAYS];
};

void amount_add(struct amount *sum, struct amount more);

void tally_add(struct tally *tally, const struct re_flow_key *key, struct amount amount);

/* Copies the rows with the most plain bytes, the heaviest first, and returns how many. */
size_t tally_heaviest(const struct tally *tally, struct tally_row *rows, size_t room);

#endif
