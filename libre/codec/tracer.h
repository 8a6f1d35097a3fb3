/* Finds the runs of a payload that lie in pages of which the sender has only a sketch. */
#ifndef LIBRE_CODEC_TRACER_H
#define LIBRE_CODEC_TRACER_H

#include "libre/codec/matcher.h"
#include "libre/codec/sketch.h"

/* Puts the sketch in a claimed page, in place of its bytes. */
void re_trace_learn(const struct re_matcher *matcher, uint32_t page,
                    const struct re_sketch *sketch);

/* Adds runs to the plan, where it has no long ones. Returns whether there are any. */
bool re_trace(const struct re_matcher *matcher, struct re_bytes payload,
              struct re_flow_hints *hints, struct re_plan *plan);

#endif
