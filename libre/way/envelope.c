#include "libre/way/envelope.h"

#include <openssl/core_names.h>
#include <openssl/evp.h>

#include "libre/base/util.h"

enum {
    FAMILY = 2, /* in the high bits of the first byte, where a datagram has its version */
    KIND_BITS = 4,
    SESSION_SIZE = 3,
    COUNTER_SIZE = 4,
    PEER_SIZE = 2,
    LENGTH_SIZE = 2,
    COVERED_HEAD = 32,
    COVERED_TAIL = RE_TAG_SIZE,
};

bool re_envelope_read(struct re_bytes bytes, struct re_envelope *envelope)
{
    struct re_reader reader = re_reader(bytes.data, bytes.length);
    uint64_t first = re_read_fixed(&reader, 1);
    uint64_t kind = first % (1 << KIND_BITS);

    if (first >> KIND_BITS != FAMILY || kind >= RE_ENVELOPE_KINDS ||
        bytes.length < RE_ENVELOPE_OVERHEAD || bytes.length > RE_DATAGRAM_MAX)
        return false;
    envelope->kind = (enum re_envelope_kind)kind;
    envelope->session = (uint32_t)re_read_fixed(&reader, SESSION_SIZE);
    envelope->counter = (uint32_t)re_read_fixed(&reader, COUNTER_SIZE);
    envelope->peer = (uint16_t)re_read_fixed(&reader, PEER_SIZE);
    envelope->content = re_read_bytes(&reader, reader.left - RE_ENVELOPE_TAG_SIZE);
    return (envelope->content.length == 0) == (kind >= RE_ENVELOPE_KNOCK);
}

static EVP_MAC_CTX *new_siphash(void)
{
    size_t size = RE_ENVELOPE_TAG_SIZE;
    const OSSL_PARAM settings[] = {OSSL_PARAM_size_t(OSSL_MAC_PARAM_SIZE, &size), OSSL_PARAM_END};
    EVP_MAC *siphash = EVP_MAC_fetch(NULL, OSSL_MAC_NAME_SIPHASH, NULL);
    EVP_MAC_CTX *context = siphash != NULL ? EVP_MAC_CTX_new(siphash) : NULL;

    EVP_MAC_free(siphash);
    if (context != NULL && EVP_MAC_CTX_set_params(context, settings) == 1)
        return context;
    EVP_MAC_CTX_free(context);
    return NULL;
}

/* `tagged` is all of the envelope before its tag. */
static bool make_tag(struct re_signer *signer, const uint8_t *key, struct re_bytes tagged,
                     uint8_t tag[RE_ENVELOPE_TAG_SIZE])
{
    uint8_t bytes[LENGTH_SIZE + COVERED_HEAD + COVERED_TAIL];
    struct re_writer covered = re_writer(bytes, sizeof bytes);
    size_t head = RE_MIN(tagged.length, COVERED_HEAD);
    size_t tail = RE_MIN(tagged.length - head, COVERED_TAIL);
    size_t length;

    re_write_fixed(&covered, tagged.length, LENGTH_SIZE);
    re_write_bytes(&covered, tagged.data, head);
    re_write_bytes(&covered, tagged.data + tagged.length - tail, tail);
    if (signer->context == NULL)
        signer->context = new_siphash();
    return signer->context != NULL &&
           EVP_MAC_init(signer->context, key, RE_ENVELOPE_KEY_SIZE, NULL) == 1 &&
           EVP_MAC_update(signer->context, bytes, covered.length) == 1 &&
           EVP_MAC_final(signer->context, tag, &length, RE_ENVELOPE_TAG_SIZE) == 1;
}

bool re_envelope_is_authentic(struct re_signer *signer, const uint8_t key[RE_ENVELOPE_KEY_SIZE],
                              struct re_bytes bytes)
{
    struct re_bytes tagged = {bytes.data, bytes.length - RE_ENVELOPE_TAG_SIZE};
    uint8_t tag[RE_ENVELOPE_TAG_SIZE];

    return make_tag(signer, key, tagged, tag) &&
           CRYPTO_memcmp(tag, bytes.data + tagged.length, sizeof tag) == 0;
}

bool re_envelope_write(struct re_signer *signer, const uint8_t key[RE_ENVELOPE_KEY_SIZE],
                       const struct re_envelope *envelope, uint8_t *bytes)
{
    struct re_writer writer =
        re_writer(bytes, envelope->content.length + RE_ENVELOPE_OVERHEAD - RE_ENVELOPE_TAG_SIZE);

    re_write_fixed(&writer, FAMILY << KIND_BITS | envelope->kind, 1);
    re_write_fixed(&writer, envelope->session, SESSION_SIZE);
    re_write_fixed(&writer, envelope->counter, COUNTER_SIZE);
    re_write_fixed(&writer, envelope->peer, PEER_SIZE);
    re_write_bytes(&writer, envelope->content.data, envelope->content.length);
    return make_tag(signer, key, re_written(&writer), bytes + writer.length);
}

void re_signer_clear(struct re_signer *signer)
{
    EVP_MAC_CTX_free(signer->context);
    signer->context = NULL;
}
