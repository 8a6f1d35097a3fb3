/*
 * Among similar rows every wrong row matches for a while, and so does the one after it. Such a
 * chain of short runs covers the very anchors that would lead to the true copy. So whatever no long
 * run covers is in doubt, and a survey looks it up again, by landmarks too.
 *
 * New data is all in doubt and has nothing to find, so a flow pays for surveys from a credit, in
 * bytes. It earns that mostly by being a repeat.
 */
#include "libre/codec/matcher_parts.h"

enum {
    PAYLOAD_SHARE = 60, /* of any payload is earned: a survey for each full slice */
    LONG_RUN_SHARE = 8,
    REWARD = 16 * RE_SURVEY_SIZE, /* for a find; a busy thread leaves gaps of that length */
    CREDIT_MAX = 2 * REWARD,
    WINDOW_MAX = RE_SURVEY_SIZE + RE_LANDMARK_SIZE, /* doubt seldom ends just when one is due */
    LANDMARKS_MAX = 64,
    PERIOD_MIN = 32, /* denser anchors find only shorter runs */
};

static void earn(struct re_survey *survey, size_t bytes)
{
    if (survey->credit != NULL)
        *survey->credit = (uint32_t)RE_MIN(*survey->credit + bytes, CREDIT_MAX);
}

struct re_survey re_survey_begin(const struct re_matcher *matcher, struct re_bytes payload,
                                 struct re_flow_hints *hints)
{
    struct re_survey survey = {.matcher = matcher, .payload = payload};

    if (hints != NULL && matcher->history != NULL && re_has_landmarks(matcher->sampling.settings))
        survey.credit = &hints->credit;
    earn(&survey, payload.length / PAYLOAD_SHARE);
    return survey;
}

void re_survey_trust(struct re_survey *survey, const struct re_run *long_run)
{
    survey->trusted = re_run_end(long_run);
    survey->passed = RE_MAX(survey->passed, survey->trusted);
    earn(survey, long_run->length / LONG_RUN_SHARE);
}

/* It may grow back over everything since the last long run. */
static struct re_run grow(const struct re_survey *survey, uint32_t offset, uint32_t position)
{
    const struct re_matcher *matcher = survey->matcher;
    struct re_span span = re_history_span(matcher->history, position);
    const struct re_growth growth = {.back = offset - survey->trusted,
                                     .ahead = (uint32_t)survey->payload.length - offset};

    if (span.after == 0)
        return (struct re_run){0};
    return re_match_grow(matcher->sampling.kernels, survey->payload.data, offset, position, span,
                         growth);
}

static struct re_run find_long_run(const struct re_survey *survey, const struct re_excerpt *window)
{
    struct re_matcher matcher = *survey->matcher;
    struct re_density *density = &matcher.sampling.density;
    uint32_t offsets[LANDMARKS_MAX + WINDOW_MAX];
    uint64_t hashes[LANDMARKS_MAX + WINDOW_MAX];
    struct re_clues clues = {offsets, hashes, 0};

    density->text_period = RE_MAX(density->text_period, PERIOD_MIN);
    re_gather_landmarks(&matcher, window, LANDMARKS_MAX, &clues);
    re_gather_chunks(&matcher, window, &clues);
    for (size_t i = 0; i < clues.count; i++) {
        uint32_t positions[RE_INDEX_COPIES];
        size_t count = re_index_find(&matcher.history->index, hashes[i], positions);

        for (size_t copy = 0; copy < count; copy++) {
            struct re_run run = grow(survey, offsets[i], positions[copy]);

            if (run.length >= RE_TRUSTED_RUN)
                return run;
        }
    }
    return (struct re_run){0};
}

struct re_run re_survey(struct re_survey *survey, uint32_t end)
{
    struct re_excerpt window = {survey->payload.data, survey->payload.length, 0, 0};
    struct re_run run = {0};
    size_t size;

    if (window.length < survey->trusted + RE_TRUSTED_RUN)
        return run;
    window.end = RE_MIN(end, window.length - RE_LANDMARK_SIZE);
    window.begin = RE_MAX(survey->passed, window.end - RE_MIN(window.end, WINDOW_MAX));
    if (window.begin >= window.end)
        return run;
    size = window.end - window.begin;
    survey->passed = (uint32_t)window.end;
    *survey->credit -= (uint32_t)RE_MIN(size, RE_SURVEY_SIZE);
    /* Noise has no similar rows. */
    if (!re_is_noise(survey->matcher->sampling.kernels->census(window.payload + window.begin, size),
                     size))
        run = find_long_run(survey, &window);
    earn(survey, run.length > 0 ? REWARD : 0);
    return run;
}
