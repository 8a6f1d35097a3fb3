#include "ctl/analyze/tally.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "libre/base/util.h"

void amount_add(struct amount *sum, struct amount more)
{
    sum->plain_bytes += more.plain_bytes;
    sum->output_bytes += more.output_bytes;
}

static bool is_lighter(const struct tally_row *one, const struct tally_row *other)
{
    return one->amount.plain_bytes < other->amount.plain_bytes;
}

void tally_add(struct tally *tally, const struct re_flow_key *key, struct amount amount)
{
    struct tally_row *set = tally->sets[XXH3_64bits(key, sizeof *key) % TALLY_SETS];
    struct tally_row *lightest = set;

    for (struct tally_row *row = set; row < set + TALLY_WAYS; row++) {
        if (memcmp(&row->key, key, sizeof *key) == 0) {
            amount_add(&row->amount, amount);
            return;
        }
        if (is_lighter(row, lightest))
            lightest = row;
    }
    if (amount.plain_bytes > 0)
        *lightest = (struct tally_row){*key, amount};
}

size_t tally_heaviest(const struct tally *tally, struct tally_row *rows, size_t room)
{
    size_t count = 0;

    for (size_t i = 0; i < (size_t)TALLY_SETS * TALLY_WAYS; i++) {
        const struct tally_row *row = &tally->sets[i / TALLY_WAYS][i % TALLY_WAYS];
        size_t place = count;

        if (row->amount.plain_bytes == 0)
            continue;
        for (; place > 0 && is_lighter(&rows[place - 1], row); place--) {
            if (place < room)
                rows[place] = rows[place - 1];
        }
        if (place < room)
            rows[place] = *row;
        count = RE_MIN(count + 1, room);
    }
    return count;
}
