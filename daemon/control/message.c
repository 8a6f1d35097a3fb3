#include "daemon/control/message.h"

#include "common/address.h"

enum {
    SESSION_MAX = (1 << 24) - 1,
};

static const char *const type_names[] = {
    "hello",     "session",  "grant",   "summary", "forget",   "keepalive", "bye",
    "addresses", "ways",     "stream",  "seek",    "sighting", "carry",     "carried",
    "relayed",   "deputies", "origins", "offers",  "room",     NULL,
};
static const char *const mode_names[] = {"tap", "tun", NULL};

static const struct feature {
    const char *name;
    size_t flag; /* its place in a hello */
} features[] = {
    {"summaries", offsetof(struct hello, reads_summaries)},
    {"addresses", offsetof(struct hello, reads_addresses)},
    {"receipts", offsetof(struct hello, reads_receipts)},
    {"recalls", offsetof(struct hello, reads_recalls)},
    {"store", offsetof(struct hello, has_store)},
    {"brief", offsetof(struct hello, reads_brief)},
    {"ways", offsetof(struct hello, reads_ways)},
    {"detours", offsetof(struct hello, reads_detours)},
};

const char *const message_obstacle_names[] = {"none", "no-route", "allowed-ips", NULL};

static json_t *write_features(const struct hello *hello)
{
    json_t *list = json_array();

    for (size_t i = 0; i < RE_COUNT(features); i++)
        if (*(const bool *)((const char *)hello + features[i].flag))
            json_array_append_new(list, json_string(features[i].name));
    return list;
}

static json_t *write_hello(const struct hello *hello)
{
    const char *second = hello->cipher_count > 1 ? re_cipher_names[hello->ciphers[1]] : NULL;

    return json_pack("{s:s, s:[i], s:o, s:s, s:[s,s*], s:i, s:s, s:b}", "type", "hello", "versions",
                     RE_PROTOCOL_VERSION, "features", write_features(hello), "mode",
                     mode_names[hello->mode], "ciphers", re_cipher_names[hello->ciphers[0]], second,
                     "port", hello->port, "instance", hello->instance, "flushed", hello->flushed);
}

static json_t *write_summary(const struct re_filter_change *change)
{
    return json_pack("{s:s, s:i, s:i, s:b, s:i, s:o}", "type", "summary", "filter",
                     (int)change->filter, "size", (int)change->size, "clear", change->clear,
                     "pieces", (int)change->pieces, change->whole ? "bits" : "keys",
                     members_write_base64(change->data));
}

json_t *message_write_prefixes(const struct re_prefix *prefixes, size_t count)
{
    json_t *list = json_array();

    for (size_t i = 0; i < count; i++) {
        char text[ADDRESS_TEXT_SIZE];

        prefix_format(&prefixes[i], text);
        json_array_append_new(list, json_string(text));
    }
    return list;
}

static json_t *write_addresses(const struct host_addresses *addresses, enum obstacle obstacle)
{
    return json_pack("{s:s, s:o, s:b, s:s}", "type", "addresses", "addresses",
                     message_write_prefixes(addresses->items, addresses->count), "more",
                     addresses->more, "obstacle", message_obstacle_names[obstacle]);
}

json_t *message_write(const struct message *message)
{
    const char *type = type_names[message->type];

    switch (message->type) {
    case MESSAGE_HELLO:
        return write_hello(&message->hello);
    case MESSAGE_SESSION:
        return json_pack("{s:s, s:i, s:i, s:I}", "type", type, "session", (int)message->session,
                         "pages", (int)message->grant, "summaries", (json_int_t)message->summaries);
    case MESSAGE_GRANT:
        return json_pack("{s:s, s:i}", "type", type, "pages", (int)message->grant);
    case MESSAGE_SUMMARY:
        return write_summary(&message->change);
    case MESSAGE_BYE:
        return json_pack("{s:s, s:b}", "type", type, "stopping", message->stopping);
    case MESSAGE_ADDRESSES:
        return write_addresses(&message->addresses, message->obstacle);
    case MESSAGE_WAYS:
        return message_write_ways(type, &message->ways);
    case MESSAGE_STREAM:
        return json_pack("{s:s, s:s}", "type", type, "instance", message->hello.instance);
    case MESSAGE_SEEK:
        return message_write_seek(type, &message->seek);
    case MESSAGE_SIGHTING:
        return message_write_sighting(type, &message->sighting);
    case MESSAGE_CARRY:
    case MESSAGE_CARRIED:
    case MESSAGE_RELAYED:
        return message_write_carry(type, &message->carry, message->type != MESSAGE_CARRIED);
    case MESSAGE_DEPUTIES:
    case MESSAGE_ORIGINS:
        return message_write_hosts(type, message->mentions);
    case MESSAGE_OFFERS:
        return message_write_offers(type, message->mentions);
    case MESSAGE_ROOM:
        return message_write_room(type, &message->room);
    default:
        return json_pack("{s:s}", "type", type);
    }
}

static void read_ciphers(struct members *members, struct hello *hello)
{
    const json_t *list = members_list(members, "ciphers");

    for (size_t i = 0; i < json_array_size(list) && hello->cipher_count < MESSAGE_CIPHERS; i++) {
        size_t cipher =
            members_find_name(re_cipher_names, json_string_value(json_array_get(list, i)));

        if (re_cipher_names[cipher] != NULL)
            hello->ciphers[hello->cipher_count++] = (enum re_cipher)cipher;
    }
}

static void read_instance(struct members *members, struct hello *hello)
{
    const char *instance = members_text(members, "instance");

    members_require(members, "instance",
                    *instance != '\0' && strlen(instance) < sizeof hello->instance);
    snprintf(hello->instance, sizeof hello->instance, "%s", instance);
}

static void read_features(struct members *members, struct hello *hello)
{
    const json_t *list = members_list(members, "features");

    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *name = json_string_value(json_array_get(list, i));

        for (size_t j = 0; name != NULL && j < RE_COUNT(features); j++)
            if (strcmp(name, features[j].name) == 0)
                *(bool *)((char *)hello + features[j].flag) = true;
    }
}

static void read_hello(struct members *members, struct hello *hello)
{
    const json_t *list = members_list(members, "versions");
    size_t mode;

    for (size_t i = 0; i < json_array_size(list); i++)
        hello->speaks_ours |= json_integer_value(json_array_get(list, i)) == RE_PROTOCOL_VERSION;
    if (!hello->speaks_ours)
        return;
    read_features(members, hello);
    mode = members_find_name(mode_names, members_text(members, "mode"));
    members_require(members, "mode", mode_names[mode] != NULL);
    hello->mode = mode == CONFIG_TAP ? CONFIG_TAP : CONFIG_TUN;
    read_ciphers(members, hello);
    hello->port = (uint16_t)members_number(members, "port", UINT16_MAX);
    hello->flushed = members_flag(members, "flushed");
    read_instance(members, hello);
}

static void read_summary(struct members *members, struct re_filter_change *change, uint8_t *buffer)
{
    change->filter = (uint32_t)members_number(members, "filter", RE_FILTERS - 1);
    change->size = (uint32_t)members_number(members, "size", RE_FILTER_MAX);
    change->pieces = (uint32_t)members_number(members, "pieces", RE_FILTER_PIECES);
    change->clear = members_flag(members, "clear");
    change->whole = json_object_get(members->object, "bits") != NULL;
    change->data = members_base64(members, change->whole ? "bits" : "keys", buffer, RE_FILTER_MAX);
    members_require(members, "size", re_filter_change_is_valid(change));
}

static void read_addresses(struct members *members, struct message *message)
{
    const json_t *list = members_list(members, "addresses");
    size_t obstacle = members_find_name(message_obstacle_names, members_text(members, "obstacle"));
    struct host_addresses *addresses = &message->addresses;

    members_require(members, "addresses", json_array_size(list) <= MESSAGE_ADDRESSES_MAX);
    addresses->count = RE_MIN(json_array_size(list), MESSAGE_ADDRESSES_MAX);
    for (size_t i = 0; i < addresses->count; i++) {
        const char *text = json_string_value(json_array_get(list, i));

        members_require(members, "addresses",
                        text != NULL && prefix_parse(text, &addresses->items[i]));
    }
    addresses->more = members_flag(members, "more");
    if (message_obstacle_names[obstacle] != NULL)
        message->obstacle = (enum obstacle)obstacle;
}

static void read_members(struct members *members, struct message *message, uint8_t *buffer)
{
    switch (message->type) {
    case MESSAGE_HELLO:
        read_hello(members, &message->hello);
        break;
    case MESSAGE_SESSION:
        message->session = (uint32_t)members_number(members, "session", SESSION_MAX);
        message->summaries = members_number(members, "summaries", INT64_MAX);
        /* fall through */
    case MESSAGE_GRANT:
        message->grant = (uint32_t)members_number(members, "pages", RE_HISTORY_PAGES);
        break;
    case MESSAGE_SUMMARY:
        read_summary(members, &message->change, buffer);
        break;
    case MESSAGE_BYE:
        message->stopping = members_flag(members, "stopping");
        break;
    case MESSAGE_ADDRESSES:
        read_addresses(members, message);
        break;
    case MESSAGE_WAYS:
        message_read_ways(members, &message->ways, buffer);
        break;
    case MESSAGE_STREAM:
        read_instance(members, &message->hello);
        break;
    case MESSAGE_SEEK:
        message_read_seek(members, &message->seek, buffer);
        break;
    case MESSAGE_SIGHTING:
        message_read_sighting(members, &message->sighting);
        break;
    case MESSAGE_CARRY:
    case MESSAGE_CARRIED:
    case MESSAGE_RELAYED:
        message_read_carry(members, &message->carry, message->type != MESSAGE_CARRIED, buffer);
        break;
    case MESSAGE_DEPUTIES:
    case MESSAGE_ORIGINS:
        message->mentions = message_read_hosts(members, buffer);
        break;
    case MESSAGE_OFFERS:
        message->mentions = message_read_offers(members, buffer);
        break;
    case MESSAGE_ROOM:
        message->room = message_read_room(members);
        break;
    default:
        break;
    }
}

bool message_read(json_t *object, struct message *message, uint8_t buffer[RE_FILTER_MAX],
                  struct error *error)
{
    struct members members = {object, NULL};

    *message = (struct message){
        .type = (enum message_type)members_find_name(type_names, members_text(&members, "type")),
    };
    read_members(&members, message, buffer);
    return members.wrong == NULL ||
           error_set(error, "a control message has a missing or wrong \"%s\"", members.wrong);
}
