/*
 * The store's files in a real directory. It leaves the host its page cache and its last free
 * space. For one thread, which any call may block for ever.
 */
#ifndef DAEMON_STORE_DISK_H
#define DAEMON_STORE_DISK_H

#include <sys/types.h>

#include "common/error.h"
#include "libre/store/store.h"

enum {
    DISK_OPEN_FILES = 32,
    DISK_IDLE_RESTS = 3, /* after so many calls of disk_rest(), an unused file is closed */
};

struct disk;

/* Touches nothing yet. `helper` is from directory_hand_over(), or -1. NULL without memory. */
struct disk *disk_new(const char *path, pid_t helper);
void disk_free(struct disk *disk);

/* While it is not open it has no files, and takes none. */
struct re_disk disk_calls(struct disk *disk);

bool disk_open(struct disk *disk, struct error *error);
void disk_close(struct disk *disk);

/* Closes it, if its path no longer leads to it. Returns whether it is still open. */
bool disk_verify(struct disk *disk);

/* Makes the removals so far outlast a power cut. Returns 0, or an errno value. */
int disk_commit(struct disk *disk);

/* Call it about once a second: takes the files that are no longer used out of the page cache. */
void disk_rest(struct disk *disk);

/* For any thread: when the call that is under way began, or 0. */
re_time disk_busy_since(const struct disk *disk);

#endif
