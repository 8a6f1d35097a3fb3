#include "tests/sim/chance.h"

#include <endian.h>

#include "libre/base/util.h"

enum {
    ROW = 48,
    SERIAL_DIGITS = 8,
    WORDS = 512,
    RECORD = 24,
    STRETCH_MAX = 24000,
};

/* Steele, Lea and Flood's SplitMix64. */
uint64_t chance_next(struct chance *chance)
{
    uint64_t value = chance->state += UINT64_C(0x9e3779b97f4a7c15);

    value = (value ^ value >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    value = (value ^ value >> 27) * UINT64_C(0x94d049bb133111eb);
    return value ^ value >> 31;
}

size_t chance_between(struct chance *chance, size_t low, size_t high)
{
    return low + (size_t)((chance_next(chance) >> 32) * (high - low + 1) >> 32);
}

bool chance_of(struct chance *chance, double probability)
{
    return probability > 0 && (double)(chance_next(chance) >> 32) < probability * 0x1p32;
}

void chance_noise(struct chance *chance, uint8_t *bytes, size_t length)
{
    uint64_t word;

    for (; length >= sizeof word; bytes += sizeof word, length -= sizeof word) {
        word = htole64(chance_next(chance));
        memcpy(bytes, &word, sizeof word);
    }
    word = htole64(chance_next(chance));
    memcpy(bytes, &word, length);
}

void chance_text(struct chance *chance, uint8_t *bytes, size_t length)
{
    for (size_t at = 0; at < length;) {
        struct chance spelling = {chance_between(chance, 0, WORDS)};
        uint64_t letters = chance_next(&spelling);

        for (size_t left = 2 + letters % 8; left > 0 && at < length; left--, letters /= 26)
            bytes[at++] = (uint8_t)('a' + letters % 26);
        if (at < length)
            bytes[at++] = ' ';
    }
}

static void repeat(uint8_t *bytes, size_t length, size_t distance)
{
    for (size_t i = 0; i < length; i++)
        bytes[i] = *(bytes + i - distance);
}

void chance_rows(struct chance *chance, uint8_t *bytes, size_t length, size_t width)
{
    size_t first = RE_MIN(width, length);
    size_t serial = chance_between(chance, 0, UINT16_MAX);

    chance_text(&(struct chance){width}, bytes, first);
    repeat(bytes + first, length - first, width);
    for (size_t row = 0; row + SERIAL_DIGITS <= length; row += width)
        for (size_t digit = SERIAL_DIGITS, rest = serial++; digit-- > 0; rest /= 10)
            bytes[row + digit] = (uint8_t)('0' + rest % 10);
}

static void records(struct chance *chance, uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        bytes[i] = i % RECORD < 3 ? (uint8_t)chance_next(chance) : (uint8_t)(i % RECORD % 5);
}

void chance_mixture(struct chance *chance, uint8_t *bytes, size_t length)
{
    for (size_t at = 0, stretch; at < length; at += stretch) {
        size_t kind = at == 0 ? 0 : chance_between(chance, 0, 9);

        stretch = chance_between(chance, 100, kind < 7 ? STRETCH_MAX : STRETCH_MAX / 8);
        stretch = RE_MIN(stretch, length - at);
        if (kind < 3)
            chance_noise(chance, bytes + at, stretch);
        else if (kind < 5)
            chance_text(chance, bytes + at, stretch);
        else if (kind == 5)
            chance_rows(chance, bytes + at, stretch, chance_between(chance, 1, 3) * ROW);
        else if (kind == 6)
            repeat(bytes + at, stretch, chance_between(chance, 1, at));
        else if (kind == 7)
            records(chance, bytes + at, stretch);
        else
            repeat(bytes + at, stretch, kind == 8 ? 1 : chance_between(chance, 2, 70));
    }
}
