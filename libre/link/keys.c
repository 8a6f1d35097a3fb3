#include "libre/link/keys.h"

#include <openssl/core_names.h>

#include "libre/base/util.h"

enum {
    SESSION_SIZE = 3,
    COUNTER_SIZE = 4,
};

const char *const re_cipher_names[] = {"aes-256-gcm", "chacha20-poly1305", NULL};

bool re_datagram_read_header(struct re_bytes datagram, struct re_datagram_header *header)
{
    struct re_reader reader = re_reader(datagram.data, datagram.length);
    uint64_t first = re_read_fixed(&reader, 1);

    header->epoch = first % RE_EPOCHS;
    header->session = (uint32_t)re_read_fixed(&reader, SESSION_SIZE);
    header->counter = (uint32_t)re_read_fixed(&reader, COUNTER_SIZE);
    return first / RE_EPOCHS == RE_PROTOCOL_VERSION && datagram.length > RE_DATAGRAM_OVERHEAD &&
           datagram.length <= RE_DATAGRAM_MAX;
}

void re_keys_clear(struct re_keys *keys)
{
    EVP_CIPHER_CTX_free(keys->context);
    OPENSSL_cleanse(keys, sizeof *keys);
}

bool re_keys_set(struct re_keys *keys, const struct re_secrets *secrets, bool sealing)
{
    const EVP_CIPHER *cipher =
        secrets->cipher == RE_AES_256_GCM ? EVP_aes_256_gcm() : EVP_chacha20_poly1305();

    re_keys_clear(keys);
    keys->secrets = *secrets;
    keys->context = EVP_CIPHER_CTX_new();
    if (keys->context != NULL &&
        EVP_CipherInit_ex2(keys->context, cipher, secrets->epochs[0].key, NULL, sealing, NULL) == 1)
        return true;
    re_keys_clear(keys);
    return false;
}

void re_keys_wipe_before(struct re_keys *keys, uint32_t epoch)
{
    OPENSSL_cleanse(keys->secrets.epochs, epoch * sizeof *keys->secrets.epochs);
}

/* Sets the key and the nonce, and authenticates the header's bytes. */
static bool begin(struct re_keys *keys, const struct re_datagram_header *header,
                  const uint8_t *datagram)
{
    enum {
        UNCHANGED = -1,
        COUNTER_PLACE = RE_NONCE_SIZE - COUNTER_SIZE
    };
    const struct re_epoch_secret *secret = &keys->secrets.epochs[header->epoch];
    const uint8_t *key = header->epoch == keys->loaded ? NULL : secret->key;
    uint8_t nonce[RE_NONCE_SIZE];
    int length;

    memcpy(nonce, secret->nonce, sizeof nonce);
    re_put(nonce + COUNTER_PLACE, re_get(nonce + COUNTER_PLACE, COUNTER_SIZE) ^ header->counter,
           COUNTER_SIZE);
    keys->loaded = RE_EPOCHS;
    if (EVP_CipherInit_ex2(keys->context, NULL, key, nonce, UNCHANGED, NULL) != 1)
        return false;
    keys->loaded = header->epoch;
    return EVP_CipherUpdate(keys->context, NULL, &length, datagram, RE_DATAGRAM_HEADER) == 1;
}

bool re_keys_seal(struct re_keys *keys, const struct re_datagram_header *header,
                  struct re_bytes body, uint8_t *datagram)
{
    struct re_writer writer = re_writer(datagram, RE_DATAGRAM_HEADER);
    uint8_t *text = datagram + RE_DATAGRAM_HEADER;
    OSSL_PARAM tag[] = {
        OSSL_PARAM_octet_string(OSSL_CIPHER_PARAM_AEAD_TAG, text + body.length, RE_TAG_SIZE),
        OSSL_PARAM_END,
    };
    int length;

    re_write_fixed(&writer, RE_PROTOCOL_VERSION * RE_EPOCHS + header->epoch, 1);
    re_write_fixed(&writer, header->session, SESSION_SIZE);
    re_write_fixed(&writer, header->counter, COUNTER_SIZE);
    return begin(keys, header, datagram) &&
           EVP_EncryptUpdate(keys->context, text, &length, body.data, (int)body.length) == 1 &&
           EVP_EncryptFinal_ex(keys->context, text + length, &length) == 1 &&
           EVP_CIPHER_CTX_get_params(keys->context, tag) == 1;
}

bool re_keys_open(struct re_keys *keys, const struct re_datagram_header *header,
                  struct re_bytes datagram, uint8_t *body)
{
    const uint8_t *text = datagram.data + RE_DATAGRAM_HEADER;
    size_t size = datagram.length - RE_DATAGRAM_OVERHEAD;
    const OSSL_PARAM tag[] = {
        OSSL_PARAM_octet_string(OSSL_CIPHER_PARAM_AEAD_TAG, (void *)(text + size), RE_TAG_SIZE),
        OSSL_PARAM_END,
    };
    int length;

    return begin(keys, header, datagram.data) &&
           EVP_DecryptUpdate(keys->context, body, &length, text, (int)size) == 1 &&
           EVP_CIPHER_CTX_set_params(keys->context, tag) == 1 &&
           EVP_DecryptFinal_ex(keys->context, body + length, &length) == 1;
}
