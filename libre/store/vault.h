/* The store's keys, and its sealing with AES-256-GCM. A key seals each place of one file once. */
#ifndef LIBRE_STORE_VAULT_H
#define LIBRE_STORE_VAULT_H

#include <openssl/evp.h>

#include "libre/store/store.h"

enum {
    RE_SALT_SIZE = 16,
    RE_MARK_SIZE = 16,
    RE_CHECK_SIZE = 6,
};

enum re_sealed_part {
    RE_SEALED_LABEL,
    RE_SEALED_HEAD,
    RE_SEALED_BODY,
    RE_SEALED_ANNEX,
};

struct re_file_key {
    uint8_t bytes[RE_KEY_SIZE];
};

/* What sealed bytes are bound to. */
struct re_spot {
    const struct re_file_key *key;
    enum re_sealed_part part;
    uint64_t offset;
};

struct re_vault {
    uint8_t secret[RE_KEY_SIZE];
    EVP_CIPHER_CTX *cipher;
};

/* Free it also on failure. */
bool re_vault_init(struct re_vault *vault, const uint8_t secret[RE_KEY_SIZE]);
void re_vault_free(struct re_vault *vault);

/* These four fail only if OpenSSL does. */
bool re_vault_salt(uint8_t salt[RE_SALT_SIZE]);
bool re_vault_key(const struct re_vault *vault, const uint8_t salt[RE_SALT_SIZE], uint64_t file,
                  struct re_file_key *key);
/* Tells a file of another host from a damaged one. */
bool re_vault_check(const struct re_vault *vault, const uint8_t salt[RE_SALT_SIZE],
                    uint8_t check[RE_CHECK_SIZE]);
/* Stands for an owner on disk. */
bool re_vault_mark(const struct re_vault *vault, const uint8_t identity[RE_STORE_OWNER_SIZE],
                   uint8_t mark[RE_MARK_SIZE]);

/* Fills `size` bytes with the plain ones, which may lie there, zeros and the tag. */
bool re_vault_seal(struct re_vault *vault, struct re_spot spot, struct re_bytes plain,
                   uint8_t *sealed, size_t size);

/* Writes all but the tag, which may be in place. */
bool re_vault_open(struct re_vault *vault, struct re_spot spot, struct re_bytes sealed,
                   uint8_t *plain);

#endif
