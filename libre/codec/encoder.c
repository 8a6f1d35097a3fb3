#include "libre/codec/encoder.h"

#include "libre/codec/context.h"
#include "libre/codec/namer.h"
#include "libre/codec/tracer.h"

enum {
    /* A shorter run is stored again, so that it comes back as part of a longer one. */
    STORED_RUN_MAX = 1024,
    PREFETCH_DISTANCE = 8,
    CONTEXT_COST = 15, /* its position and length, and the checksum that it calls for */
    BRIEF_CONTEXT_COST = 6,
};

/* A busy thread looks at few blocks of a payload, so it must find every block of the page. */
struct re_matcher re_encoder_indexer(struct re_encoder *encoder)
{
    struct re_effort effort =
        re_effort_choose(&encoder->workspace->load, encoder->settings->compress, RE_FLOWING);
    struct re_density density = {effort.density.text_period, 1, 1};

    return (struct re_matcher){
        .sampling = {encoder->workspace->kernels, encoder->settings, density},
        .history = &encoder->history,
        .seed = encoder->seed,
    };
}

static void assemble(struct re_workspace *workspace, const struct re_slice *slice,
                     struct re_bytes literals, struct re_encoded *encoded)
{
    struct re_writer head = re_writer(workspace->head, sizeof workspace->head);
    bool brief = encoded->head.model != NULL;

    encoded->marks.bundled = slice->bundled;
    encoded->marks.waybill = slice->waybill;
    re_marks_write(&head, encoded->marks);
    (brief ? re_brief_write_head : re_slice_write_head)(&head, &encoded->head);
    encoded->parts[0] = re_written(&head);
    encoded->parts[1] =
        (struct re_bytes){workspace->instructions, encoded->head.instructions_length};
    encoded->parts[2] = brief ? encoded->changes : slice->header;
    encoded->parts[3] = literals;
}

static void begin_head(const struct re_encoder *encoder, const struct re_slice *slice,
                       struct re_slice_head *head)
{
    head->offload = slice->offload;
    head->header_length = slice->header.length;
    head->extent.generation = encoder->history.generation;
}

void re_encode_plain(struct re_encoder *encoder, const struct re_slice *slice,
                     struct re_encoded *encoded)
{
    begin_head(encoder, slice, &encoded->head);
    encoded->head.coded = encoded->marks.poses;
    assemble(encoder->workspace, slice, slice->payload, encoded);
}

/* Without literals nothing is new, unless it was named: that should come back as a reference. */
static void choose_stored(struct re_plan *plan, size_t length)
{
    size_t literals = length;

    for (size_t i = 0; i < plan->run_count; i++)
        literals -= plan->runs[i].length;
    for (struct re_run *run = plan->runs; run < plan->runs + plan->run_count; run++)
        run->stored = run->kind == RE_RUN_NAMED || (literals > 0 && run->length < STORED_RUN_MAX);
}

/* Returns whether any run needs bytes that the peer should hold. */
static bool credit_runs(struct re_encoder *encoder, struct re_plan *plan)
{
    bool refers = false;

    for (struct re_run *run = plan->runs; run < plan->runs + plan->run_count; run++) {
        uint32_t page = re_page_of(run->source);

        if (run->kind == RE_RUN_REFERENCE || run->kind == RE_RUN_SKETCHED) {
            re_history_credit(&encoder->history, page, run->length);
            run->recalled = re_history_origin(&encoder->history, page)->serial != 0;
        }
        refers |= run->kind != RE_RUN_FILL;
    }
    re_plan_count_savings(plan, encoder->counters);
    return refers;
}

static struct re_bytes gather_literals(struct re_workspace *workspace, struct re_bytes payload)
{
    const struct re_plan *plan = &workspace->plan;
    struct re_writer literals = re_writer(workspace->literals, sizeof workspace->literals);
    uint32_t covered = 0;

    if (plan->run_count == 0)
        return payload;
    for (const struct re_run *run = plan->runs; run < plan->runs + plan->run_count; run++) {
        re_write_bytes(&literals, payload.data + covered, run->offset - covered);
        covered = re_run_end(run);
    }
    re_write_bytes(&literals, payload.data + covered, payload.length - covered);
    return re_written(&literals);
}

static struct re_bytes compress(struct re_encoder *encoder, const struct re_flow_hints *hints,
                                struct re_bytes literals, struct re_slice_head *head)
{
    struct re_workspace *workspace = encoder->workspace;
    int level = encoder->effort.level;
    bool brief = head->model != NULL;
    size_t limit = literals.length + (brief ? RE_ZSTD_WRAPPING : 0);
    struct re_bytes context = {0};
    struct re_bytes packed;

    if (level == 0 || !re_is_worth_compressing(workspace->kernels, literals, brief))
        return literals;
    if (hints != NULL)
        context = re_context_choose(&encoder->history, hints, literals.length,
                                    encoder->effort.context, &head->context);
    if (context.length > 0)
        limit -= brief ? BRIEF_CONTEXT_COST : CONTEXT_COST;
    packed = re_compress(&workspace->compressor, level, context, literals, limit);
    if (brief)
        packed = re_bare_block(packed);
    if (packed.length == 0)
        return literals;
    head->compressed = true;
    head->context_length = (uint32_t)context.length;
    encoder->counters->compression_saved_bytes += literals.length - packed.length;
    return packed;
}

struct storing {
    struct re_encoder *encoder;
    const struct re_extent *extent;
    const uint8_t *payload;
    uint32_t stored; /* bytes so far */
    size_t anchor;   /* the plan's next */
};

static uint32_t anchor_distance(const struct re_settings *settings)
{
    if (settings->overlap == RE_OVERLAP_ANY)
        return 1;
    return settings->overlap == RE_OVERLAP_HALF ? settings->chunk_size / 2 : settings->chunk_size;
}

/* Stores payload[begin, end), and indexes the chunks that lie wholly in it. */
static void store_stretch(struct storing *storing, uint32_t begin, uint32_t end)
{
    struct re_encoder *encoder = storing->encoder;
    const struct re_plan *plan = &encoder->workspace->plan;
    uint32_t chunk_size = encoder->settings->chunk_size;
    uint32_t distance = anchor_distance(encoder->settings);
    uint32_t earliest = begin;

    re_history_write(&encoder->history, storing->extent, storing->stored, storing->payload + begin,
                     end - begin);
    for (; storing->anchor < plan->anchor_count; storing->anchor++) {
        uint32_t offset = plan->anchors[storing->anchor];
        size_t ahead = RE_MIN(storing->anchor + PREFETCH_DISTANCE, plan->anchor_count - 1);

        __builtin_prefetch(re_index_bucket(&encoder->history.index, plan->hashes[ahead]));
        if (offset + chunk_size > end)
            break;
        if (offset < earliest)
            continue;
        re_history_index(&encoder->history, plan->hashes[storing->anchor],
                         re_extent_at(storing->extent, storing->stored + offset - begin));
        re_history_note_new(&encoder->history, plan->hashes[storing->anchor]);
        earliest = offset + distance;
    }
    storing->stored += end - begin;
}

/* May evict a page that this very slice refers to, so it comes last at both ends. */
static void store(struct re_encoder *encoder, struct re_bytes payload, uint32_t length,
                  struct re_slice_head *head)
{
    const struct re_plan *plan = &encoder->workspace->plan;
    struct storing storing = {encoder, &head->extent, payload.data, 0, 0};
    struct re_matcher indexer = re_encoder_indexer(encoder);
    uint32_t begin = 0;

    head->stores = true;
    head->extent = re_history_place(&encoder->history, (uint16_t)length);
    head->spills = re_extent_first(&head->extent) < length;
    for (const struct re_run *run = plan->runs; run < plan->runs + plan->run_count; run++) {
        if (run->stored)
            continue;
        store_stretch(&storing, begin, run->offset);
        begin = re_run_end(run);
    }
    store_stretch(&storing, begin, (uint32_t)payload.length);
    indexer.sampling.density = encoder->effort.density;
    re_match_complete(&indexer, &head->extent);
}

/* Runs in bytes that the peer has and we do not. */
static void find_unseen(struct re_encoder *encoder, const struct re_matcher *matcher,
                        struct re_bytes payload, struct re_flow_hints *hints)
{
    struct re_plan *plan = &encoder->workspace->plan;

    if (hints->tracing > 0 && matcher->history != NULL && re_trace(matcher, payload, hints, plan))
        return;
    hints->tracing -= RE_MIN(hints->tracing, (uint32_t)payload.length);
    if (encoder->summary.filter_end > 0)
        re_name(encoder->workspace->kernels, &encoder->summary, payload, plan);
}

/* Returns how many bytes are to be stored. */
static uint32_t make_plan(struct re_encoder *encoder, const struct re_slice *slice,
                          struct re_flow_hints *hints, struct re_slice_head *head)
{
    struct re_bytes payload = slice->payload;
    struct re_workspace *workspace = encoder->workspace;
    struct re_plan *plan = &workspace->plan;
    struct re_writer instructions = re_writer(workspace->instructions, RE_SLICE_MAX);
    bool remembers = slice->waybill.kind != RE_FROM && re_history_prepare(&encoder->history);
    const struct re_matcher matcher = {
        .sampling = {workspace->kernels, encoder->settings, encoder->effort.density},
        .history = remembers ? &encoder->history : NULL,
        .seed = encoder->seed,
        .may_refer = hints != NULL,
    };

    re_match(&matcher, payload, hints, plan);
    if (hints != NULL)
        find_unseen(encoder, &matcher, payload, hints);
    choose_stored(plan, payload.length);
    if (!re_slice_write_instructions(&instructions, plan, payload.data)) {
        plan->run_count = plan->piece_count = 0;
        return 0;
    }
    head->instructions_length = instructions.length;
    return remembers ? re_plan_stored_length(plan, (uint32_t)payload.length) : 0;
}

void re_encode(struct re_encoder *encoder, const struct re_slice *slice,
               struct re_flow_hints *hints, struct re_encoded *encoded)
{
    struct re_workspace *workspace = encoder->workspace;
    struct re_slice_head *head = &encoded->head;
    uint32_t stored = make_plan(encoder, slice, hints, head);
    struct re_bytes literals = gather_literals(workspace, slice->payload);

    begin_head(encoder, slice, head);
    head->coded = true;
    literals = compress(encoder, hints, literals, head);
    encoded->may_miss = credit_runs(encoder, &workspace->plan) || head->context_length > 0;
    if (re_slice_has_checksum(head))
        head->checksum = workspace->kernels->checksum(slice->payload.data, slice->payload.length);

    if (stored > 0)
        store(encoder, slice->payload, stored, head);
    if (stored > 0 && hints != NULL)
        re_context_note_stored(&encoder->history, hints, re_extent_at(&head->extent, stored - 1));
    assemble(workspace, slice, literals, encoded);
}
