/*
 * Anchors that 64 bytes choose. Rows of digits and blanks have so few different groups of four
 * that ordinary anchors are missing from them, or everywhere. These take a cycle a byte to find.
 */
#ifndef LIBRE_SAMPLE_WIDE_H
#define LIBRE_SAMPLE_WIDE_H

#include "libre/sample/kernels.h"

enum {
    RE_WIDE_WIDTH = 64,
};

/* As the kernels' `anchors`, but the data must be readable up to end + RE_WIDE_WIDTH - 1. */
size_t re_wide_anchors(const struct re_anchor_search *search, uint32_t *anchors, size_t room);

#endif
