/* The host's private key: taken once at the start, and noticed when its file changes. */
#ifndef DAEMON_IDENTITY_H
#define DAEMON_IDENTITY_H

#include <sys/stat.h>

#include "daemon/control/tls.h"
#include "libre/base/protocol.h"

/* Begin with zeros. */
struct identity {
    struct public_key key;
    struct stat file; /* all zero if it could not be seen */
    int handle;       /* of that file, which gives its status and not its contents */
};

/*
 * The result alone holds the private key. Returns NULL on failure. The store's secret is derived
 * from the key: wipe it after use.
 */
struct tls *identity_load(struct identity *identity, const char *path,
                          uint8_t store_secret[RE_KEY_SIZE], struct error *error);

/* Whether a restart would find another key, or none. */
bool identity_is_outdated(const struct identity *identity, const char *path);

void identity_close(struct identity *identity);

#endif
