/* The one thread that uses the store, so that no other ever waits for the disk. */
#ifndef DAEMON_STORE_KEEPER_H
#define DAEMON_STORE_KEEPER_H

#include <jansson.h>

#include "daemon/store/registry.h"
#include "daemon/store/tray.h"

/* Runs in the keeper's thread, and copies the reply. Without room it fails, and is asked again. */
typedef bool keeper_deliver(void *context, struct label label, const struct re_errand *reply);

struct keeper;

/* Touches no disk, and starts no thread. `helper` is from directory_hand_over(), or -1. */
struct keeper *keeper_new(const struct config *config, const uint8_t secret[RE_KEY_SIZE],
                          pid_t helper, struct error *error);

/* Admit the configured peers first: what belongs to nobody is removed from the disk. */
bool keeper_start(struct keeper *keeper, keeper_deliver *deliver, void *context,
                  struct error *error);

/* No reply is delivered after this, and the keeper writes what still waits. Accepts NULL. */
void keeper_stop(struct keeper *keeper);

/* Waits for that a few seconds at most, and then leaves the thread behind. Accepts NULL. */
void keeper_close(struct keeper *keeper);

const struct re_hook_table *keeper_hooks(const struct keeper *keeper);

/* For the main thread, which changes it while the owner's link is paused, and then rings. */
struct registry *keeper_registry(struct keeper *keeper);

/* For any thread: copies the errand, or returns false. Ring after a batch of them. */
bool keeper_take(struct keeper *keeper, struct label label, const struct re_errand *errand);
void keeper_ring(struct keeper *keeper);

enum keeper_progress {
    KEEPER_DONE,
    KEEPER_BUSY,
    KEEPER_FAILED,
};

/* Whether the disk has followed the registry. Unless it has, `why` says what is in the way. */
enum keeper_progress keeper_progress(struct keeper *keeper, struct error *why);

/* For the main thread, every few seconds: notices a disk that hangs. Accepts NULL. */
void keeper_watch(struct keeper *keeper);

/* The member "store" of the stats; NULL without memory. Accepts NULL. */
json_t *keeper_report(struct keeper *keeper);

#endif
