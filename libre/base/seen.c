#include "libre/base/seen.h"

#include "libre/base/util.h"

enum {
    WORD_BITS = 64,
    WORDS = RE_REPLAY_WINDOW / WORD_BITS + 1,
};

uint64_t re_seen_oldest(const struct re_seen *seen)
{
    return seen->next - RE_MIN(seen->next, RE_REPLAY_WINDOW);
}

bool re_seen_is_new(const struct re_seen *seen, uint64_t number)
{
    return number >= seen->next ||
           (number >= re_seen_oldest(seen) &&
            (seen->words[number / WORD_BITS % WORDS] >> number % WORD_BITS & 1) == 0);
}

void re_seen_add(struct re_seen *seen, uint64_t number)
{
    uint64_t unused = (seen->next + WORD_BITS - 1) / WORD_BITS;

    if (number < re_seen_oldest(seen))
        return;
    for (uint64_t word = unused; word <= number / WORD_BITS && word < unused + WORDS; word++)
        seen->words[word % WORDS] = 0;
    seen->words[number / WORD_BITS % WORDS] |= UINT64_C(1) << number % WORD_BITS;
    seen->next = RE_MAX(seen->next, number + 1);
}

uint64_t re_seen_find(const struct re_seen *seen, uint64_t number, bool wanted)
{
    number = RE_MAX(number, re_seen_oldest(seen));
    while (number < seen->next) {
        uint64_t word = seen->words[number / WORD_BITS % WORDS];
        uint64_t bits = (wanted ? word : ~word) >> number % WORD_BITS;

        if (bits != 0)
            return RE_MIN(number + (uint64_t)__builtin_ctzll(bits), seen->next);
        number += WORD_BITS - number % WORD_BITS;
    }
    return seen->next;
}

uint64_t re_seen_find_back(const struct re_seen *seen, uint64_t end, uint64_t lowest, bool wanted)
{
    while (end > lowest) {
        uint64_t place = (end - 1) % WORD_BITS;
        uint64_t word = seen->words[(end - 1) / WORD_BITS % WORDS];
        uint64_t bits = (wanted ? word : ~word) << (WORD_BITS - 1 - place);

        if (bits != 0)
            return RE_MAX(end - (uint64_t)__builtin_clzll(bits), lowest);
        end -= place + 1;
    }
    return lowest;
}
