/* One running overlay: all that a configuration file sets up, and its reloading. */
#ifndef DAEMON_OVERLAY_H
#define DAEMON_OVERLAY_H

#include "daemon/host/device.h"
#include "daemon/identity.h"
#include "daemon/peers/peers.h"

enum {
    OVERLAY_NAMES_SIZE = 512,
};

struct overlay {
    uv_loop_t *loop;
    const char *path;
    struct config *config;
    re_time began;
    bool device_deleted; /* which also stops the loop */
    struct identity identity;
    struct listener *listener;
    struct device *device;
    struct keeper *keeper; /* NULL without a store */
    struct peers peers;
};

/*
 * For a zeroed overlay with its first three members set; it takes over the configuration. This
 * does all that needs privilege, and starts no thread. Close the overlay also if this fails.
 * `store_helper` is from directory_hand_over(), or -1.
 */
bool overlay_open(struct overlay *overlay, pid_t store_helper, struct error *error);

/* Starts the workers and the keeper, and calls the peers. */
bool overlay_start(struct overlay *overlay, struct error *error);

/* The structure must last until the loop has run again. */
void overlay_close(struct overlay *overlay);

/*
 * Reads the file again, and logs the outcome. A failure leaves the old configuration in force.
 * `needs_restart` gets the changed keys that only a restart applies, separated by ", ".
 */
bool overlay_reload(struct overlay *overlay, char needs_restart[OVERLAY_NAMES_SIZE],
                    struct error *error);

#endif
