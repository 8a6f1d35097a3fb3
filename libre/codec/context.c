#include "libre/codec/context.h"

#include "libre/base/util.h"
#include "libre/codec/compressor.h"

enum {
    CONTEXT_MIN = 64,
    /* Loading a context takes time by its size, so few literals get a short one. */
    CONTEXT_FACTOR = 8,
    FEW_LITERALS = 256,
};

static bool is_acknowledged(const struct re_history *history, uint32_t position)
{
    return re_history_span(history, position).after > 0;
}

void re_context_note_stored(const struct re_history *history, struct re_flow_hints *hints,
                            uint32_t last)
{
    struct re_span awaited = re_history_span(history, hints->awaited);

    if (hints->has_stored && awaited.after > 0) {
        hints->has_settled = true;
        hints->settled = hints->awaited;
    }
    if (!hints->has_stored || awaited.after > 0 || awaited.lost)
        hints->awaited = last;
    hints->has_stored = true;
    hints->stored = last;
}

/*
 * What the flow stored last, if that is acknowledged; or else the newest bytes that are. But beside
 * a transfer those are the transfer's, and an earlier message of its own serves a message better.
 */
static uint32_t last_of_context(const struct re_history *history, const struct re_flow_hints *hints,
                                size_t literals)
{
    if (hints->has_stored && is_acknowledged(history, hints->stored))
        return hints->stored;
    if (literals < FEW_LITERALS && hints->has_settled &&
        history->last_settled - hints->settled > RE_CONTEXT_USUAL &&
        is_acknowledged(history, hints->settled))
        return hints->settled;
    return history->last_settled;
}

struct re_bytes re_context_choose(const struct re_history *history,
                                  const struct re_flow_hints *hints, size_t literals, size_t most,
                                  uint32_t *position)
{
    size_t wanted =
        RE_MIN(most, RE_CONTEXT_USUAL + (literals < FEW_LITERALS ? 0 : CONTEXT_FACTOR * literals));
    uint32_t last = last_of_context(history, hints, literals);
    struct re_span span = re_history_span(history, last);
    struct re_bytes context;

    context.length = RE_MIN(span.before + 1, wanted);
    if (span.after == 0 || context.length < CONTEXT_MIN)
        return (struct re_bytes){0};
    context.data = span.at + 1 - context.length;
    *position = last + 1 - (uint32_t)context.length;
    return re_context_is_reserved(context) ? (struct re_bytes){0} : context;
}
