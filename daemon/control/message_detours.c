#include "daemon/control/message_detours.h"

#include <inttypes.h>
#include <stdlib.h>

#include "libre/base/protocol.h"
#include "libre/base/util.h"

enum {
    NAME_DIGITS = 16,
    HEXADECIMAL = 16,
    COST_UNIT = 1000,
    COST_MAX = 1000 * COST_UNIT,
};

#define AMOUNT_MAX (INT64_C(1) << 53) /* a site's add up without overflow */

_Static_assert(MESSAGE_MENTIONS_MAX * sizeof(struct mention) <= RE_FILTER_MAX,
               "a list fits the buffer");

const char *const message_offer_states[] = {"peer-away", "ready", "unwilling", NULL};

static struct mention mention_at(struct mention_list list, size_t i)
{
    struct mention mention;

    memcpy(&mention, (const uint8_t *)list.items + i * sizeof mention, sizeof mention);
    return mention;
}

static json_t *write_name(uint64_t name)
{
    return json_sprintf("%016" PRIx64, name);
}

static json_t *write_amount(uint64_t amount)
{
    return json_integer((json_int_t)RE_MIN(amount, (uint64_t)AMOUNT_MAX));
}

json_t *message_write_hosts(const char *type, struct mention_list list)
{
    json_t *hosts = json_array();

    for (size_t i = 0; i < list.count; i++)
        json_array_append_new(hosts, write_name(mention_at(list, i).name));
    return json_pack("{s:s, s:o}", "type", type, "hosts", hosts);
}

json_t *message_write_offers(const char *type, struct mention_list list)
{
    json_t *offers = json_array();

    for (size_t i = 0; i < list.count; i++) {
        struct mention offer = mention_at(list, i);

        json_array_append_new(offers, json_pack("{s:o, s:s, s:o}", "host", write_name(offer.name),
                                                "state", message_offer_states[offer.state], "rate",
                                                write_amount(offer.rate)));
    }
    return json_pack("{s:s, s:o}", "type", type, "offers", offers);
}

json_t *message_write_room(const char *type, const struct re_room *room)
{
    return json_pack("{s:s, s:o, s:o, s:i, s:b}", "type", type, "size", write_amount(room->size),
                     "turnover", write_amount(room->turnover), "cost",
                     (int)RE_MIN(room->cost * COST_UNIT + 0.5, COST_MAX), "declines",
                     room->declines);
}

static uint64_t read_name(struct members *members, const char *member, const json_t *value)
{
    const char *text = json_string_value(value);
    bool valid = text != NULL && json_string_length(value) == NAME_DIGITS &&
                 strspn(text, "0123456789abcdef") == NAME_DIGITS;

    members_require(members, member, valid);
    return valid ? strtoull(text, NULL, HEXADECIMAL) : 0;
}

static struct mention read_host(struct members *members, json_t *value)
{
    return (struct mention){.name = read_name(members, "hosts", value)};
}

static struct mention read_offer(struct members *members, json_t *value)
{
    struct members offer = {value, NULL};
    size_t state = members_find_name(message_offer_states, members_text(&offer, "state"));
    struct mention mention = {.state = message_offer_states[state] != NULL ? state : 0};

    mention.name = read_name(&offer, "host", json_object_get(value, "host"));
    mention.rate = members_number(&offer, "rate", AMOUNT_MAX);
    members_require(members, offer.wrong, offer.wrong == NULL);
    return mention;
}

static struct mention_list read_list(struct members *members, const char *member,
                                     struct mention (*read)(struct members *members, json_t *value),
                                     uint8_t *buffer)
{
    const json_t *list = members_list(members, member);
    size_t count = RE_MIN(json_array_size(list), MESSAGE_MENTIONS_MAX);

    members_require(members, member, count == json_array_size(list));
    for (size_t i = 0; i < count; i++) {
        struct mention mention = read(members, json_array_get(list, i));

        memcpy(buffer + i * sizeof mention, &mention, sizeof mention);
    }
    return (struct mention_list){buffer, count};
}

struct mention_list message_read_hosts(struct members *members, uint8_t *buffer)
{
    return read_list(members, "hosts", read_host, buffer);
}

struct mention_list message_read_offers(struct members *members, uint8_t *buffer)
{
    return read_list(members, "offers", read_offer, buffer);
}

struct re_room message_read_room(struct members *members)
{
    struct re_room room = {.size = members_number(members, "size", AMOUNT_MAX)};

    room.turnover = members_number(members, "turnover", AMOUNT_MAX);
    room.cost = (double)members_number(members, "cost", COST_MAX) / COST_UNIT;
    room.declines = members_flag(members, "declines");
    return room;
}
