/*
 * The receiver's copy of a sender's history. It decides nothing: slices say where their bytes go.
 * When the sender restarts, the pages are retired, and serve on through the catalog.
 */
#ifndef LIBRE_CODEC_MIRROR_H
#define LIBRE_CODEC_MIRROR_H

#include "libre/cache/extent.h"
#include "libre/summary/catalog.h"

/* Must not move once initialised. */
struct re_mirror {
    struct re_pool *pool;
    struct re_catalog *catalog;
    bool shared; /* others may name its pages, and not only the retired ones */
    struct re_held **pages;
    uint32_t capacity;
    uint32_t limit;
    uint32_t grant;
    uint32_t used;          /* pages, retired ones included */
    uint64_t opened;        /* pages ever begun */
    struct re_link retired; /* the first to go come first */
    struct re_held *newest;
    uint32_t newest_written; /* at the last round */
};

/* Holds nothing until re_mirror_resize() lets it. Free it also if this fails. */
bool re_mirror_init(struct re_mirror *mirror, struct re_catalog *catalog, bool shared);
void re_mirror_free(struct re_mirror *mirror);

/* Sets the limit and the grant. Retired pages go first, and then the highest numbers. */
void re_mirror_resize(struct re_mirror *mirror, uint32_t limit);
void re_mirror_retire(struct re_mirror *mirror);
void re_mirror_clear(struct re_mirror *mirror);

/* Once in each summary interval: offers the page being filled if nothing more has come. */
void re_mirror_begin_round(struct re_mirror *mirror);

/* NULL unless the bytes lie in one page that was begun no later than `generation`. */
const uint8_t *re_mirror_read(struct re_mirror *mirror, uint32_t position, uint32_t length,
                              uint64_t generation);

/* As re_history_write(). Fails for a page that is not granted, not to be had, or reused since. */
bool re_mirror_write(struct re_mirror *mirror, const struct re_extent *extent, uint32_t before,
                     struct re_bytes bytes);

#endif
