/* The parts of a store, for the four files that make them work together. */
#ifndef LIBRE_STORE_PARTS_H
#define LIBRE_STORE_PARTS_H

#include "libre/store/fetcher.h"
#include "libre/store/notes.h"
#include "libre/store/scribe.h"

enum re_start {
    RE_START_NEW,
    RE_START_UNLISTED, /* the disk has refused to list its files */
    RE_START_LOADING,
    RE_START_READY,
};

/* A segment that is still to be loaded. */
struct re_arrival {
    struct re_segment *segment;
    uint64_t size;
    uint64_t directory_size; /* of one that lies apart */
};

/* What inventory.c hands to loader.c. */
struct re_loader {
    struct re_arrival *arrivals;
    size_t count;
    size_t next;
    uint64_t shelved_bytes;
};

/* Belongs to space.c. */
struct re_space {
    int64_t allowance; /* what may be taken before the disk is asked again */
    bool paused;       /* nothing is written, since the disk has failed */
    uint64_t paused_at;
    uint32_t pause; /* seconds */
    bool has_doomed;
    uint64_t doomed_at;
    int64_t awaited; /* bytes that were given back, and do not show as room yet */
    uint64_t awaited_at;
    int64_t last_room;
};

struct re_store {
    enum re_start stage;
    struct re_bounds bounds;
    struct re_store_figures totals;
    struct re_files files;
    struct re_press press;
    struct re_shelves shelves;
    struct re_eviction eviction;
    struct re_notes notes;
    struct re_scribe scribe;
    struct re_fetcher fetcher;
    struct re_loader loader;
    struct re_space space;
};

enum re_room {
    RE_ROOM_MADE,
    RE_ROOM_REFUSED, /* what the store has is worth more */
    RE_ROOM_FAILED,
};

/* Fails, and may be called again, if the files cannot be listed. */
bool re_inventory_take(struct re_store *store);
void re_inventory_free(struct re_loader *loader);

/* Whether the store stays within its bounds with so many more bytes and pages. */
bool re_space_fits(const struct re_store *store, uint64_t bytes, uint32_t pages);

/* Evicts until a page that needs so many bytes can be put on a shelf. */
enum re_room re_space_make(struct re_store *store, uint32_t shelf, uint64_t need, uint64_t now);

/* Returns false, and leaves the segment as it was, if its file cannot be removed. */
bool re_space_evict(struct re_store *store, struct re_segment *segment);

/* The pages are gone at once, and the file as soon as the disk allows. */
void re_space_discard(struct re_store *store, struct re_segment *segment);

/* After a write: one that failed stops the next ones, for longer each time. */
void re_space_wrote(struct re_store *store, bool succeeded, uint64_t now);

void re_space_tend(struct re_store *store, uint64_t now);

#endif
