#include "libre/sample/sampler.h"

#include "libre/base/util.h"

enum {
    BLOCK = 1024, /* bytes that share one textiness */
    ZERO_SHARE = 32,
    NOISE_PERIOD = 256,
    NOISE_FACTOR = 16, /* over a period that the settings name */
    /* Data in which every place is an anchor must not cost much more than any other. */
    SURPLUS_FACTOR = 3,
    SURPLUS = 4,
};

enum content {
    STRUCTURED,
    BINARY,
    NOISE,
    MIXED,
    TEXT,
    CONTENTS,
};

/* In percent, the textiness at which each kind of content ends. */
static const size_t content_ends[CONTENTS] = {10, 30, 50, 90, 101};
static const size_t paper_ends[CONTENTS] = {20, 30, 50, 80, 101};

static const uint32_t paper_periods[CONTENTS] = {8, 16, 50, 16, 8};

static enum content content_of(const size_t *ends, struct re_census census, size_t length)
{
    enum content content = STRUCTURED;

    while (census.text * 100 >= ends[content] * length)
        content++;
    return content;
}

bool re_is_noise(struct re_census census, size_t length)
{
    return length > 0 && content_of(content_ends, census, length) == NOISE &&
           census.zeros * ZERO_SHARE < length;
}

static uint32_t period_of(const struct re_sampling *sampling, struct re_census census,
                          size_t length)
{
    const struct re_settings *settings = sampling->settings;
    uint32_t dense = settings->period != 0 ? settings->period : sampling->density.text_period;
    enum content content = content_of(content_ends, census, length);

    if (settings->sampler == RE_SAMPLER_TEXTINESS_PAPER)
        return paper_periods[content_of(paper_ends, census, length)];
    if (re_is_noise(census, length))
        return settings->period != 0 ? NOISE_FACTOR * dense : NOISE_PERIOD;
    return content == TEXT || content == STRUCTURED ? dense : 2 * dense;
}

static size_t sample_block(const struct re_sampling *sampling, const struct re_excerpt *block,
                           struct re_census census, uint32_t *anchors)
{
    const struct re_settings *settings = sampling->settings;
    size_t length = RE_MIN(BLOCK, block->length);
    struct re_anchor_search search = {block->payload, block->begin, block->end, 0};
    uint32_t period;

    if (settings->text_bypass && content_of(content_ends, census, length) != TEXT)
        return 0;
    if (settings->sampler > RE_SAMPLER_TEXTINESS_PAPER)
        return re_classic_sample(settings, block, anchors);
    period = period_of(sampling, census, length);
    search.threshold = re_anchor_threshold(period);
    return sampling->kernels->anchors(&search, anchors, SURPLUS_FACTOR * BLOCK / period + SURPLUS);
}

/* The content decides, so that a copy at another offset does not skip the same blocks each time. */
static size_t blocks_to_skip(const struct re_sampling *sampling, struct re_census census)
{
    const struct re_density *density = &sampling->density;
    uint32_t stride = re_is_noise(census, BLOCK) ? density->noise_stride : density->text_stride;

    if (sampling->settings->sampler != RE_SAMPLER_TEXTINESS || sampling->settings->period != 0)
        return 0;
    return census.text % (2 * stride - 1);
}

size_t re_sample(const struct re_sampling *sampling, const struct re_excerpt *window,
                 uint32_t *anchors)
{
    const struct re_settings *settings = sampling->settings;
    size_t length = RE_MIN(BLOCK, window->length);
    struct re_excerpt block = *window;
    size_t count = 0;

    if (settings->sampler > RE_SAMPLER_TEXTINESS_PAPER && !settings->text_bypass)
        return re_classic_sample(settings, window, anchors);
    while (block.begin < window->end) {
        const uint8_t *first = block.payload + RE_MIN(block.begin, block.length - length);
        struct re_census census = sampling->kernels->census(first, length);

        block.end = RE_MIN(block.begin + BLOCK, window->end);
        count += sample_block(sampling, &block, census, anchors + count);
        block.begin += BLOCK * (1 + blocks_to_skip(sampling, census));
    }
    return count;
}
