/* One direction of one session: its keys, and the cipher's state for one epoch at a time. */
#ifndef LIBRE_LINK_KEYS_H
#define LIBRE_LINK_KEYS_H

#include "libre/link/aead.h"
#include "libre/way/envelope.h"

/* Ends in NULL. */
extern const char *const re_cipher_names[];

struct re_epoch_secret {
    uint8_t key[RE_KEY_SIZE];
    uint8_t nonce[RE_NONCE_SIZE];
};

/* What a handshake gives. Wipe it after use. */
struct re_secrets {
    enum re_cipher cipher;
    uint32_t session; /* 24 bits, chosen by the receiver */
    struct re_epoch_secret epochs[RE_EPOCHS];
    uint8_t envelope_key[RE_ENVELOPE_KEY_SIZE];
};

struct re_datagram_header {
    uint32_t epoch;
    uint32_t session;
    uint32_t counter;
};

/* All zero is no keys. */
struct re_keys {
    const struct re_aead *aead;
    void *context;
    uint32_t loaded; /* the epoch whose key the context has */
    struct re_signer signer;
    struct re_secrets secrets;
};

/* Fails for a datagram of another version, or of an impossible size. */
bool re_datagram_read_header(struct re_bytes datagram, struct re_datagram_header *header);

/* Replaces what was there. A failure leaves no keys. */
bool re_keys_set(struct re_keys *keys, const struct re_secrets *secrets, bool sealing);
void re_keys_clear(struct re_keys *keys);

/* Never use such an epoch again: its key is then all zeros. */
void re_keys_wipe_before(struct re_keys *keys, uint32_t epoch);

/* `datagram` has room for the body and RE_DATAGRAM_OVERHEAD. */
bool re_keys_seal(struct re_keys *keys, const struct re_datagram_header *header,
                  struct re_bytes body, uint8_t *datagram);
bool re_keys_open(struct re_keys *keys, const struct re_datagram_header *header,
                  struct re_bytes datagram, uint8_t *body);

#endif
