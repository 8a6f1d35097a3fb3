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
    uint16_t *numbers; /* of the pages that were kept, by their generation; a guess */
    uint32_t capacity;
    uint32_t limit;
    uint32_t grant;
    uint32_t used;    /* pages, retired ones included */
    uint64_t opened;  /* pages ever begun */
    uint64_t evicted; /* of those, the ones that another has replaced */
    uint64_t evicted_in_use;
    struct re_link retired; /* the first to go come first */
    struct re_held *newest;
    uint32_t newest_written; /* at the last round */
};

/* A recalled page. */
struct re_guest {
    uint32_t page;
    uint64_t generation;
    uint64_t serial;
    bool foreign;
    struct re_bytes bytes; /* at most RE_PAGE_SIZE */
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

/*
 * NULL unless the bytes lie in one page that was begun no later than their generation. Another
 * peer's page gives only whole blocks, to a sender that `proves` that it knows them.
 */
const uint8_t *re_mirror_read(struct re_mirror *mirror, struct re_holding stretch, bool proves);

/* For a page that has been read. */
bool re_mirror_was_recalled(const struct re_mirror *mirror, uint32_t position);

/* As re_history_write(). Fails for a page that is not granted, not to be had, or reused since. */
bool re_mirror_write(struct re_mirror *mirror, const struct re_extent *extent, uint32_t before,
                     struct re_bytes bytes);

/* The bytes of a stretch that this sender wrote, once only; or none. Takes any stretch. */
struct re_bytes re_mirror_keep(struct re_mirror *mirror, const struct re_holding *stretch);

/* What was kept of the page whose generation ends in `ordinal`, and where that lies; or none. */
struct re_bytes re_mirror_lend(const struct re_mirror *mirror, uint32_t ordinal,
                               struct re_holding *stretch);

/* Fails as re_mirror_write() does. */
bool re_mirror_install(struct re_mirror *mirror, const struct re_guest *guest);

#endif
