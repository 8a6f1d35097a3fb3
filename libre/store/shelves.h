/* What the store holds, as memory knows it: owners, their segments, and the table of hooks. */
#ifndef LIBRE_STORE_SHELVES_H
#define LIBRE_STORE_SHELVES_H

#include "libre/base/list.h"
#include "libre/store/record.h"

enum {
    RE_NO_SHELF = RE_SHELVES,
    RE_OFFSET_DAMAGED = 1, /* a bit that no aligned offset has */
};

/* What eviction knows of a segment, also after a restart. */
struct re_merit {
    uint32_t saved;   /* pages read, halved as the store turns over */
    uint32_t used;    /* on eviction's clock */
    uint32_t used_on; /* days since 1970 */
};

/* Every file but the notes is one. Without a shelf it has no pages, and only takes room. */
struct re_segment {
    struct re_link link;
    uint64_t file;
    uint64_t charge; /* of the disk, with a directory that lies apart or is still to come */
    uint64_t begun;
    uint64_t first; /* the ordinal of its first page, before it wraps */
    struct re_file_key key;
    uint32_t *offsets;
    uint32_t shelf;
    uint32_t count;
    uint32_t sound; /* pages that are not known to be damaged */
    uint32_t plain_bytes;
    uint32_t records_end;
    struct re_merit merit;
    uint16_t next_read; /* these three steer reading ahead */
    uint16_t streak;
    uint16_t wary_reads;
    bool directory_apart;
    bool stuck;  /* its removal has failed lately */
    bool doomed; /* and must be tried again */
};

struct re_shelf {
    struct re_segment **segments; /* by their ordinals */
    uint32_t count;
    uint32_t room;
    uint64_t next; /* ordinal; it outlasts the owner, so that no address comes twice */
};

struct re_amount {
    uint64_t charge;
    uint64_t pages;
};

struct re_owner {
    bool admitted;
    bool flushed; /* so none of its files is loaded from then on */
    uint32_t group;
    uint8_t mark[RE_MARK_SIZE];
    struct re_amount held;
};

struct re_shelves {
    struct re_hook_table table;
    uint32_t unswept;        /* buckets that may have entries of pages that are gone */
    struct re_link segments; /* the last one written to is last */
    uint64_t count;
    struct re_amount held;
    uint32_t owner_end; /* no higher number was ever admitted */
    struct re_owner owners[RE_OWNERS];
    struct re_shelf shelves[RE_SHELVES];
};

/* Must begin as zeros. Free it also on failure. */
bool re_shelves_init(struct re_shelves *shelves, uint64_t table_size, uint64_t seed);
void re_shelves_free(struct re_shelves *shelves);

/* To walk through all segments, begin with NULL. It also follows the last. */
struct re_segment *re_shelves_next(const struct re_shelves *shelves,
                                   const struct re_segment *segment);

/* A segment without a shelf, or NULL without memory. */
struct re_segment *re_shelves_add(struct re_shelves *shelves, uint64_t file);
void re_shelves_charge(struct re_shelves *shelves, struct re_segment *segment, uint64_t charge);

/* Makes it the last of a shelf. Both fail without memory. */
bool re_shelves_place(struct re_shelves *shelves, struct re_segment *segment, uint32_t shelf);
bool re_segment_resize(struct re_segment *segment, uint32_t pages);

/* Adds a page to the last segment of a shelf, which must have been resized for it. */
re_address re_shelves_enter(struct re_shelves *shelves, struct re_segment *segment,
                            const struct re_entry *entry);
void re_shelves_prefetch(const struct re_shelves *shelves, uint32_t shelf,
                         const struct re_page_head *head);
void re_segment_lose_page(struct re_segment *segment, uint32_t index);

/* The first takes a segment off its shelf, and the second also frees it. */
void re_shelves_withdraw(struct re_shelves *shelves, struct re_segment *segment);
void re_shelves_remove(struct re_shelves *shelves, struct re_segment *segment);

/* The segment that must go before so many more ordinals are given, or NULL. */
struct re_segment *re_shelves_overlapped(const struct re_shelves *shelves, uint32_t shelf,
                                         uint32_t pages);

/* Takes any address. NULL for a page that is gone or damaged. */
struct re_segment *re_shelves_locate(const struct re_shelves *shelves, re_address address,
                                     uint32_t *index);

/* Among the pages that an owner still has. */
bool re_shelves_find(const struct re_shelves *shelves, uint32_t owner, uint64_t hook,
                     re_address *address);

/* Sweeps at most so many buckets of the table, if any need it. */
void re_shelves_sweep(struct re_shelves *shelves, uint32_t buckets);

#endif
