/* Reads pages, and keeps what one access to the disk brought of the pages after them. */
#ifndef LIBRE_STORE_FETCHER_H
#define LIBRE_STORE_FETCHER_H

#include "libre/store/files.h"
#include "libre/store/shelves.h"

enum {
    RE_FETCHER_SPANS = 16,
};

/* Sealed bytes of a segment. */
struct re_fetched {
    uint8_t *bytes; /* NULL for none */
    uint64_t file;
    uint32_t begin;
    uint32_t end;
    uint64_t used;
};

struct re_fetcher {
    struct re_files *files;
    struct re_press *press;
    uint64_t clock;
    uint64_t tended_clock;
    uint64_t tended_at;
    struct re_fetched spans[RE_FETCHER_SPANS];
    uint8_t record[RE_STORED_MAX];
};

void re_fetcher_free(struct re_fetcher *fetcher);

/* Returns 0, EBADMSG for a damaged page, or the disk's error, which it has reported. */
int re_fetcher_read(struct re_fetcher *fetcher, struct re_segment *segment, uint32_t index,
                    uint32_t following, struct re_stored *stored);

/* Call it about once a second: frees what was read ahead in vain. */
void re_fetcher_tend(struct re_fetcher *fetcher, uint64_t now);

#endif
