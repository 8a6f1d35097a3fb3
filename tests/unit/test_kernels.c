/* Without cmocka, so that it can be cross-compiled alone. */
#include <string.h>
#include <sys/mman.h>

#include "libre/sample/kernels.h"
#include "tests/sim/require.h"

enum {
    SIZE = 1 << 16, /* a multiple of any page size */
    SHORT_MAX = 330,
    ALIGNMENTS = 64,
};

static const size_t long_lengths[] = {511, 512, 1023, 1024, 1025, 4080, 4097, 16385, SIZE - 64};
static const struct re_kernels *const scalar = &re_kernels_scalar;

/* Touching a byte before or after it is a fault. */
static uint8_t *guarded_buffer(void)
{
    uint8_t *bytes = mmap(NULL, 3 * SIZE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    require(bytes != MAP_FAILED && mprotect(bytes + SIZE, SIZE, PROT_READ | PROT_WRITE) == 0,
            "there is memory");
    return bytes + SIZE;
}

static void check_anchors(const struct re_kernels *set, const struct re_anchor_search *search,
                          size_t room)
{
    static uint32_t expected[SIZE + 1];
    static uint32_t found[SIZE + 1];
    size_t count = scalar->anchors(search, expected, room);

    found[room] = UINT32_MAX;
    require(set->anchors(search, found, room) == count &&
                memcmp(found, expected, count * sizeof *found) == 0,
            "the anchors are the scalar ones");
    require(found[room] == UINT32_MAX, "anchors stay within their room");
}

static void check_match(const struct re_kernels *set, const uint8_t *data, uint8_t *copy,
                        size_t length)
{
    size_t step = length <= SHORT_MAX ? 1 : length / 5;

    memcpy(copy, data, length);
    require(set->match(data, copy, length) == length, "equal bytes match to the end");
    for (size_t back = 1; back <= length; back += step) {
        copy[length - back] ^= (uint8_t)(1 << back % 8);
        require(set->match(data, copy, length) == length - back, "a match ends where bytes differ");
    }
}

static void check_stretch(const struct re_kernels *set, const uint8_t *data, uint8_t *copy,
                          size_t length)
{
    struct re_census expected = scalar->census(data, length);
    struct re_census census = set->census(data, length);

    require(census.text == expected.text && census.zeros == expected.zeros,
            "the census is the scalar one");
    require(set->checksum(data, length) == scalar->checksum(data, length),
            "the checksum is the scalar one");
    check_match(set, data, copy, length);
    for (uint32_t period = 1; length >= RE_ANCHOR_WIDTH && period <= 256; period *= 16) {
        struct re_anchor_search search = {data, 0, length - RE_ANCHOR_WIDTH + 1,
                                          re_anchor_threshold(period)};

        check_anchors(set, &search, length);
        search.begin = search.end / 3;
        check_anchors(set, &search, length % 5);
    }
}

static void check_length(const struct re_kernels *set, const uint8_t *data, uint8_t *copy,
                         size_t length, size_t alignments)
{
    for (size_t shift = 0; shift < alignments; shift++)
        check_stretch(set, data + shift, copy + SIZE - length, length);
    check_stretch(set, data + SIZE - length, copy, length);
}

static void check_set(const struct re_kernels *set, uint8_t *data, uint8_t *copy)
{
    /* One value throughout would overflow a count that is kept in bytes. */
    static const int fills[] = {-1, 0, RE_TEXT_FIRST, RE_TEXT_LAST + 1, UINT8_MAX};
    unsigned short seed[3] = {1, 2, 3};

    for (size_t fill = 0; fill < sizeof fills / sizeof *fills; fill++) {
        for (size_t i = 0; i < SIZE; i++)
            data[i] = (uint8_t)(fills[fill] < 0 ? nrand48(seed) >> 16 : fills[fill]);
        for (size_t length = 0; length <= SHORT_MAX; length++)
            check_length(set, data, copy, length, fills[fill] < 0 ? ALIGNMENTS : 1);
        for (size_t i = 0; i < sizeof long_lengths / sizeof *long_lengths; i++)
            check_length(set, data, copy, long_lengths[i], 2);
    }
}

static void check_scalar(void)
{
    static const uint8_t edges[] = {0, 31, 32, 126, 127, 128, 255, 0};
    struct re_census census = scalar->census(edges, sizeof edges);

    require(census.text == 2 && census.zeros == 2, "text is 32 to 126");
    require(scalar->checksum(edges, 0) == UINT64_C(0x2d06800538d394c2), "the checksum is XXH3");
}

int main(void)
{
    const struct re_kernels *sets[RE_KERNEL_SETS];
    size_t count = re_kernels_usable(sets);
    uint8_t *data = guarded_buffer();
    uint8_t *copy = guarded_buffer();

    check_scalar();
    require(sets[0] == re_kernels_best() && sets[count - 1] == scalar, "scalar code comes last");
    for (size_t i = 0; i < count; i++) {
        check_set(sets[i], data, copy);
        printf("[       OK ] %s\n", sets[i]->name);
    }
    return 0;
}
