/* The samplers of the literature, for comparison with ours. Each is a small function of one shape.
 */
#ifndef LIBRE_SAMPLE_CLASSIC_H
#define LIBRE_SAMPLE_CLASSIC_H

#include "libre/base/settings.h"

/* A stretch of a payload in which to choose anchors. */
struct re_excerpt {
    const uint8_t *payload; /* all of it may be read */
    size_t length;
    size_t begin; /* anchors lie in [begin, end), and a whole chunk fits at each such place */
    size_t end;
};

/*
 * Writes the offsets in the payload of the anchors that settings->sampler chooses, ascending, and
 * returns how many: at most end - begin. Serves every sampler but the two that use textiness.
 */
size_t re_classic_sample(const struct re_settings *settings, const struct re_excerpt *window,
                         uint32_t *anchors);

#endif
