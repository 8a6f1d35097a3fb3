/* Which acknowledged bytes of the history zstd is shown before a slice's literals. */
#ifndef LIBRE_CODEC_CONTEXT_H
#define LIBRE_CODEC_CONTEXT_H

#include "libre/cache/history.h"
#include "libre/codec/flows.h"

/* Tell it the position of the last byte that each of a flow's slices stores. */
void re_context_note_stored(const struct re_history *history, struct re_flow_hints *hints,
                            uint32_t last);

/* At most `most` bytes, and their position; or none. */
struct re_bytes re_context_choose(const struct re_history *history,
                                  const struct re_flow_hints *hints, size_t literals, size_t most,
                                  uint32_t *position);

#endif
