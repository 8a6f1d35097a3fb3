#include "daemon/control/message_ways.h"

#include "common/address.h"
#include "libre/base/util.h"

_Static_assert(MESSAGE_SOUGHT_MAX *KEY_SIZE <= RE_FILTER_MAX &&
                   (int)MESSAGE_CARRIED_MAX <= (int)RE_FILTER_MAX,
               "all that a message brings fits the buffer");

/* In bytes a second: what the configuration allows. */
#define BANDWIDTH_MIN 2000
#define BANDWIDTH_MAX 125000000000

const char *const message_relay_states[] = {"peer-away", "ready", "not-a-relay", "unknown-peer",
                                            NULL};

static json_t *write_key(const struct public_key *key)
{
    char text[KEY_TEXT_SIZE];

    key_format(key->bytes, text);
    return json_string(text);
}

static json_t *write_keys(struct key_list keys)
{
    json_t *list = json_array();

    for (size_t i = 0; i < keys.count; i++)
        json_array_append_new(list, write_key(&keys.items[i]));
    return list;
}

static json_t *write_addresses(const struct sockaddr_storage *addresses, size_t count)
{
    json_t *list = json_array();

    for (size_t i = 0; i < count; i++) {
        char text[ADDRESS_TEXT_SIZE];

        address_format(&addresses[i], text);
        json_array_append_new(list, json_string(text));
    }
    return list;
}

json_t *message_write_ways(const char *type, const struct ways_wish *ways)
{
    return json_pack("{s:s, s:o, s:b}", "type", type, "relays", write_keys(ways->relays), "stream",
                     ways->stream);
}

json_t *message_write_seek(const char *type, const struct seek *seek)
{
    return json_pack("{s:s, s:o, s:o}", "type", type, "keys", write_keys(seek->keys), "addresses",
                     write_addresses(&seek->address, seek->address.ss_family != AF_UNSPEC));
}

json_t *message_write_sighting(const char *type, const struct sighting *sighting)
{
    return json_pack("{s:s, s:o, s:s, s:i, s:I, s:o}", "type", type, "key",
                     write_key(&sighting->key), "state", message_relay_states[sighting->state],
                     "number", sighting->number, "bandwidth", (json_int_t)sighting->bandwidth,
                     "addresses", write_addresses(sighting->addresses, sighting->address_count));
}

json_t *message_write_carry(const char *type, const struct carry *carry, bool with_data)
{
    if (!with_data)
        return json_pack("{s:s, s:o, s:i}", "type", type, "key", write_key(&carry->key), "call",
                         (int)carry->call);
    return json_pack("{s:s, s:o, s:i, s:b, s:b, s:o}", "type", type, "key", write_key(&carry->key),
                     "call", (int)carry->call, "first", carry->first, "last", carry->last, "data",
                     members_write_base64(carry->data));
}

static void read_key(struct members *members, const char *member, const json_t *value,
                     uint8_t key[KEY_SIZE])
{
    members_require(members, member,
                    json_is_string(value) &&
                        key_parse(json_string_value(value), json_string_length(value), key));
}

static struct key_list read_keys(struct members *members, const char *member, size_t most,
                                 uint8_t *buffer)
{
    const json_t *list = members_list(members, member);
    size_t count = RE_MIN(json_array_size(list), most);

    members_require(members, member, count == json_array_size(list));
    for (size_t i = 0; i < count; i++)
        read_key(members, member, json_array_get(list, i), buffer + i * KEY_SIZE);
    return (struct key_list){(const struct public_key *)buffer, count};
}

/* A later release may list more than `most`. Returns how many were taken. */
static size_t read_addresses(struct members *members, struct sockaddr_storage *addresses,
                             size_t most)
{
    const json_t *list = members_list(members, "addresses");
    size_t count = RE_MIN(json_array_size(list), most);

    for (size_t i = 0; i < count; i++) {
        const char *text = json_string_value(json_array_get(list, i));

        members_require(members, "addresses",
                        text != NULL && address_parse(text, "", &addresses[i]));
    }
    return count;
}

void message_read_ways(struct members *members, struct ways_wish *ways, uint8_t *buffer)
{
    ways->relays = read_keys(members, "relays", RE_RELAYS_NAMED, buffer);
    ways->stream = members_flag(members, "stream");
}

void message_read_seek(struct members *members, struct seek *seek, uint8_t *buffer)
{
    seek->keys = read_keys(members, "keys", MESSAGE_SOUGHT_MAX, buffer);
    read_addresses(members, &seek->address, 1);
}

void message_read_sighting(struct members *members, struct sighting *sighting)
{
    size_t state = members_find_name(message_relay_states, members_text(members, "state"));

    read_key(members, "key", json_object_get(members->object, "key"), sighting->key.bytes);
    if (message_relay_states[state] != NULL)
        sighting->state = (enum relay_state)state;
    sighting->number = (uint16_t)members_number(members, "number", UINT16_MAX);
    if (json_object_get(members->object, "bandwidth") != NULL)
        sighting->bandwidth = members_number(members, "bandwidth", BANDWIDTH_MAX);
    members_require(members, "bandwidth",
                    sighting->bandwidth == 0 || sighting->bandwidth >= BANDWIDTH_MIN);
    sighting->address_count =
        read_addresses(members, sighting->addresses, MESSAGE_SIGHTED_ADDRESSES);
}

void message_read_carry(struct members *members, struct carry *carry, bool with_data,
                        uint8_t *buffer)
{
    read_key(members, "key", json_object_get(members->object, "key"), carry->key.bytes);
    carry->call = (uint32_t)members_number(members, "call", MESSAGE_CALL_MAX);
    if (!with_data)
        return;
    carry->first = members_flag(members, "first");
    carry->last = members_flag(members, "last");
    carry->data = members_base64(members, "data", buffer, MESSAGE_CARRIED_MAX);
}
