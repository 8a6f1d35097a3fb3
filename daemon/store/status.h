/*
 * How the store is doing, for the log and the stats. A fault gives one line however often it
 * happens, and one that lasts gives another when it ends. For any thread; no call waits for a disk.
 */
#ifndef DAEMON_STORE_STATUS_H
#define DAEMON_STORE_STATUS_H

#include <jansson.h>

#include "common/error.h"
#include "libre/store/store.h"

#define STATUS_HUNG_AFTER (5 * RE_SECOND)

enum status_phase {
    STATUS_LOADING,
    STATUS_READY,
    STATUS_UNAVAILABLE,
};

struct status;

/* Returns NULL without memory. */
struct status *status_new(const char *path, uint64_t size);
void status_free(struct status *status);

void status_note_fault(struct status *status, enum re_store_fault fault, uint64_t file, int error,
                       re_time now);
void status_note_vanished(struct status *status);
void status_note_unavailable(struct status *status, const struct error *why);
void status_note_unlisted(struct status *status, int error);
void status_note_loading(struct status *status);
void status_note_ready(struct status *status);

/* A page found no room on its way to the store, or no store. Takes no lock. */
void status_note_lost_page(struct status *status);

/* `busy_since` is as disk_busy_since() gives it. */
void status_watch(struct status *status, re_time busy_since, re_time now);

/* False while the store is unavailable or hung. Takes no lock. */
bool status_is_usable(const struct status *status);

void status_publish(struct status *status, const struct re_store_figures *figures);

/* Call it about once a second while the store works: sees which faults have ended. */
void status_review(struct status *status, int64_t room, re_time now);

/* The last fault, as it was logged; empty if there was none. */
struct error status_trouble(struct status *status);

/* The member "store" of the stats; NULL without memory. `date` is in seconds since 1970. */
json_t *status_report(struct status *status, re_time now, uint64_t date);

#endif
