#include "libre/codec/tracer.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "libre/base/util.h"

enum {
    RUNS_MAX = RE_SLICE_MAX / RE_BLOCK_MIN + 3,
};

/* A block of a sketched page. Without a sketch it is nowhere. */
struct cursor {
    const struct re_sketch *sketch;
    uint32_t page;
    uint32_t block;
};

struct tracing {
    const struct re_matcher *matcher;
    const struct re_kernels *kernels;
    struct re_bytes bytes; /* the payload, up to the end of the gap that is being traced */
    size_t length;         /* of the whole payload */
    size_t covered;        /* the end of the last run, or the beginning of the gap */
    struct re_flow_hints *hints;
    size_t count;
    struct re_run runs[RUNS_MAX];
};

static uint64_t hash_block(const struct re_matcher *matcher, uint32_t key, size_t length)
{
    uint64_t both = (uint64_t)length << 32 | key;

    return XXH3_64bits_withSeed(&both, sizeof both, matcher->seed);
}

static uint32_t length_of(struct cursor cursor)
{
    return cursor.sketch->bounds[cursor.block + 1] - cursor.sketch->bounds[cursor.block];
}

static uint32_t position_of(struct cursor cursor)
{
    return re_position(cursor.page, cursor.sketch->bounds[cursor.block]);
}

void re_trace_learn(const struct re_matcher *matcher, uint32_t page, const struct re_sketch *sketch)
{
    struct re_history *history = matcher->history;
    struct re_origin *origin = re_history_origin(history, page);

    memcpy(history->pages[page], sketch, sizeof *sketch);
    origin->sketched = true;
    origin->length = sketch->bounds[sketch->block_count];
    for (struct cursor at = {sketch, page, 0}; at.block < sketch->block_count; at.block++)
        re_history_index(history, hash_block(matcher, sketch->keys[at.block], length_of(at)),
                         position_of(at));
}

/* The block that holds a position. */
static struct cursor cursor_at(const struct tracing *tracing, uint32_t position)
{
    const struct re_history *history = tracing->matcher->history;
    struct cursor cursor = {.page = re_page_of(position)};
    const struct re_origin *origin = re_history_origin(history, cursor.page);

    if (origin == NULL || !origin->sketched || re_offset_of(position) >= origin->length)
        return cursor;
    cursor.sketch = (const void *)history->pages[cursor.page];
    while (cursor.sketch->bounds[cursor.block + 1] <= re_offset_of(position))
        cursor.block++;
    return cursor;
}

static struct cursor step(const struct tracing *tracing, struct cursor cursor)
{
    uint32_t next = re_history_next(tracing->matcher->history, cursor.page);

    if (++cursor.block < cursor.sketch->block_count)
        return cursor;
    return next != cursor.page ? cursor_at(tracing, re_position(next, 0)) : (struct cursor){0};
}

static bool fits(const struct tracing *tracing, struct cursor cursor, size_t offset)
{
    return cursor.sketch != NULL && offset + length_of(cursor) <= tracing->bytes.length &&
           re_block_key(tracing->kernels, tracing->bytes.data + offset, length_of(cursor)) ==
               cursor.sketch->keys[cursor.block];
}

static void add(struct tracing *tracing, size_t offset, size_t length, uint32_t position)
{
    struct re_run *last = tracing->count > 0 ? &tracing->runs[tracing->count - 1] : NULL;

    if (last != NULL && re_run_end(last) == offset && re_offset_of(position) > 0 &&
        last->source + last->length == position)
        last->length += (uint32_t)length;
    else if (length >= RE_RUN_MIN && tracing->count < RUNS_MAX)
        tracing->runs[tracing->count++] =
            (struct re_run){(uint32_t)offset, (uint32_t)length, position, .kind = RE_RUN_SKETCHED};
    tracing->covered = offset + length;
    tracing->hints->streak = (uint32_t)RE_MIN(tracing->hints->streak + length, RE_SLICE_MAX);
}

/*
 * No key can vouch for the part of a block at either end of a payload. If it has changed, the
 * digest shows that and the slice is sent again. That risk pays once edits are a slice apart.
 */
static bool is_worth_risking(const struct tracing *tracing, struct cursor cursor)
{
    return !cursor.sketch->foreign && tracing->hints->streak >= tracing->length;
}

/* Adds blocks for as long as the payload follows them. */
static void follow(struct tracing *tracing, struct cursor cursor, size_t offset)
{
    struct re_flow_hints *hints = tracing->hints;
    size_t rest;

    for (; fits(tracing, cursor, offset); cursor = step(tracing, cursor)) {
        add(tracing, offset, length_of(cursor), position_of(cursor));
        offset = tracing->covered;
    }
    rest = tracing->length - offset;
    hints->has_trace = cursor.sketch != NULL && tracing->bytes.length == tracing->length &&
                       rest < length_of(cursor);
    if (!hints->has_trace)
        return;
    hints->trace = position_of(cursor) + (uint32_t)rest;
    if (is_worth_risking(tracing, cursor))
        add(tracing, offset, rest, position_of(cursor));
}

/* Goes on where the flow's last payload ended. */
static void resume(struct tracing *tracing, uint32_t position)
{
    struct cursor cut = cursor_at(tracing, position);
    struct cursor whole = cut;
    size_t head = 0;

    if (cut.sketch != NULL && position != position_of(cut)) {
        head = length_of(cut) - (position - position_of(cut));
        whole = step(tracing, cut);
    }
    if (!fits(tracing, whole, head))
        return;
    if (is_worth_risking(tracing, cut))
        add(tracing, 0, head, position);
    follow(tracing, whole, head);
}

static struct cursor look_up(const struct tracing *tracing, size_t offset)
{
    size_t length = re_block_end(tracing->bytes, offset) - offset;
    uint32_t key = re_block_key(tracing->kernels, tracing->bytes.data + offset, length);
    uint32_t positions[RE_INDEX_COPIES];
    size_t count = re_index_find(&tracing->matcher->history->index,
                                 hash_block(tracing->matcher, key, length), positions);

    for (size_t i = 0; i < count; i++) {
        struct cursor cursor = cursor_at(tracing, positions[i]);

        if (fits(tracing, cursor, offset))
            return cursor;
    }
    return (struct cursor){0};
}

static void follow_from_earliest(struct tracing *tracing, struct cursor cursor, size_t offset)
{
    while (cursor.block > 0) {
        struct cursor before = {cursor.sketch, cursor.page, cursor.block - 1};

        if (offset < tracing->covered + length_of(before) ||
            !fits(tracing, before, offset - length_of(before)))
            break;
        offset -= length_of(before);
        cursor = before;
    }
    tracing->hints->streak = 0;
    follow(tracing, cursor, offset);
}

static void search(struct tracing *tracing)
{
    /* Data in which every place is an anchor must not cost much more than any other. */
    size_t tries = 2 * (tracing->bytes.length - tracing->covered) / RE_BLOCK_PERIOD + 2;

    for (size_t at = tracing->covered; tries > 0; tries--) {
        struct cursor cursor;

        at = re_block_anchor(tracing->bytes, at);
        if (at + RE_BLOCK_MIN > tracing->bytes.length)
            break;
        cursor = look_up(tracing, at);
        if (cursor.sketch != NULL)
            follow_from_earliest(tracing, cursor, at);
        at = RE_MAX(at + 1, tracing->covered);
    }
}

bool re_trace(const struct re_matcher *matcher, struct re_bytes payload,
              struct re_flow_hints *hints, struct re_plan *plan)
{
    struct tracing tracing = {
        .matcher = matcher,
        .kernels = matcher->sampling.kernels,
        .bytes = payload,
        .length = payload.length,
        .hints = hints,
    };
    bool resumes = hints->has_trace;

    hints->has_trace = false;
    for (struct re_interval gap = {0}; re_plan_next_interval(plan, payload.length, &gap);) {
        tracing.covered = gap.begin;
        tracing.bytes.length = gap.end;
        if (resumes && gap.begin == 0)
            resume(&tracing, hints->trace);
        search(&tracing);
    }
    re_plan_overlay(plan, tracing.runs, tracing.count);
    return tracing.count > 0;
}
