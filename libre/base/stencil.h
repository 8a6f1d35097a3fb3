/*
 * A stencil is the headers of one TCP or UDP frame. Those of a like frame are told by their changes
 * from it, and come out bit for bit.
 */
#ifndef LIBRE_BASE_STENCIL_H
#define LIBRE_BASE_STENCIL_H

#include "libre/base/offload.h"

enum {
    RE_STENCIL_FIELDS = 16,
    RE_CHANGED_HEADER_MAX = RE_STENCIL_MAX + 40, /* with all the options that TCP has room for */
};

/* Of TCP's options it has only the timestamps. Zeros are no stencil. */
struct re_stencil {
    uint8_t length;
    uint8_t network; /* offsets, as in a layout */
    uint8_t transport;
    uint8_t traits;
    uint32_t offload;
    uint8_t bytes[RE_STENCIL_MAX];
};

struct re_changes {
    uint32_t steps[RE_STENCIL_FIELDS];
    uint32_t offload;
    struct re_bytes options;
};

/* For a frame that parsed. False for other protocols, later fragments, and too long headers. */
bool re_stencil_fits(const struct re_layout *layout);
struct re_stencil re_stencil_cut(const struct re_slice *slice, const struct re_layout *layout);

/* Writes the changes that make the slice's header and offload. False if there are none that do. */
bool re_stencil_compare(const struct re_stencil *stencil, const struct re_slice *slice,
                        struct re_writer *writer);

/* Takes any bytes. Returns the length of the header that they make. */
size_t re_stencil_read_changes(const struct re_stencil *stencil, struct re_reader *reader,
                               struct re_changes *changes);

/* Makes the header of a frame with so long a payload. Nothing says that it will parse. */
struct re_offload re_stencil_fill(const struct re_stencil *stencil,
                                  const struct re_changes *changes, size_t payload,
                                  uint8_t *header);

#endif
