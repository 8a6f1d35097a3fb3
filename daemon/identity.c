#include "daemon/identity.h"

#include <errno.h>
#include <fcntl.h>
#include <openssl/core_names.h>
#include <openssl/kdf.h>
#include <string.h>
#include <unistd.h>

#include "daemon/system/log.h"

/* Under another label, no store that was written so far could be read. */
static bool derive_store_secret(struct private_key *key, uint8_t secret[RE_KEY_SIZE])
{
    char digest[] = "SHA256";
    char label[] = "retap store secret 1";
    const OSSL_PARAM parameters[] = {
        OSSL_PARAM_construct_utf8_string(OSSL_KDF_PARAM_DIGEST, digest, 0),
        OSSL_PARAM_construct_octet_string(OSSL_KDF_PARAM_KEY, key->bytes, sizeof key->bytes),
        OSSL_PARAM_construct_octet_string(OSSL_KDF_PARAM_INFO, label, strlen(label)),
        OSSL_PARAM_construct_end(),
    };
    EVP_KDF *hkdf = EVP_KDF_fetch(NULL, "HKDF", NULL);
    EVP_KDF_CTX *context = hkdf != NULL ? EVP_KDF_CTX_new(hkdf) : NULL;
    bool derived = context != NULL && EVP_KDF_derive(context, secret, RE_KEY_SIZE, parameters) == 1;

    EVP_KDF_CTX_free(context);
    EVP_KDF_free(hkdf);
    return derived;
}

struct tls *identity_load(struct identity *identity, const char *path,
                          uint8_t store_secret[RE_KEY_SIZE], struct error *error)
{
    struct private_key key;
    struct tls *tls = NULL;
    bool exposed;

    identity->handle = open(path, O_PATH | O_CLOEXEC);
    if (identity->handle >= 0)
        fstat(identity->handle, &identity->file);
    if (!key_load(path, &key, &exposed, error))
        return NULL;
    if (exposed)
        log_warning("other users can read the private key %s; run chmod 600 on it", path);
    if (key_public(&key, &identity->key) && derive_store_secret(&key, store_secret))
        tls = tls_new(&key, error);
    else
        error_set(error, "%s: cannot derive keys from it", path);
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

static bool same_time(struct timespec one, struct timespec other)
{
    return one.tv_sec == other.tv_sec && one.tv_nsec == other.tv_nsec;
}

/* A daemon that is not root cannot read the file, and systemd's copy of it never changes. */
bool identity_is_outdated(const struct identity *identity, const char *path)
{
    const struct stat *then = &identity->file;
    struct stat now = {0};
    bool hidden = stat(path, &now) != 0 && errno == EACCES;

    if (S_ISREG(now.st_mode) && access(path, R_OK) == 0)
        return !holds_key(path, &identity->key);
    if (!S_ISREG(then->st_mode))
        return then->st_mode == 0 && now.st_mode != 0; /* a pipe was read once and for all */
    /* In a closed folder, writing, renaming or replacing the file all change this time. */
    if (hidden)
        return fstat(identity->handle, &now) == 0 && !same_time(now.st_ctim, then->st_ctim);
    return now.st_ino != then->st_ino || !same_time(now.st_mtim, then->st_mtim);
}

void identity_close(struct identity *identity)
{
    if (identity->file.st_mode != 0)
        close(identity->handle);
}
