/* What the recaller's three files call in each other. */
#ifndef LIBRE_LINK_RECALLER_PARTS_H
#define LIBRE_LINK_RECALLER_PARTS_H

#include "libre/base/util.h"
#include "libre/link/recaller.h"

/* One number for a page outside the history, or for a hook. */
static inline uint64_t re_key(enum re_naming naming, uint64_t value)
{
    return (uint64_t)naming << RE_HOOK_BITS | value;
}

static inline enum re_naming re_key_naming(uint64_t key)
{
    return (enum re_naming)(key >> RE_HOOK_BITS);
}

static inline uint64_t re_key_value(uint64_t key)
{
    return key % (UINT64_C(1) << RE_HOOK_BITS);
}

/* recaller.c. Both return the serial, or 0 if there is no room or no hope. */
uint64_t re_recaller_fetch(struct re_recaller *recaller, uint64_t key, bool sighted,
                           uint32_t *page);
uint64_t re_recaller_ask(struct re_recaller *recaller, uint64_t hook, bool quiet);

/* Recalls have failed lately, so nothing is read ahead and nothing waits. */
bool re_recaller_doubts(const struct re_recaller *recaller);

/* recaller_keep.c */
void re_recaller_keep_if_due(struct re_recaller *recaller);
void re_recaller_note_kept(struct re_recaller *recaller, const struct re_recall *kept);
void re_recaller_lend(struct re_recaller *recaller, const struct re_errand *errand);

/* recaller_scout.c. A mark says that a page of the history stands for a key, while that lasts. */
void re_recaller_mark(struct re_recaller *recaller, uint64_t key, uint32_t page);

/* Fetches the page if need be, and those after it. Returns the serial that brings it, or 0. */
uint64_t re_recaller_want(struct re_recaller *recaller, uint64_t key);

#endif
