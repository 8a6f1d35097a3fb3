/*
 * Messages over a stream of bytes. Once a channel has a key, each message carries a tag that binds
 * it to its direction and its place. Nothing is encrypted. The caller moves the bytes.
 */
#ifndef SSH_CHANNEL_H
#define SSH_CHANNEL_H

#include <openssl/evp.h>

#include "ssh/fifo.h"
#include "ssh/protocol.h"

enum side {
    SIDE_CLIENT,
    SIDE_SERVER,
};

struct message {
    uint8_t type;
    struct re_bytes body;
};

enum channel_result {
    CHANNEL_MESSAGE,
    CHANNEL_INCOMPLETE,
    CHANNEL_INVALID,
};

struct channel {
    struct fifo in;
    struct fifo out;
    EVP_MAC_CTX *mac; /* NULL without a key */
    enum side side;
    uint64_t put;
    uint64_t taken;
};

/* Clearing is safe after a failure, and on all zeros. */
bool channel_init(struct channel *channel, enum side side);
void channel_clear(struct channel *channel);

/* Empties the channel, and starts anew. A key must never be used for a second start. */
bool channel_set_key(struct channel *channel, const uint8_t key[CONDUIT_KEY_SIZE]);

/*
 * The body is `head` and then `tail`. Fails if there is no room. There always is for small messages
 * while data is put only into a channel that is not busy, and the other end is honest.
 */
bool channel_put(struct channel *channel, enum message_type type, struct re_bytes head,
                 struct re_bytes tail);
bool channel_is_busy(const struct channel *channel);

/* The body is valid until bytes are added to `in`. An invalid message changes nothing. */
enum channel_result channel_take(struct channel *channel, struct message *message);

#endif
