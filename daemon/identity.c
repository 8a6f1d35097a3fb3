#include "daemon/identity.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "daemon/system/log.h"

static struct stat status_of(const char *path)
{
    struct stat file;

    return stat(path, &file) == 0 ? file : (struct stat){0};
}

struct tls *identity_load(struct identity *identity, const char *path, struct error *error)
{
    struct private_key key;
    struct tls *tls = NULL;
    bool exposed;

    identity->file = status_of(path);
    if (!key_load(path, &key, &exposed, error))
        return NULL;
    if (exposed)
        log_warning("other users can read the private key %s; run chmod 600 on it", path);
    if (key_public(&key, &identity->key))
        tls = tls_new(&key, error);
    else
        error_set(error, "%s: cannot derive the public key", path);
    key_wipe(&key);
    return tls;
}

static bool holds_key(const char *path, const struct public_key *expected)
{
    struct private_key key;
    struct public_key found;
    struct error ignored;
    bool exposed;
    bool holds = key_load(path, &key, &exposed, &ignored) && key_public(&key, &found) &&
                 memcmp(&found, expected, sizeof found) == 0;

    key_wipe(&key);
    return holds;
}

/* A daemon that is not root cannot read the file, and systemd's copy of it never changes. */
bool identity_is_outdated(const struct identity *identity, const char *path)
{
    const struct stat *then = &identity->file;
    struct stat now = status_of(path);

    if (S_ISREG(now.st_mode) && access(path, R_OK) == 0)
        return !holds_key(path, &identity->key);
    if (then->st_mode != 0 && (!S_ISREG(then->st_mode) || (now.st_mode == 0 && errno == EACCES)))
        return false; /* a pipe was read once, and a closed folder shows nothing */
    return now.st_ino != then->st_ino || now.st_mtim.tv_sec != then->st_mtim.tv_sec ||
           now.st_mtim.tv_nsec != then->st_mtim.tv_nsec;
}
