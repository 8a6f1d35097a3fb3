/* Chooses anchors: by textiness, or by one of the published methods. */
#ifndef LIBRE_SAMPLE_SAMPLER_H
#define LIBRE_SAMPLE_SAMPLER_H

#include "libre/sample/classic.h"
#include "libre/sample/kernels.h"

/* Noise is compressed or encrypted data, in which every byte value is about equally common. */
bool re_is_noise(struct re_census census, size_t length);

struct re_density {
    uint32_t text_period; /* content between text and noise gets twice this */
    uint32_t text_stride; /* of so many blocks, about one is looked at */
    uint32_t noise_stride;
};

struct re_sampling {
    const struct re_kernels *kernels;
    const struct re_settings *settings;
    struct re_density density; /* of our sampler, unless the settings name a period */
};

/* Writes ascending offsets in the payload, and returns how many: at most one for each place. */
size_t re_sample(const struct re_sampling *sampling, const struct re_excerpt *window,
                 uint32_t *anchors);

#endif
