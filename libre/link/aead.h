/* Authenticated encryption of one datagram at a time, by whichever library does it fastest. */
#ifndef LIBRE_LINK_AEAD_H
#define LIBRE_LINK_AEAD_H

#include "libre/base/protocol.h"
#include "libre/base/wire.h"

enum re_cipher {
    RE_AES_256_GCM,
    RE_CHACHA20_POLY1305,
};

/* Sealed text is followed by its tag of RE_TAG_SIZE bytes, which `length` never counts. */
struct re_aead_job {
    const uint8_t *nonce;
    struct re_bytes header; /* is only authenticated */
    const uint8_t *input;
    uint8_t *output;
    size_t length;
};

/* All libraries give the same bytes. A state either seals or opens, and only once it has a key. */
struct re_aead {
    /* NULL without memory, or if the library lacks the cipher on this processor. */
    void *(*create)(enum re_cipher cipher, bool sealing);
    void (*destroy)(void *state); /* wipes it */
    bool (*set_key)(void *state, const uint8_t key[RE_KEY_SIZE]);
    bool (*seal)(void *state, const struct re_aead_job *job);
    bool (*open)(void *state, const struct re_aead_job *job); /* may write before it fails */
};

extern const struct re_aead re_aead_openssl;

#ifdef HAVE_IPSEC_MB
extern const struct re_aead re_aead_ipsec_mb;
#endif

#endif
