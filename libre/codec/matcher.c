/* Follows runs, looks up anchors, and finds runs of one value. */
#include "libre/codec/matcher_parts.h"

enum {
    WORD = sizeof(uint64_t),
    /* Anchors are hashed a window at a time. A run wastes the rest, so windows start small. */
    WINDOW_MIN = 1024,
    WINDOW_MAX = 32768,
    EDIT_MAX = 64, /* changed bytes after which a run is looked for where it would have been */
    RESUMED_MIN = 24,
    SWALLOW_MAX = 1024, /* how far a run may grow back over earlier ones, which it replaces */
    FILL_STEP = 64,
    FILL_MIN = 32,
};

struct search {
    const struct re_matcher *matcher;
    const struct re_kernels *kernels;
    const struct re_settings *settings;
    struct re_history *history;
    const uint8_t *data;
    uint32_t length;
    uint32_t covered; /* the end of the last run */
    struct re_survey survey;
    struct re_flow_hints *hints;
    struct re_plan *plan;
};

/* The run around `offset`, if at least `least` bytes from there on equal those of the span. */
static struct re_run grow(const struct search *search, uint32_t offset, uint32_t position,
                          struct re_span span, uint32_t least)
{
    struct re_growth growth = {.ahead = least, .least = least};

    if (search->settings->runs) {
        growth.back = RE_MIN(offset, offset - search->covered + SWALLOW_MAX);
        growth.ahead = search->length - offset;
    }
    return re_match_grow(search->kernels, search->data, offset, position, span, growth);
}

/* Returns false if too little of it is new to be worth an instruction. */
static bool add_run(struct search *search, struct re_run run)
{
    struct re_plan *plan = search->plan;
    size_t count = plan->run_count;
    uint32_t overlap = 0;

    while (count > 0 && plan->runs[count - 1].offset >= run.offset)
        count--;
    if (count > 0 && re_run_end(&plan->runs[count - 1]) > run.offset)
        overlap = re_run_end(&plan->runs[count - 1]) - run.offset;
    if (run.length < overlap + RE_RUN_MIN)
        return false;
    run.offset += overlap;
    run.length -= overlap;
    if (run.kind == RE_RUN_REFERENCE)
        run.source += overlap;
    plan->runs[count] = run;
    plan->run_count = count + 1;
    search->covered = re_run_end(&run);
    if (run.length >= RE_TRUSTED_RUN)
        re_survey_trust(&search->survey, &run);
    return true;
}

/* The next run, if the payload goes on as the history does at `position`, after a small edit. */
static struct re_run resume(const struct search *search, uint32_t position)
{
    const struct re_history *history = search->history;
    struct re_span span = {0};

    for (uint32_t gap = 0; gap <= EDIT_MAX && search->covered + gap + WORD <= search->length;
         gap += WORD) {
        uint32_t offset = search->covered + gap;

        if (span.after < WORD)
            span = re_history_span(history, re_history_advance(history, position, gap));
        if (span.after < WORD)
            continue;
        if (re_load64(span.at) == re_load64(search->data + offset)) {
            struct re_run run =
                grow(search, offset, re_history_advance(history, position, gap), span, WORD);

            if (re_run_end(&run) >= RE_MAX(run.offset, search->covered) + RESUMED_MIN)
                return run;
        }
        span = (struct re_span){span.at + WORD, span.before + WORD, span.after - WORD, false};
    }
    return (struct re_run){0};
}

static uint32_t source_end(const struct search *search, const struct re_run *run)
{
    return re_history_advance(search->history, run->source, run->length);
}

/* If a survey is due at `end` and finds a run, that replaces those in its way and after it. */
static bool correct(struct search *search, uint32_t end, struct re_run *run)
{
    struct re_run found;

    if (!re_survey_is_due(&search->survey, end))
        return false;
    found = re_survey(&search->survey, end);
    if (found.length == 0 || !add_run(search, found))
        return false;
    *run = found;
    return true;
}

/* Adds runs for as long as the payload follows the history from `position` on. */
static void follow(struct search *search, uint32_t position)
{
    uint32_t rest;

    if (!search->settings->runs)
        return;
    for (struct re_run run; (run = resume(search, position)).length > 0 && add_run(search, run);) {
        correct(search, search->covered, &run);
        position = source_end(search, &run);
    }
    rest = search->length - search->covered;
    search->hints->has_run = rest <= EDIT_MAX;
    search->hints->run = re_history_advance(search->history, position, rest);
}

static bool look_up(struct search *search, uint32_t offset, uint64_t hash)
{
    struct re_history *history = search->history;
    uint32_t positions[RE_INDEX_COPIES];
    size_t count = re_index_find(&history->index, hash, positions);
    struct re_run best = {0};

    for (size_t i = 0; i < count; i++) {
        struct re_span span = re_history_span(history, positions[i]);
        struct re_run run;

        if (span.lost)
            re_index_erase(&history->index, hash, positions[i]);
        if (span.after == 0)
            continue;
        run = grow(search, offset, positions[i], span, search->settings->chunk_size);
        if (run.length > best.length)
            best = run;
    }
    if (best.length == 0 || !add_run(search, best))
        return false;
    follow(search, source_end(search, &best));
    return true;
}

/* Looks up the anchors in [begin, end), and keeps in the plan those that find nothing. */
static void scan(struct search *search, uint32_t begin, uint32_t end)
{
    const struct re_matcher *matcher = search->matcher;
    const struct re_excerpt window = {search->data, search->length, begin, end};
    struct re_plan *plan = search->plan;
    /* A chunk that begins within a run may carry it on from another place. */
    uint32_t overlap = search->settings->chunk_size - RE_RUN_MIN;
    struct re_clues clues = {plan->anchors, plan->hashes, plan->anchor_count};

    re_gather_chunks(matcher, &window, &clues);
    for (size_t i = plan->anchor_count; i < clues.count; i++) {
        if (plan->anchors[i] + overlap < search->covered ||
            (matcher->may_refer && look_up(search, plan->anchors[i], plan->hashes[i])))
            continue;
        plan->anchors[plan->anchor_count] = plan->anchors[i];
        plan->hashes[plan->anchor_count++] = plan->hashes[i];
    }
}

/* The first run of one value that shows in [begin, end). Without one, an empty run at `end`. */
static struct re_run find_fill(const struct search *search, uint32_t begin, uint32_t end)
{
    for (uint32_t at = begin; at < end && at + WORD < search->length; at += FILL_STEP) {
        const uint8_t *here = search->data + at;
        uint32_t back;
        uint32_t length;

        if (re_load64(here) != re_load64(here + 1))
            continue;
        back = re_match_back(here, here + 1, at - begin);
        length =
            back + 1 + (uint32_t)search->kernels->match(here, here + 1, search->length - at - 1);
        if (length >= FILL_MIN)
            return (struct re_run){at - back, length, *here, .kind = RE_RUN_FILL};
    }
    return (struct re_run){.offset = end};
}

/*
 * The sampler looks at the first block of every window, however busy the thread is. So after the
 * short runs of new text, a window is as long as the blocks that the thread would skip.
 */
static uint32_t next_window(const struct search *search, uint32_t window, bool matched)
{
    if (re_survey_is_affordable(&search->survey))
        return WINDOW_MIN;
    return matched ? WINDOW_MIN * RE_MAX(search->matcher->sampling.density.text_stride, 1)
                   : RE_MIN(2 * window, WINDOW_MAX);
}

void re_match(const struct re_matcher *matcher, struct re_bytes payload,
              struct re_flow_hints *hints, struct re_plan *plan)
{
    struct search search = {
        .matcher = matcher,
        .kernels = matcher->sampling.kernels,
        .settings = matcher->sampling.settings,
        .history = matcher->history,
        .data = payload.data,
        .length = (uint32_t)payload.length,
        .survey = re_survey_begin(matcher, payload, hints),
        .hints = hints,
        .plan = plan,
    };
    uint32_t chunk_size = search.settings->chunk_size;
    uint32_t places = search.length < chunk_size ? 0 : search.length - chunk_size + 1;
    uint32_t window = WINDOW_MIN;

    plan->run_count = plan->anchor_count = plan->piece_count = 0;
    if (matcher->history != NULL && matcher->may_refer && hints->has_run)
        follow(&search, hints->run);

    for (uint32_t at = search.covered; at < places;) {
        struct re_run fill = {.offset = RE_MIN(at + window, places)};
        uint32_t covered = search.covered;
        struct re_run run;

        if (search.settings->runs)
            fill = find_fill(&search, at, fill.offset);
        if (matcher->history != NULL)
            scan(&search, at, fill.offset);
        if (re_run_end(&fill) > search.covered)
            add_run(&search, fill);
        if (correct(&search, RE_MAX(search.covered, re_run_end(&fill)), &run))
            follow(&search, source_end(&search, &run));
        window = next_window(&search, window, search.covered > covered);
        at = RE_MAX(search.settings->runs ? search.covered : 0, re_run_end(&fill));
    }
}
