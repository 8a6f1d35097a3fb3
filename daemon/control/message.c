#include "daemon/control/message.h"

#include <openssl/evp.h>
#include <stdlib.h>

#include "common/address.h"

enum {
    SESSION_MAX = (1 << 24) - 1,
    BASE64_GROUP = 4,
    BASE64_GROUP_BYTES = 3,
};

static const char *const type_names[] = {
    "hello", "session", "grant", "summary", "forget", "keepalive", "bye", "addresses", NULL,
};
static const char *const mode_names[] = {"tap", "tun", NULL};
static const char RECEIPTS[] = "receipts";
static const char RECALLS[] = "recalls";
static const char BRIEF[] = "brief";
static const char STORE[] = "store";
static const char SUMMARIES[] = "summaries";
static const char ADDRESSES[] = "addresses";

const char *const message_obstacle_names[] = {"none", "no-route", "allowed-ips", NULL};

/* The place of the list's NULL if the name is not in it. */
static size_t find_name(const char *const *names, const char *name)
{
    size_t place = 0;

    while (names[place] != NULL && (name == NULL || strcmp(names[place], name) != 0))
        place++;
    return place;
}

static json_t *write_hello(const struct hello *hello)
{
    const char *second = hello->cipher_count > 1 ? re_cipher_names[hello->ciphers[1]] : NULL;

    return json_pack("{s:s, s:[i], s:[s*,s*,s*,s*,s*,s*], s:s, s:[s,s*], s:i, s:s, s:b}", "type",
                     "hello", "versions", RE_PROTOCOL_VERSION, "features",
                     hello->reads_summaries ? SUMMARIES : NULL,
                     hello->reads_addresses ? ADDRESSES : NULL,
                     hello->reads_receipts ? RECEIPTS : NULL, hello->reads_recalls ? RECALLS : NULL,
                     hello->has_store ? STORE : NULL, hello->reads_brief ? BRIEF : NULL, "mode",
                     mode_names[hello->mode], "ciphers", re_cipher_names[hello->ciphers[0]], second,
                     "port", hello->port, "instance", hello->instance, "flushed", hello->flushed);
}

static json_t *write_summary(const struct re_filter_change *change)
{
    uint8_t *text = malloc((change->data.length / BASE64_GROUP_BYTES + 1) * BASE64_GROUP + 1);
    json_t *object;

    if (text == NULL)
        return NULL;
    EVP_EncodeBlock(text, change->data.data, (int)change->data.length);
    object = json_pack("{s:s, s:i, s:i, s:b, s:i, s:s}", "type", "summary", "filter",
                       (int)change->filter, "size", (int)change->size, "clear", change->clear,
                       "pieces", (int)change->pieces, change->whole ? "bits" : "keys", text);
    free(text);
    return object;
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
    default:
        return json_pack("{s:s}", "type", type);
    }
}

/* Remembers the first member that was wrong, so that callers check once. */
struct reading {
    json_t *object;
    const char *wrong;
};

static void require(struct reading *reading, const char *member, bool holds)
{
    if (!holds && reading->wrong == NULL)
        reading->wrong = member;
}

static uint64_t read_number(struct reading *reading, const char *member, json_int_t most)
{
    const json_t *value = json_object_get(reading->object, member);
    json_int_t number = json_integer_value(value);
    bool valid = json_is_integer(value) && number >= 0 && number <= most;

    require(reading, member, valid);
    return valid ? (uint64_t)number : 0;
}

static bool read_flag(struct reading *reading, const char *member)
{
    const json_t *value = json_object_get(reading->object, member);

    require(reading, member, value == NULL || json_is_boolean(value));
    return json_is_true(value);
}

static const char *read_text(struct reading *reading, const char *member)
{
    const char *text = json_string_value(json_object_get(reading->object, member));

    require(reading, member, text != NULL);
    return text != NULL ? text : "";
}

static const json_t *read_list(struct reading *reading, const char *member)
{
    const json_t *list = json_object_get(reading->object, member);

    require(reading, member, json_is_array(list));
    return list;
}

static void read_ciphers(struct reading *reading, struct hello *hello)
{
    const json_t *list = read_list(reading, "ciphers");

    for (size_t i = 0; i < json_array_size(list) && hello->cipher_count < MESSAGE_CIPHERS; i++) {
        size_t cipher = find_name(re_cipher_names, json_string_value(json_array_get(list, i)));

        if (re_cipher_names[cipher] != NULL)
            hello->ciphers[hello->cipher_count++] = (enum re_cipher)cipher;
    }
}

static void read_hello(struct reading *reading, struct hello *hello)
{
    const json_t *list = read_list(reading, "versions");
    const char *instance;
    size_t mode;

    for (size_t i = 0; i < json_array_size(list); i++)
        hello->speaks_ours |= json_integer_value(json_array_get(list, i)) == RE_PROTOCOL_VERSION;
    if (!hello->speaks_ours)
        return;
    list = read_list(reading, "features");
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *feature = json_string_value(json_array_get(list, i));

        hello->reads_summaries |= feature != NULL && strcmp(feature, SUMMARIES) == 0;
        hello->reads_addresses |= feature != NULL && strcmp(feature, ADDRESSES) == 0;
        hello->reads_receipts |= feature != NULL && strcmp(feature, RECEIPTS) == 0;
        hello->reads_recalls |= feature != NULL && strcmp(feature, RECALLS) == 0;
        hello->reads_brief |= feature != NULL && strcmp(feature, BRIEF) == 0;
        hello->has_store |= feature != NULL && strcmp(feature, STORE) == 0;
    }
    mode = find_name(mode_names, read_text(reading, "mode"));
    require(reading, "mode", mode_names[mode] != NULL);
    hello->mode = mode == CONFIG_TAP ? CONFIG_TAP : CONFIG_TUN;
    read_ciphers(reading, hello);
    hello->port = (uint16_t)read_number(reading, "port", UINT16_MAX);
    hello->flushed = read_flag(reading, "flushed");
    instance = read_text(reading, "instance");
    require(reading, "instance", *instance != '\0' && strlen(instance) < sizeof hello->instance);
    snprintf(hello->instance, sizeof hello->instance, "%s", instance);
}

/* A group at a time, since OpenSSL writes three bytes for each, also where it ends in padding. */
static struct re_bytes read_base64(struct reading *reading, const char *member, uint8_t *buffer)
{
    const char *text = read_text(reading, member);
    size_t length = strlen(text);
    struct re_writer bytes = re_writer(buffer, RE_FILTER_MAX);

    require(reading, member, length % BASE64_GROUP == 0);
    for (size_t at = 0; at < length && reading->wrong == NULL; at += BASE64_GROUP) {
        size_t padding = (size_t)(text[at + 2] == '=') + (text[at + 3] == '=');
        uint8_t group[BASE64_GROUP_BYTES] = {0};
        int decoded = EVP_DecodeBlock(group, (const uint8_t *)text + at, BASE64_GROUP);

        re_write_bytes(&bytes, group, sizeof group - padding);
        require(reading, member, decoded == sizeof group && !bytes.failed);
    }
    return re_written(&bytes);
}

static void read_summary(struct reading *reading, struct re_filter_change *change, uint8_t *buffer)
{
    change->filter = (uint32_t)read_number(reading, "filter", RE_FILTERS - 1);
    change->size = (uint32_t)read_number(reading, "size", RE_FILTER_MAX);
    change->pieces = (uint32_t)read_number(reading, "pieces", RE_FILTER_PIECES);
    change->clear = read_flag(reading, "clear");
    change->whole = json_object_get(reading->object, "bits") != NULL;
    change->data = read_base64(reading, change->whole ? "bits" : "keys", buffer);
    require(reading, "size", re_filter_change_is_valid(change));
}

static void read_addresses(struct reading *reading, struct message *message)
{
    const json_t *list = read_list(reading, "addresses");
    size_t obstacle = find_name(message_obstacle_names, read_text(reading, "obstacle"));
    struct host_addresses *addresses = &message->addresses;

    require(reading, "addresses", json_array_size(list) <= MESSAGE_ADDRESSES_MAX);
    addresses->count = RE_MIN(json_array_size(list), MESSAGE_ADDRESSES_MAX);
    for (size_t i = 0; i < addresses->count; i++) {
        const char *text = json_string_value(json_array_get(list, i));

        require(reading, "addresses", text != NULL && prefix_parse(text, &addresses->items[i]));
    }
    addresses->more = read_flag(reading, "more");
    if (message_obstacle_names[obstacle] != NULL)
        message->obstacle = (enum obstacle)obstacle;
}

bool message_read(json_t *object, struct message *message, uint8_t buffer[RE_FILTER_MAX],
                  struct error *error)
{
    struct reading reading = {object, NULL};

    *message = (struct message){
        .type = (enum message_type)find_name(type_names, read_text(&reading, "type")),
    };
    if (message->type == MESSAGE_HELLO)
        read_hello(&reading, &message->hello);
    if (message->type == MESSAGE_SESSION) {
        message->session = (uint32_t)read_number(&reading, "session", SESSION_MAX);
        message->summaries = read_number(&reading, "summaries", INT64_MAX);
    }
    if (message->type == MESSAGE_SESSION || message->type == MESSAGE_GRANT)
        message->grant = (uint32_t)read_number(&reading, "pages", RE_HISTORY_PAGES);
    if (message->type == MESSAGE_SUMMARY)
        read_summary(&reading, &message->change, buffer);
    if (message->type == MESSAGE_BYE)
        message->stopping = read_flag(&reading, "stopping");
    if (message->type == MESSAGE_ADDRESSES)
        read_addresses(&reading, message);
    return reading.wrong == NULL ||
           error_set(error, "a control message has a missing or wrong \"%s\"", reading.wrong);
}
