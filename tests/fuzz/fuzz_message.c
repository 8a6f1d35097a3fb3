/* Any bytes as control messages. What is accepted must be within limits, and survive rewriting. */
#include <stdlib.h>

#include "daemon/control/message.h"
#include "daemon/system/buffer.h"
#include "tests/sim/require.h"

#define AMOUNT_MAX (UINT64_C(1) << 53)

enum {
    COST_MAX = 1000,
};

static bool same_detours(const struct message *one, const struct message *other)
{
    size_t count = one->mentions.count;

    return count == other->mentions.count &&
           (count == 0 || memcmp(one->mentions.items, other->mentions.items,
                                 count * sizeof(struct mention)) == 0) &&
           one->room.size == other->room.size && one->room.turnover == other->room.turnover &&
           one->room.cost == other->room.cost && one->room.declines == other->room.declines;
}

static bool can_be_written(const struct message *message)
{
    if (message->type == MESSAGE_HELLO)
        return message->hello.speaks_ours && message->hello.cipher_count > 0;
    return message->type != MESSAGE_UNKNOWN;
}

static void check_rewriting(const struct message *message)
{
    static uint8_t data[RE_FILTER_MAX];
    json_t *first = message_write(message);
    struct message again;
    struct error error;
    json_t *second;

    require(first != NULL && message_read(first, &again, data, &error), "what is written is read");
    second = message_write(&again);
    require(json_equal(first, second), "rewriting changes nothing");
    require(same_detours(message, &again), "lists of hosts and rooms cross exactly");
    json_decref(first);
    json_decref(second);
}

/* A relay passes these on, so a liar could otherwise end the connection of the one that reads them.
 */
static void check_ways(const struct message *message)
{
    const struct seek *seek = &message->seek;
    struct message sighting = {
        .type = MESSAGE_SIGHTING,
        .sighting = {.address_count = 1, .addresses = {seek->address}},
    };

    require(message->ways.relays.count <= RE_RELAYS_NAMED && seek->keys.count <= MESSAGE_SOUGHT_MAX,
            "keys are few");
    require(message->sighting.address_count <= MESSAGE_SIGHTED_ADDRESSES &&
                message_relay_states[message->sighting.state] != NULL,
            "a sighting is within the limits");
    require(message->carry.call <= MESSAGE_CALL_MAX &&
                message->carry.data.length <= MESSAGE_CARRIED_MAX,
            "a carry is within the limits");
    if (seek->address.ss_family != AF_UNSPEC)
        check_rewriting(&sighting);
}

static void check_detours(const struct message *message)
{
    const struct re_room *room = &message->room;

    require(message->mentions.count <= MESSAGE_MENTIONS_MAX, "hosts are few");
    for (size_t i = 0; i < message->mentions.count; i++) {
        struct mention mention;

        memcpy(&mention, (const uint8_t *)message->mentions.items + i * sizeof mention,
               sizeof mention);
        require(mention.state <= OFFER_UNWILLING && mention.rate <= AMOUNT_MAX,
                "an offer is within the limits");
    }
    require(room->size <= AMOUNT_MAX && room->turnover <= AMOUNT_MAX && room->cost >= 0 &&
                room->cost <= COST_MAX,
            "a room is within the limits");
}

static void check(json_t *object)
{
    static uint8_t data[RE_FILTER_MAX];
    struct message message;
    struct error error;

    if (!message_read(object, &message, data, &error))
        return;
    require(message.grant <= RE_HISTORY_PAGES && message.session >> 24 == 0 &&
                re_filter_change_is_valid(&message.change),
            "an accepted message is within the limits");
    require(message.addresses.count <= MESSAGE_ADDRESSES_MAX, "addresses are few");
    for (size_t i = 0; i < message.addresses.count; i++) {
        const struct re_prefix *address = &message.addresses.items[i];

        require(address->length <= (address->version == 4 ? 32 : 128), "a length fits its address");
    }
    check_ways(&message);
    check_detours(&message);
    if (can_be_written(&message))
        check_rewriting(&message);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct buffer input = {0};

    require(buffer_append(&input, bytes, size), "there is memory");
    for (size_t length; (length = buffer_line_length(&input)) > 0;) {
        json_error_t cause;
        json_t *object = buffer_take_object(&input, length, &cause);

        if (object != NULL)
            check(object);
        json_decref(object);
    }
    buffer_clear(&input);
    return 0;
}
