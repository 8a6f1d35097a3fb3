/* What eviction must know after a restart. Two files take turns, so a torn one costs little. */
#ifndef LIBRE_STORE_NOTES_H
#define LIBRE_STORE_NOTES_H

#include "libre/store/eviction.h"
#include "libre/store/files.h"

enum {
    RE_NOTES_FILES = 2,
};

struct re_notes {
    uint64_t sizes[RE_NOTES_FILES]; /* 0 for a file that is not there */
    uint32_t turn;                  /* the file that is written next */
    uint64_t saved_clock;           /* eviction's clock and the time, at the last save */
    uint64_t saved_at;
    uint64_t seen_clock; /* at the last call of re_notes_are_due() */
    bool doomed;         /* forgotten, and still on the disk */
};

/* The most that both files may take of the disk. */
uint64_t re_notes_reserve(const struct re_notes *notes, uint64_t segments);

/* Needs `sizes`, and all segments in the order of their numbers. Removes a file that is of no use.
 */
void re_notes_load(struct re_notes *notes, struct re_files *files, struct re_eviction *eviction);

/* Call it about once a second. */
bool re_notes_are_due(struct re_notes *notes, const struct re_eviction *eviction, uint64_t now);
bool re_notes_save(struct re_notes *notes, struct re_files *files,
                   const struct re_eviction *eviction);

/* Removes both files, or sets `doomed`. */
void re_notes_remove(struct re_notes *notes, struct re_files *files,
                     const struct re_eviction *eviction);

/* Forgets the samples of past traffic, also on disk. */
void re_notes_forget(struct re_notes *notes, struct re_files *files, struct re_eviction *eviction);

#endif
