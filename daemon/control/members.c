#include "daemon/control/members.h"

#include <openssl/evp.h>
#include <stdlib.h>
#include <string.h>

enum {
    BASE64_GROUP = 4,
    BASE64_GROUP_BYTES = 3,
};

size_t members_find_name(const char *const *names, const char *name)
{
    size_t place = 0;

    while (names[place] != NULL && (name == NULL || strcmp(names[place], name) != 0))
        place++;
    return place;
}

void members_require(struct members *members, const char *member, bool holds)
{
    if (!holds && members->wrong == NULL)
        members->wrong = member;
}

uint64_t members_number(struct members *members, const char *member, json_int_t most)
{
    const json_t *value = json_object_get(members->object, member);
    json_int_t number = json_integer_value(value);
    bool valid = json_is_integer(value) && number >= 0 && number <= most;

    members_require(members, member, valid);
    return valid ? (uint64_t)number : 0;
}

bool members_flag(struct members *members, const char *member)
{
    const json_t *value = json_object_get(members->object, member);

    members_require(members, member, value == NULL || json_is_boolean(value));
    return json_is_true(value);
}

const char *members_text(struct members *members, const char *member)
{
    const char *text = json_string_value(json_object_get(members->object, member));

    members_require(members, member, text != NULL);
    return text != NULL ? text : "";
}

const json_t *members_list(struct members *members, const char *member)
{
    const json_t *list = json_object_get(members->object, member);

    members_require(members, member, json_is_array(list));
    return list;
}

/* A group at a time, since OpenSSL writes three bytes for each, also where it ends in padding. */
struct re_bytes members_base64(struct members *members, const char *member, uint8_t *buffer,
                               size_t size)
{
    const char *text = members_text(members, member);
    size_t length = strlen(text);
    struct re_writer bytes = re_writer(buffer, size);

    members_require(members, member, length % BASE64_GROUP == 0);
    for (size_t at = 0; at < length && members->wrong == NULL; at += BASE64_GROUP) {
        size_t padding = (size_t)(text[at + 2] == '=') + (text[at + 3] == '=');
        uint8_t group[BASE64_GROUP_BYTES] = {0};
        int decoded = EVP_DecodeBlock(group, (const uint8_t *)text + at, BASE64_GROUP);

        re_write_bytes(&bytes, group, sizeof group - padding);
        members_require(members, member, decoded == sizeof group && !bytes.failed);
    }
    return re_written(&bytes);
}

json_t *members_write_base64(struct re_bytes bytes)
{
    uint8_t *text = malloc((bytes.length / BASE64_GROUP_BYTES + 1) * BASE64_GROUP + 1);
    json_t *string;

    if (text == NULL)
        return NULL;
    EVP_EncodeBlock(text, bytes.data, (int)bytes.length);
    string = json_string((const char *)text);
    free(text);
    return string;
}
