/* Where errands wait for the store, and the order in which the keeper runs them. */
#ifndef DAEMON_STORE_DESK_H
#define DAEMON_STORE_DESK_H

#include "daemon/store/registry.h"
#include "daemon/store/tray.h"

enum {
    DESK_KEEP_BYTES = 12 << 20,
    DESK_REQUEST_BYTES = 2 << 20,
    DESK_OWNER_REQUESTS = 512,
    DESK_BATCH = 64, /* requests that are looked at together */
};

/* Begin with zeros, and set the first four members. */
struct desk {
    struct re_store *store;
    const struct registry *registry;
    void (*reply)(void *context, struct label label, const struct re_errand *reply);
    void *context;

    struct tray keeps;
    struct tray requests;
    _Atomic uint32_t waiting[RE_OWNERS]; /* requests */
};

/* For any thread: copies the errand, in the owner's present term. False if there is no room. */
bool desk_put(struct desk *desk, struct label label, const struct re_errand *errand);

/* The rest is for the keeper. Collect first, then apply the registry, so that no term is early. */
void desk_collect(struct desk *desk);

/*
 * Runs a batch of requests, and then a few keeps if the store takes them. Errands of a past term
 * fail. Returns whether there was any.
 */
bool desk_work(struct desk *desk, bool takes_keeps, uint64_t now);

void desk_drop_requests(struct desk *desk);
void desk_clear(struct desk *desk);

#endif
