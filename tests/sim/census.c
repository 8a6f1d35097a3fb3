#include "tests/sim/census.h"

#include "libre/base/util.h"

/* Sessions count alike, so a place can be taken. The oldest slice gives way if all are. */
static struct census_slice *find_slice(struct census *census, uint64_t first, size_t total)
{
    struct census_slice *set = census->unfinished[first % RE_COUNT(census->unfinished)];
    struct census_slice *oldest = set;

    for (struct census_slice *slice = set; slice < set + CENSUS_WAYS; slice++) {
        if (slice->first == first && slice->missing > 0)
            return slice;
        if (slice->first < oldest->first)
            oldest = slice;
    }
    *oldest = (struct census_slice){first, total};
    return oldest;
}

static void take_fragment(struct census *census, struct re_reader *reader, uint64_t number)
{
    uint64_t first = number - re_read_fixed(reader, 1);
    size_t total = (size_t)re_read_fixed(reader, 2);
    size_t rest = total - (size_t)re_read_fixed(reader, 2);
    size_t length = re_read_bytes(reader, RE_MIN(rest, reader->left)).length;

    /* One that is whole may begin in the same datagram as another. */
    if (length < total) {
        struct census_slice *slice = find_slice(census, first, total);

        slice->missing -= length;
        if (slice->missing > 0)
            return;
    }
    census->slices++;
}

void census_take(struct census *census, struct re_bytes body, uint64_t number)
{
    struct re_reader reader = re_reader(body.data, body.length);

    for (uint64_t type; (type = re_read_fixed(&reader, 1)) != RE_RECORD_PADDING;) {
        census->records += type != RE_RECORD_PROBE && type != RE_RECORD_ECHO;
        census->notices += type >= RE_RECORD_KEEP && type <= RE_RECORD_ANSWER;
        census->slices += type == RE_RECORD_SLICE;
        if (type == RE_RECORD_FRAGMENT)
            take_fragment(census, &reader, number);
        else
            re_read_bytes(&reader, re_read_size(&reader, RE_DATAGRAM_MAX));
    }
}
