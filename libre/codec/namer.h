/* Adds to a plan the stretches that the peer's summary says it holds. */
#ifndef LIBRE_CODEC_NAMER_H
#define LIBRE_CODEC_NAMER_H

#include "libre/codec/plan.h"
#include "libre/summary/summary.h"

/* A named stretch replaces the short runs in it, and leaves long ones alone. */
void re_name(const struct re_kernels *kernels, struct re_summary *summary, struct re_bytes payload,
             struct re_plan *plan);

#endif
