#include "ssh/channel.h"

#include <openssl/core_names.h>
#include <openssl/crypto.h>

enum {
    LENGTH_SIZE = MESSAGE_HEADER - 1,
    SIDE_SIZE = 4,
    NUMBER_SIZE = 8,
    CAPACITY = 4 * MESSAGE_MAX,
};

bool channel_init(struct channel *channel, enum side side)
{
    *channel = (struct channel){.side = side};
    return fifo_init(&channel->in, CAPACITY) && fifo_init(&channel->out, CAPACITY);
}

void channel_clear(struct channel *channel)
{
    EVP_MAC_CTX_free(channel->mac);
    fifo_clear(&channel->in);
    fifo_clear(&channel->out);
    *channel = (struct channel){0};
}

bool channel_set_key(struct channel *channel, const uint8_t key[CONDUIT_KEY_SIZE])
{
    char cipher[] = "AES-256-GCM";
    const OSSL_PARAM parameters[] = {
        OSSL_PARAM_utf8_string(OSSL_MAC_PARAM_CIPHER, cipher, sizeof cipher - 1),
        OSSL_PARAM_END,
    };
    EVP_MAC *gmac = EVP_MAC_fetch(NULL, OSSL_MAC_NAME_GMAC, NULL);

    fifo_drop(&channel->in, channel->in.length);
    fifo_drop(&channel->out, channel->out.length);
    channel->put = 0;
    channel->taken = 0;
    EVP_MAC_CTX_free(channel->mac);
    channel->mac = gmac ? EVP_MAC_CTX_new(gmac) : NULL;
    EVP_MAC_free(gmac);
    return channel->mac && EVP_MAC_init(channel->mac, key, CONDUIT_KEY_SIZE, parameters) == 1;
}

static size_t tag_size(const struct channel *channel)
{
    return channel->mac ? MESSAGE_TAG_SIZE : 0;
}

static bool compute_tag(EVP_MAC_CTX *mac, enum side sender, uint64_t number, struct re_bytes bytes,
                        uint8_t tag[MESSAGE_TAG_SIZE])
{
    uint8_t nonce[SIDE_SIZE + NUMBER_SIZE];
    const OSSL_PARAM parameters[] = {
        OSSL_PARAM_octet_string(OSSL_MAC_PARAM_IV, nonce, sizeof nonce),
        OSSL_PARAM_END,
    };
    size_t length;

    re_put(nonce, sender, SIDE_SIZE);
    re_put(nonce + SIDE_SIZE, number, NUMBER_SIZE);
    return EVP_MAC_init(mac, NULL, 0, parameters) == 1 &&
           EVP_MAC_update(mac, bytes.data, bytes.length) == 1 &&
           EVP_MAC_final(mac, tag, &length, MESSAGE_TAG_SIZE) == 1;
}

bool channel_put(struct channel *channel, enum message_type type, struct re_bytes head,
                 struct re_bytes tail)
{
    struct re_writer writer = re_writer(fifo_space(&channel->out), fifo_room(&channel->out));
    uint8_t tag[MESSAGE_TAG_SIZE] = {0};

    re_write_fixed(&writer, type, 1);
    re_write_fixed(&writer, head.length + tail.length, LENGTH_SIZE);
    re_write_bytes(&writer, head.data, head.length);
    re_write_bytes(&writer, tail.data, tail.length);
    /* A message that will not leave must not use up its nonce. */
    if (writer.failed || writer.size - writer.length < tag_size(channel))
        return false;
    if (channel->mac &&
        !compute_tag(channel->mac, channel->side, channel->put, re_written(&writer), tag))
        return false;
    re_write_bytes(&writer, tag, tag_size(channel));
    fifo_commit(&channel->out, writer.length);
    channel->put++;
    return true;
}

bool channel_is_busy(const struct channel *channel)
{
    return channel->out.length > 0;
}

static bool is_authentic(struct channel *channel, struct re_bytes bytes, struct re_bytes tag)
{
    enum side sender = channel->side == SIDE_CLIENT ? SIDE_SERVER : SIDE_CLIENT;
    uint8_t expected[MESSAGE_TAG_SIZE];

    return compute_tag(channel->mac, sender, channel->taken, bytes, expected) &&
           CRYPTO_memcmp(expected, tag.data, sizeof expected) == 0;
}

enum channel_result channel_take(struct channel *channel, struct message *message)
{
    struct re_bytes bytes = fifo_bytes(&channel->in);
    struct re_reader reader = re_reader(bytes.data, bytes.length);

    message->type = (uint8_t)re_read_fixed(&reader, 1);

    size_t length = (size_t)re_read_fixed(&reader, LENGTH_SIZE);

    if (length > MESSAGE_BODY_MAX)
        return CHANNEL_INVALID;
    message->body = re_read_bytes(&reader, length);

    struct re_bytes tag = re_read_bytes(&reader, tag_size(channel));

    if (reader.failed)
        return CHANNEL_INCOMPLETE;
    bytes.length = MESSAGE_HEADER + length;
    if (channel->mac && !is_authentic(channel, bytes, tag))
        return CHANNEL_INVALID;
    fifo_drop(&channel->in, bytes.length + tag.length);
    channel->taken++;
    return CHANNEL_MESSAGE;
}
