/* A bounded queue of copied errands, from any thread to one, without a lock. */
#ifndef DAEMON_STORE_TRAY_H
#define DAEMON_STORE_TRAY_H

#include "libre/link/errand.h"

/* Whose errand it is. A reply has the same label. */
struct label {
    uint16_t slot;
    uint16_t owner;
    uint8_t worker; /* that a reply goes to */
    uint32_t era;   /* the link's */
    uint32_t term;  /* the owner's, in the registry */
};

struct parcel {
    struct parcel *next;
    struct label label;
    struct re_errand errand;
    uint8_t bytes[];
};

/* Begin with zeros. */
struct tray {
    _Atomic(struct parcel *) arrived; /* the newest first */
    _Atomic size_t held;              /* bytes of memory */
    struct parcel *first;             /* of those that the reader has collected */
    struct parcel *last;
};

/* Fails if the tray would then hold more than `limit` bytes, or without memory. */
bool tray_put(struct tray *tray, size_t limit, struct label label, const struct re_errand *errand);

/* The rest is for the reader. What has arrived can be taken only once it is collected. */
void tray_collect(struct tray *tray);

/* The oldest that is collected, or NULL. The caller frees it. */
struct parcel *tray_take(struct tray *tray);

bool tray_is_empty(const struct tray *tray);
void tray_clear(struct tray *tray);

#endif
