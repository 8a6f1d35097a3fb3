/*
 * What the index holds. Chunks at anchors serve most data. But rows of digits have no anchors, and
 * rows that differ in a few bytes have the same chunks, or are covered by runs before they are
 * sampled. Where a page is left without entries like that, it gets landmarks.
 */
#define XXH_INLINE_ALL
#include <xxhash.h>

#include "libre/codec/matcher_parts.h"
#include "libre/sample/wide.h"

enum {
    USUAL_CHUNK = 64,
    LEARNING_WINDOW = 32768,
    /* Of the wide anchors that may begin a landmark. A survey tries all, and a grain gets one. */
    LANDMARK_PERIOD = 64,
    LANDMARK_REACH = RE_INDEX_GRAIN / 2,
    PAGE_GRAINS = RE_PAGE_SIZE / RE_INDEX_GRAIN,
};

static uint64_t hash_chunk(const struct re_matcher *matcher, const uint8_t *chunk)
{
    uint32_t size = matcher->sampling.settings->chunk_size;

    if (size == USUAL_CHUNK) /* a constant length lets the compiler unroll the hash */
        return XXH3_64bits_withSeed(chunk, USUAL_CHUNK, matcher->seed);
    return XXH3_64bits_withSeed(chunk, size, matcher->seed);
}

/* XXH3 with a seed is slow to start on more than 240 bytes, so each half seeds the next. */
static uint64_t hash_landmark(const struct re_matcher *matcher, const uint8_t *landmark)
{
    const size_t half = RE_LANDMARK_SIZE / 2;

    return XXH3_64bits_withSeed(landmark + half, half,
                                XXH3_64bits_withSeed(landmark, half, matcher->seed));
}

static void append(const struct re_matcher *matcher, struct re_clues *clues, uint64_t hash)
{
    clues->hashes[clues->count++] = hash;
    __builtin_prefetch(re_index_bucket(&matcher->history->index, hash));
}

void re_gather_chunks(const struct re_matcher *matcher, const struct re_excerpt *window,
                      struct re_clues *clues)
{
    uint32_t *offset = clues->offsets + clues->count;

    for (size_t left = re_sample(&matcher->sampling, window, offset); left > 0; left--)
        append(matcher, clues, hash_chunk(matcher, window->payload + *offset++));
}

void re_gather_landmarks(const struct re_matcher *matcher, const struct re_excerpt *window,
                         size_t room, struct re_clues *clues)
{
    const struct re_anchor_search search = {window->payload, window->begin, window->end,
                                            re_anchor_threshold(LANDMARK_PERIOD)};
    uint32_t *offset = clues->offsets + clues->count;

    for (size_t left = re_wide_anchors(&search, offset, room); left > 0; left--)
        append(matcher, clues, hash_landmark(matcher, window->payload + *offset++));
}

static void enter(struct re_history *history, uint32_t page, const struct re_clues *clues)
{
    for (size_t i = 0; i < clues->count; i++)
        re_history_index(history, clues->hashes[i], re_position(page, clues->offsets[i]));
}

/* Judges the stretches of a page that end within (begin, end]. */
static void set_landmarks(const struct re_matcher *matcher, uint32_t page, uint32_t begin,
                          uint32_t end)
{
    struct re_history *history = matcher->history;
    /* Longer than the gaps that the sampler leaves on purpose. */
    uint32_t stretch = matcher->sampling.density.noise_stride * RE_INDEX_GRAIN;
    uint32_t offsets[PAGE_GRAINS];
    uint64_t hashes[PAGE_GRAINS];
    struct re_clues clues = {offsets, hashes, 0};

    if (!re_has_landmarks(matcher->sampling.settings))
        return;
    for (uint32_t at = begin - begin % stretch; at + stretch <= end; at += stretch) {
        if (re_history_is_indexed(history, re_position(page, at), stretch))
            continue;
        for (uint32_t grain = at; grain < at + stretch; grain += RE_INDEX_GRAIN) {
            const struct re_excerpt window = {history->pages[page], end, grain,
                                              grain + LANDMARK_REACH};

            re_gather_landmarks(matcher, &window, 1, &clues);
        }
    }
    enter(history, page, &clues);
    for (size_t i = 0; re_history_origin(history, page)->serial == 0 && i < clues.count; i++)
        re_history_note_new(history, hashes[i]);
}

void re_match_complete(const struct re_matcher *matcher, const struct re_extent *extent)
{
    uint32_t begin = re_offset_of(extent->position);
    uint32_t first = re_extent_first(extent);

    set_landmarks(matcher, re_page_of(extent->position), begin, begin + first);
    if (first < extent->length)
        set_landmarks(matcher, extent->next_page, 0, extent->length - first);
}

void re_match_learn(const struct re_matcher *matcher, uint32_t page, struct re_plan *plan)
{
    struct re_history *history = matcher->history;
    uint32_t length = re_history_origin(history, page)->length;
    uint32_t places = length - RE_MIN(length, matcher->sampling.settings->chunk_size - 1);

    plan->anchor_count = 0;
    for (uint32_t at = 0; at < places; at += LEARNING_WINDOW) {
        const struct re_excerpt window = {history->pages[page], length, at,
                                          RE_MIN(at + LEARNING_WINDOW, places)};
        struct re_clues clues = {plan->anchors, plan->hashes, 0};

        re_gather_chunks(matcher, &window, &clues);
        enter(history, page, &clues);
    }
    set_landmarks(matcher, page, 0, length);
}
