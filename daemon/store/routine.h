/* What the keeper does with the store: opens it, loads it, runs errands, and tends it. */
#ifndef DAEMON_STORE_ROUTINE_H
#define DAEMON_STORE_ROUTINE_H

#include "daemon/store/desk.h"
#include "daemon/store/disk.h"
#include "daemon/store/status.h"

struct routine {
    /* Other threads may use these as their headers say. */
    struct re_store *store;
    struct disk *disk;
    struct registry *registry;
    struct status *status;
    struct desk desk;
    _Atomic uint32_t version;   /* of the registry, that the disk has followed */
    _Atomic int leftover_error; /* why it left files on the way there, or 0 */

    bool is_open;
    bool loading;
    int listing_error; /* the last of each */
    int removal_error;
    unsigned tends_left;
    re_time publish_due; /* RE_NEVER while nothing has changed */
    re_time due;         /* of the next tending, or the next try to open */
};

/* For zeros, but for the desk's `reply` and `context`. Touches no disk. Free it also on failure. */
bool routine_init(struct routine *routine, const struct config *config,
                  const uint8_t secret[RE_KEY_SIZE], pid_t helper);

/* Waits for the disk only if steps were taken and not finished. */
void routine_free(struct routine *routine);

/* Does a bounded piece of work. Returns when the next is due, unless errands come sooner. */
re_time routine_step(struct routine *routine);

/* Writes what waits, for a bounded time, and closes the store. */
void routine_finish(struct routine *routine);

#endif
