#include "common/key.h"

#include <errno.h>
#include <limits.h>
#include <openssl/evp.h>
#include <openssl/rand.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/filename.h"
#include "common/text.h"
#include "libre/base/wire.h"

enum {
    KEY_FILE_MAX = 4096,
};

bool key_generate(struct private_key *key)
{
    return RAND_priv_bytes(key->bytes, KEY_SIZE) == 1;
}

bool key_public(const struct private_key *key, struct public_key *public_key)
{
    EVP_PKEY *pair = EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, key->bytes, KEY_SIZE);
    size_t size = KEY_SIZE;
    bool done = pair && EVP_PKEY_get_raw_public_key(pair, public_key->bytes, &size) == 1;

    EVP_PKEY_free(pair);
    return done;
}

void key_wipe(struct private_key *key)
{
    explicit_bzero(key, sizeof *key);
}

void key_format(const uint8_t bytes[KEY_SIZE], char text[KEY_TEXT_SIZE])
{
    EVP_EncodeBlock((uint8_t *)text, bytes, KEY_SIZE);
}

bool key_parse(const char *text, size_t length, uint8_t bytes[KEY_SIZE])
{
    uint8_t decoded[KEY_SIZE + 1] = {0}; /* OpenSSL turns the padding into a byte */
    char again[KEY_TEXT_SIZE];

    if (length != KEY_TEXT_SIZE - 1)
        return false;

    /* OpenSSL's decoder is lenient, so accept only what its encoder would write. */
    bool valid = EVP_DecodeBlock(decoded, (const uint8_t *)text, (int)length) == sizeof decoded;

    key_format(decoded, again);
    valid = valid && CRYPTO_memcmp(again, text, length) == 0;
    if (valid)
        memcpy(bytes, decoded, KEY_SIZE);
    explicit_bzero(decoded, sizeof decoded);
    explicit_bzero(again, sizeof again);
    return valid;
}

bool key_read(int fd, const char *name, struct private_key *key, struct error *error)
{
    char *text = text_read(fd, name, KEY_FILE_MAX, error);

    if (!text)
        return false;

    size_t length = strlen(text);
    const char *line = text_trim(text);
    bool valid = key_parse(line, strlen(line), key->bytes);

    explicit_bzero(text, length);
    free(text);
    if (!valid)
        error_set(error, "%s: not a key: expected the one line that 'retapctl genkey' prints",
                  name);
    return valid;
}

static int open_key(const char *path, struct error *error)
{
    const char *credentials = getenv("CREDENTIALS_DIRECTORY");
    char copy[PATH_MAX];
    int fd = text_open(path);

    if (fd >= 0)
        return fd;
    if (errno != EACCES || !credentials) {
        error_set(error, "%s: cannot read the private key: %s%s", path, strerror(errno),
                  errno == ENOENT ? "; 'retapctl genkey' makes one" : "");
        return -1;
    }
    snprintf(copy, sizeof copy, "%s/%s", credentials, filename_base(path));
    fd = text_open(copy);
    if (fd < 0)
        error_set(error, "%s: cannot read the private key: add LoadCredential=%s:%s to the unit",
                  path, filename_base(path), path);
    return fd;
}

bool key_load(const char *path, struct private_key *key, bool *exposed, struct error *error)
{
    int fd = open_key(path, error);
    struct stat status;

    if (fd < 0)
        return false;

    bool loaded = key_read(fd, path, key, error);

    /* A credential is a private copy: what counts is the file that it came from. */
    *exposed = stat(path, &status) == 0 && (status.st_mode & (S_IRGRP | S_IROTH)) != 0;
    close(fd);
    return loaded;
}

bool key_load_public(const char *path, struct public_key *public_key, struct error *error)
{
    struct private_key key;
    bool exposed;
    bool loaded = key_load(path, &key, &exposed, error) &&
                  (key_public(&key, public_key) ||
                   error_set(error, "cannot derive the public key: OpenSSL lacks Ed25519"));

    key_wipe(&key);
    return loaded;
}

uint64_t key_name(const struct public_key *key)
{
    return re_get(key->bytes, sizeof(uint64_t));
}
