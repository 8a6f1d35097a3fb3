/* What the matcher's files share. */
#ifndef LIBRE_CODEC_MATCHER_PARTS_H
#define LIBRE_CODEC_MATCHER_PARTS_H

#include <assert.h>

#include "libre/base/util.h"
#include "libre/codec/matcher.h"

enum {
    /* Of a landmark. It is longer than a chunk, so that it tells similar rows apart. */
    RE_LANDMARK_SIZE = 256,
    RE_TRUSTED_RUN = 1024, /* a long run: a shorter one may well lie in the wrong row */
    RE_SURVEY_SIZE = 1024, /* bytes in doubt that call for a survey */
};

static_assert((int)RE_LANDMARK_SIZE >= (int)RE_CHUNK_MAX, "a chunk fits where a landmark does");

/* Places in a payload, and the hashes under which the index would hold what begins there. */
struct re_clues {
    uint32_t *offsets;
    uint64_t *hashes;
    size_t count;
};

/* How far a run may grow from its place in a payload, and how far it must grow ahead. */
struct re_growth {
    uint32_t back;
    uint32_t ahead;
    uint32_t least;
};

/* The surveys of one payload. */
struct re_survey {
    const struct re_matcher *matcher;
    struct re_bytes payload;
    uint32_t *credit; /* the flow's; NULL if there are to be none */
    uint32_t trusted; /* the end of the last long run */
    uint32_t passed;  /* where doubt begins: there, or at the end of the last survey */
};

/* The published methods know neither landmarks nor surveys. */
static inline bool re_has_landmarks(const struct re_settings *settings)
{
    return settings->runs && settings->sampler == RE_SAMPLER_TEXTINESS && !settings->text_bypass;
}

/* The length of the common suffix of what lies before two places. */
static inline uint32_t re_match_back(const uint8_t *left, const uint8_t *right, uint32_t limit)
{
    uint32_t back = 0;

    for (; back + sizeof(uint64_t) <= limit; back += sizeof(uint64_t)) {
        size_t before = back + sizeof(uint64_t);
        uint64_t differing = re_load64_little(left - before) ^ re_load64_little(right - before);

        if (differing != 0)
            return back + (uint32_t)__builtin_clzll(differing) / 8;
    }
    while (back < limit && *(left - back - 1) == *(right - back - 1))
        back++;
    return back;
}

/* The run around `offset` that equals the history around `position`, which `span` shows. */
static inline struct re_run re_match_grow(const struct re_kernels *kernels, const uint8_t *payload,
                                          uint32_t offset, uint32_t position, struct re_span span,
                                          struct re_growth growth)
{
    const uint8_t *here = payload + offset;
    uint32_t ahead = (uint32_t)kernels->match(here, span.at, RE_MIN(growth.ahead, span.after));
    uint32_t back;

    if (ahead < growth.least)
        return (struct re_run){0};
    back = re_match_back(here, span.at, RE_MIN(growth.back, span.before));
    return (struct re_run){
        .offset = offset - back, .length = back + ahead, .source = position - back};
}

/* Each appends what begins in the window, and prefetches its buckets. */
void re_gather_chunks(const struct re_matcher *matcher, const struct re_excerpt *window,
                      struct re_clues *clues);
void re_gather_landmarks(const struct re_matcher *matcher, const struct re_excerpt *window,
                         size_t room, struct re_clues *clues);

/* Without `hints` there are no surveys. */
struct re_survey re_survey_begin(const struct re_matcher *matcher, struct re_bytes payload,
                                 struct re_flow_hints *hints);
void re_survey_trust(struct re_survey *survey, const struct re_run *long_run);

static inline bool re_survey_is_affordable(const struct re_survey *survey)
{
    return survey->credit != NULL && *survey->credit >= RE_SURVEY_SIZE;
}

/* With the plan made up to `end`. */
static inline bool re_survey_is_due(const struct re_survey *survey, uint32_t end)
{
    return (end >= survey->passed + RE_SURVEY_SIZE ||
            end + RE_LANDMARK_SIZE >= survey->payload.length) &&
           re_survey_is_affordable(survey);
}

/* A long run through the doubtful bytes before `end`, or else an empty one. */
struct re_run re_survey(struct re_survey *survey, uint32_t end);

#endif
