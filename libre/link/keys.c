#include "libre/link/keys.h"

#include <openssl/crypto.h>

#include "libre/base/util.h"

enum {
    SESSION_SIZE = 3,
    COUNTER_SIZE = 4,
    COUNTER_PLACE = RE_NONCE_SIZE - COUNTER_SIZE,
};

const char *const re_cipher_names[] = {"aes-256-gcm", "chacha20-poly1305", NULL};

static const struct re_aead *const fastest_first[] = {
#ifdef HAVE_IPSEC_MB
    &re_aead_ipsec_mb,
#endif
    &re_aead_openssl,
};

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
    if (keys->context != NULL)
        keys->aead->destroy(keys->context);
    re_signer_clear(&keys->signer);
    OPENSSL_cleanse(keys, sizeof *keys);
}

static bool load(struct re_keys *keys, uint32_t epoch)
{
    bool loaded = keys->aead->set_key(keys->context, keys->secrets.epochs[epoch].key);

    keys->loaded = loaded ? epoch : RE_EPOCHS;
    return loaded;
}

bool re_keys_set(struct re_keys *keys, const struct re_secrets *secrets, bool sealing)
{
    re_keys_clear(keys);
    keys->secrets = *secrets;
    for (size_t i = 0; i < RE_COUNT(fastest_first) && keys->context == NULL; i++) {
        keys->aead = fastest_first[i];
        keys->context = keys->aead->create(secrets->cipher, sealing);
    }
    if (keys->context != NULL && load(keys, 0))
        return true;
    re_keys_clear(keys);
    return false;
}

void re_keys_wipe_before(struct re_keys *keys, uint32_t epoch)
{
    OPENSSL_cleanse(keys->secrets.epochs, epoch * sizeof *keys->secrets.epochs);
}

/* Makes the datagram's nonce, and sees that the context has its key. */
static bool prepare(struct re_keys *keys, const struct re_datagram_header *header,
                    uint8_t nonce[RE_NONCE_SIZE])
{
    memcpy(nonce, keys->secrets.epochs[header->epoch].nonce, RE_NONCE_SIZE);
    re_put(nonce + COUNTER_PLACE, re_get(nonce + COUNTER_PLACE, COUNTER_SIZE) ^ header->counter,
           COUNTER_SIZE);
    return header->epoch == keys->loaded || load(keys, header->epoch);
}

bool re_keys_seal(struct re_keys *keys, const struct re_datagram_header *header,
                  struct re_bytes body, uint8_t *datagram)
{
    struct re_writer writer = re_writer(datagram, RE_DATAGRAM_HEADER);
    uint8_t nonce[RE_NONCE_SIZE];
    const struct re_aead_job job = {
        .nonce = nonce,
        .header = {datagram, RE_DATAGRAM_HEADER},
        .input = body.data,
        .output = datagram + RE_DATAGRAM_HEADER,
        .length = body.length,
    };

    re_write_fixed(&writer, RE_PROTOCOL_VERSION * RE_EPOCHS + header->epoch, 1);
    re_write_fixed(&writer, header->session, SESSION_SIZE);
    re_write_fixed(&writer, header->counter, COUNTER_SIZE);
    return prepare(keys, header, nonce) && keys->aead->seal(keys->context, &job);
}

bool re_keys_open(struct re_keys *keys, const struct re_datagram_header *header,
                  struct re_bytes datagram, uint8_t *body)
{
    uint8_t nonce[RE_NONCE_SIZE];
    const struct re_aead_job job = {
        .nonce = nonce,
        .header = {datagram.data, RE_DATAGRAM_HEADER},
        .input = datagram.data + RE_DATAGRAM_HEADER,
        .output = body,
        .length = datagram.length - RE_DATAGRAM_OVERHEAD,
    };

    return prepare(keys, header, nonce) && keys->aead->open(keys->context, &job);
}
