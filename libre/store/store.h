/*
 * The cache on disk: pages that both ends of a link hold alike, named by their digests, in sealed
 * segments. One thread at a time, which the disk may block. docs/store-format.md has the format.
 */
#ifndef LIBRE_STORE_STORE_H
#define LIBRE_STORE_STORE_H

#include "libre/base/protocol.h"
#include "libre/base/wire.h"
#include "libre/cache/hook_table.h"

enum {
    RE_STORE_OWNER_SIZE = 32,
};

/* A directory of files that are named by numbers. Each call returns 0, or an errno value. */
struct re_disk {
    int (*list)(void *context, void (*found)(void *finder, uint64_t file, uint64_t size),
                void *finder);
    /* Fewer than `*length` bytes are read only at the end of the file. */
    int (*read)(void *context, uint64_t file, uint64_t offset, uint8_t *bytes, size_t *length);
    /* Offset 0 makes the file. After a failure, any part may have been written. */
    int (*write)(void *context, uint64_t file, uint64_t offset, struct re_bytes bytes);
    /* Nothing more will be written to it. */
    int (*finish)(void *context, uint64_t file);
    int (*remove)(void *context, uint64_t file);
    /* Bytes that may still be taken; below 0, that the file system's other users need back. */
    int64_t (*room)(void *context);
    void *context;
};

enum re_store_fault {
    RE_STORE_DAMAGED,    /* a file, or a part of one, is cut short or not authentic */
    RE_STORE_FOREIGN,    /* a file was written under another key */
    RE_STORE_TOO_NEW,    /* a file is of a later version */
    RE_STORE_UNREADABLE, /* these three have an errno value */
    RE_STORE_UNWRITABLE,
    RE_STORE_UNREMOVABLE,
    RE_STORE_DISK_FULL, /* it stays below its size for want of room */
    RE_STORE_SHRUNK,    /* it held more than its size at the start */
};

struct re_store_setup {
    struct re_disk disk;
    uint64_t size;               /* bytes on disk, at most */
    uint8_t secret[RE_KEY_SIZE]; /* from the host's private key */
    uint64_t seed;               /* secret and random */
    /* Called for every occurrence, so the owner must keep its log short. File 0 is the whole. */
    void (*fault)(void *context, enum re_store_fault fault, uint64_t file, int error);
    void *context;
};

struct re_store_figures {
    uint64_t used_bytes;  /* on disk */
    uint64_t plain_bytes; /* of the pages that it holds */
    uint64_t pages;
    uint64_t segments;
    uint64_t index_bytes; /* of memory */
    uint64_t oldest;      /* when its oldest segment was begun; 0 without any */

    /* Totals since it was made. */
    uint64_t written_pages;
    uint64_t failed_pages; /* that could not be written */
    uint64_t read_pages;
    uint64_t damaged_pages;
    uint64_t evicted_bytes;
    uint64_t returned_bytes; /* that came again after their eviction: it is too small */
};

/* Valid until the next call that reads or keeps a page, and not to be passed to it. */
struct re_stored {
    struct re_bytes bytes;
    uint8_t digest[RE_DIGEST_SIZE];
};

struct re_store;

/* Does not touch the disk yet. Returns NULL without memory. */
struct re_store *re_store_new(const struct re_store_setup *setup);

/* Finishes the segments that are being written. Accepts NULL. */
void re_store_free(struct re_store *store);

/* The one part that other threads may read. It lasts as long as the store. */
const struct re_hook_table *re_store_hooks(const struct re_store *store);

/*
 * Gives an unused owner number to the peer with this identity. `group` is 0, or a number that
 * the members of one share group have in common.
 */
void re_store_admit(struct re_store *store, uint32_t owner,
                    const uint8_t identity[RE_STORE_OWNER_SIZE], uint32_t group);

/* Finishes loading, and removes from the disk all of the owner's pages. */
void re_store_drop(struct re_store *store, uint32_t owner);

/*
 * Both do that, and also remove all files whose owner is unknown, and the samples of everyone's
 * traffic. The second also frees the owner's number.
 */
void re_store_flush(struct re_store *store, uint32_t owner);
void re_store_dismiss(struct re_store *store, uint32_t owner);

/*
 * After the first owners are admitted: reads the hooks of one more segment, and returns false once
 * there is none. Segments of nobody's are removed. Until then, re_store_keep() does nothing. If
 * the files cannot be listed, re_store_tend() tries again.
 */
bool re_store_load(struct re_store *store);
bool re_store_is_listed(const struct re_store *store);

/* Forgets all files and removes none, so that another directory can be loaded. Owners stay. */
void re_store_unload(struct re_store *store);

/* Whether files could not be removed. re_store_tend() tries again. */
bool re_store_has_leftovers(const struct re_store *store);

/*
 * Puts 1 to RE_PAGE_SIZE bytes on a shelf, unless its owner has them already. When it returns true
 * they are at `address`, and outlive this process. A full store refuses them if it holds better
 * ones. `now` is in seconds since 1970.
 */
bool re_store_keep(struct re_store *store, uint32_t shelf, struct re_bytes bytes, uint64_t now,
                   re_address *address);

/* Whether an owner may see a page: its own, and those that were received from its group. */
bool re_store_may_see(const struct re_store *store, uint32_t owner, re_address address);

/* These look in memory only, so the page may turn out to be another. Its own come first. */
bool re_store_find_hook(const struct re_store *store, uint32_t owner, uint64_t hook,
                        re_address *address);
/* Among its own pages. */
bool re_store_find_digest(const struct re_store *store, uint32_t owner,
                          const uint8_t digest[RE_DIGEST_SIZE], re_address *address);

/*
 * Takes any address. A read counts as a saving of the page's segment. `following` says how many of
 * the next pages are about to be read too, so that one access to the disk can serve them.
 */
bool re_store_read(struct re_store *store, re_address address, uint32_t following, uint64_t now,
                   struct re_stored *stored);

/* Call it about once a second: gives room back, and saves what eviction must know after a start. */
void re_store_tend(struct re_store *store, uint64_t now);

struct re_store_figures re_store_figures(const struct re_store *store);

#endif
