#include "libre/store/vault.h"

#include <openssl/hmac.h>
#include <openssl/rand.h>

#include "libre/base/util.h"

enum {
    MESSAGE_MAX = 64,
    PART_SIZE = 4,
};

bool re_vault_init(struct re_vault *vault, const uint8_t secret[RE_KEY_SIZE])
{
    memcpy(vault->secret, secret, RE_KEY_SIZE);
    vault->cipher = EVP_CIPHER_CTX_new();
    return vault->cipher != NULL &&
           EVP_EncryptInit_ex2(vault->cipher, EVP_aes_256_gcm(), NULL, NULL, NULL) == 1;
}

void re_vault_free(struct re_vault *vault)
{
    EVP_CIPHER_CTX_free(vault->cipher);
    OPENSSL_cleanse(vault, sizeof *vault);
}

static bool derive(const struct re_vault *vault, const char *purpose, struct re_bytes subject,
                   uint8_t *result, size_t size)
{
    uint8_t message[MESSAGE_MAX];
    uint8_t whole[EVP_MAX_MD_SIZE];
    struct re_writer writer = re_writer(message, sizeof message);

    re_write_bytes(&writer, (const uint8_t *)purpose, strlen(purpose) + 1);
    re_write_bytes(&writer, subject.data, subject.length);
    if (HMAC(EVP_sha256(), vault->secret, RE_KEY_SIZE, message, writer.length, whole, NULL) == NULL)
        return false;
    memcpy(result, whole, size);
    OPENSSL_cleanse(whole, sizeof whole);
    return true;
}

bool re_vault_salt(uint8_t salt[RE_SALT_SIZE])
{
    return RAND_bytes(salt, RE_SALT_SIZE) == 1;
}

bool re_vault_key(const struct re_vault *vault, const uint8_t salt[RE_SALT_SIZE], uint64_t file,
                  struct re_file_key *key)
{
    uint8_t subject[RE_SALT_SIZE + sizeof file];

    memcpy(subject, salt, RE_SALT_SIZE);
    re_put(subject + RE_SALT_SIZE, file, sizeof file);
    return derive(vault, "key", (struct re_bytes){subject, sizeof subject}, key->bytes,
                  RE_KEY_SIZE);
}

bool re_vault_check(const struct re_vault *vault, const uint8_t salt[RE_SALT_SIZE],
                    uint8_t check[RE_CHECK_SIZE])
{
    return derive(vault, "check", (struct re_bytes){salt, RE_SALT_SIZE}, check, RE_CHECK_SIZE);
}

bool re_vault_mark(const struct re_vault *vault, const uint8_t identity[RE_STORE_OWNER_SIZE],
                   uint8_t mark[RE_MARK_SIZE])
{
    return derive(vault, "owner", (struct re_bytes){identity, RE_STORE_OWNER_SIZE}, mark,
                  RE_MARK_SIZE);
}

static bool begin(struct re_vault *vault, struct re_spot spot, bool sealing)
{
    uint8_t nonce[RE_NONCE_SIZE];

    re_put(nonce, spot.part, PART_SIZE);
    re_put(nonce + PART_SIZE, spot.offset, sizeof nonce - PART_SIZE);
    return EVP_CipherInit_ex2(vault->cipher, NULL, spot.key->bytes, nonce, sealing, NULL) == 1;
}

bool re_vault_seal(struct re_vault *vault, struct re_spot spot, struct re_bytes plain,
                   uint8_t *sealed, size_t size)
{
    uint8_t *padding = sealed + plain.length;
    uint8_t *tag = sealed + size - RE_TAG_SIZE;
    int length;

    memset(padding, 0, (size_t)(tag - padding));
    return begin(vault, spot, true) &&
           EVP_EncryptUpdate(vault->cipher, sealed, &length, plain.data, (int)plain.length) == 1 &&
           EVP_EncryptUpdate(vault->cipher, padding, &length, padding, (int)(tag - padding)) == 1 &&
           EVP_EncryptFinal_ex(vault->cipher, tag, &length) == 1 &&
           EVP_CIPHER_CTX_ctrl(vault->cipher, EVP_CTRL_AEAD_GET_TAG, RE_TAG_SIZE, tag) == 1;
}

bool re_vault_open(struct re_vault *vault, struct re_spot spot, struct re_bytes sealed,
                   uint8_t *plain)
{
    uint8_t tag[RE_TAG_SIZE];
    size_t size;
    int length;

    if (sealed.length < RE_TAG_SIZE)
        return false;
    size = sealed.length - RE_TAG_SIZE;
    memcpy(tag, sealed.data + size, sizeof tag);
    return begin(vault, spot, false) &&
           EVP_DecryptUpdate(vault->cipher, plain, &length, sealed.data, (int)size) == 1 &&
           EVP_CIPHER_CTX_ctrl(vault->cipher, EVP_CTRL_AEAD_SET_TAG, RE_TAG_SIZE, tag) == 1 &&
           EVP_DecryptFinal_ex(vault->cipher, plain + size, &length) == 1;
}
