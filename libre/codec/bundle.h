/*
 * Small frames of one flow as one frame, so that they share a slice's head and are compressed
 * together. Its headers are like theirs. Its payload has, for each, the changes from the headers
 * before, the length of its payload, and that payload.
 */
#ifndef LIBRE_CODEC_BUNDLE_H
#define LIBRE_CODEC_BUNDLE_H

#include "libre/base/stencil.h"

enum {
    RE_BUNDLED_FRAME_MAX = RE_CHANGED_HEADER_MAX + RE_DATAGRAM_MAX,
};

struct re_bundle {
    struct re_frame frame; /* once it is closed */
    struct re_layout layout;
    size_t count;
    size_t carried; /* bytes of its frames */
    struct re_stencil first;
    struct re_stencil last;
    struct re_writer payload;
    uint8_t bytes[RE_STENCIL_MAX + RE_DATAGRAM_MAX];
};

struct re_unbundler {
    bool ethernet;
    size_t count;
    struct re_stencil last;
    struct re_reader payload;
};

/* Begins with a frame, and room for so much payload. False if that frame cannot be in a bundle. */
bool re_bundle_begin(struct re_bundle *bundle, const struct re_frame *frame,
                     const struct re_layout *layout, size_t room);

/* False, and no change, for another flow or class, for other headers, or without room. */
bool re_bundle_add(struct re_bundle *bundle, const struct re_frame *frame,
                   const struct re_layout *layout);
void re_bundle_close(struct re_bundle *bundle);

/* Takes any frame. A malformed bundle ends early, and leaves `payload` failed. */
struct re_unbundler re_unbundler(const struct re_frame *bundle, bool ethernet);

/* Makes the next frame in `bytes`, or returns false. */
bool re_unbundle(struct re_unbundler *unbundler, uint8_t bytes[RE_BUNDLED_FRAME_MAX],
                 struct re_frame *frame);

#endif
