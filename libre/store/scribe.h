/* Writes pages to the open segment of each shelf, and ends it with its directory. */
#ifndef LIBRE_STORE_SCRIBE_H
#define LIBRE_STORE_SCRIBE_H

#include "libre/store/bounds.h"
#include "libre/store/files.h"
#include "libre/store/shelves.h"

struct re_draft;

struct re_scribe {
    struct re_files *files;
    struct re_shelves *shelves;
    const struct re_bounds *bounds;
    uint64_t next_file;
    uint64_t draft_pages;
    struct re_draft *drafts[RE_SHELVES];
    uint8_t output[RE_LABEL_SIZE + RE_STORED_MAX];
};

/* The most by which appending this page raises the charges. */
uint64_t re_scribe_need(const struct re_page_head *head);

/*
 * Returns false if the page was not written. `segment` is the one that was written to, which after
 * a failure is closed for good and may be empty, or NULL.
 */
bool re_scribe_append(struct re_scribe *scribe, uint32_t shelf, const struct re_page_head *head,
                      const uint8_t *body, uint64_t now, struct re_segment **segment,
                      re_address *address);

/* For a segment that is going, open or not. */
void re_scribe_abandon(struct re_scribe *scribe, const struct re_segment *segment);

void re_scribe_finish_all(struct re_scribe *scribe);

#endif
