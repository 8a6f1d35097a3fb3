#include "ssh/terms.h"

#include <stdio.h>

#include "common/address.h"
#include "libre/base/util.h"

enum {
    PORT_SIZE = 2,
    ADDRESS_SIZE = 16,
    PORTS_TEXT_SIZE = sizeof "65535-65535",
};

static const struct re_bytes none;

static bool parse_range(const char *text, struct ports *ports)
{
    char copy[PORTS_TEXT_SIZE];

    if (snprintf(copy, sizeof copy, "%s", text) >= (int)sizeof copy)
        return false;

    char *dash = strchr(copy, '-');

    if (dash)
        *dash = '\0';
    return address_parse_port(copy, &ports->first) &&
           address_parse_port(dash ? dash + 1 : copy, &ports->last) && ports->first <= ports->last;
}

bool terms_parse_ports(const char *text, struct ports *ports, struct error *error)
{
    return !text || text[0] == '\0' || parse_range(text, ports) ||
           error_set(error, PORTS_VARIABLE " is \"%s\", and not a range such as 7480-7499", text);
}

void terms_put_ask(struct channel *ssh, const struct ask *ask)
{
    uint8_t body[1 + 2 * ADDRESS_SIZE + 2 * PORT_SIZE];
    struct re_writer writer = re_writer(body, sizeof body);

    re_write_fixed(&writer, ask->client.version, 1);
    re_write_bytes(&writer, ask->client.address, ADDRESS_SIZE);
    re_write_bytes(&writer, ask->server.address, ADDRESS_SIZE);
    re_write_fixed(&writer, ask->ports.first, PORT_SIZE);
    re_write_fixed(&writer, ask->ports.last, PORT_SIZE);
    channel_put(ssh, MESSAGE_ASK, re_written(&writer), none);
}

static void read_into(struct re_reader *reader, uint8_t *place, size_t length)
{
    struct re_bytes bytes = re_read_bytes(reader, length);

    if (!reader->failed)
        memcpy(place, bytes.data, length);
}

bool terms_read_ask(const struct message *message, struct ask *ask)
{
    struct re_reader reader = re_reader(message->body.data, message->body.length);
    uint8_t version = (uint8_t)re_read_fixed(&reader, 1);
    struct ports *ports = &ask->ports;

    *ask = (struct ask){.client.version = version, .server.version = version};
    read_into(&reader, ask->client.address, ADDRESS_SIZE);
    read_into(&reader, ask->server.address, ADDRESS_SIZE);
    ports->first = (uint16_t)re_read_fixed(&reader, PORT_SIZE);
    ports->last = (uint16_t)re_read_fixed(&reader, PORT_SIZE);
    return !reader.failed && (version == 4 || version == 6) && ports->first <= ports->last &&
           (ports->first != 0 || ports->last == 0);
}

void terms_put_offer(struct channel *ssh, const struct offer *offer)
{
    uint8_t port[PORT_SIZE];

    re_put(port, offer->port, sizeof port);
    channel_put(ssh, MESSAGE_OFFER, (struct re_bytes){port, sizeof port},
                (struct re_bytes){offer->key, sizeof offer->key});
}

bool terms_read_offer(const struct message *message, struct offer *offer)
{
    struct re_reader reader = re_reader(message->body.data, message->body.length);

    offer->port = (uint16_t)re_read_fixed(&reader, PORT_SIZE);
    read_into(&reader, offer->key, sizeof offer->key);
    return !reader.failed && offer->port != 0;
}

void terms_put_refusal(struct channel *ssh, const struct error *reason)
{
    channel_put(ssh, MESSAGE_REFUSAL,
                (struct re_bytes){(const uint8_t *)reason->text, strlen(reason->text)}, none);
}

void terms_read_refusal(const struct message *message, struct error *reason)
{
    error_set(reason, "on the other host, %.*s", (int)message->body.length,
              (const char *)message->body.data);
}

void terms_put_detach(struct channel *ssh, bool forged)
{
    uint8_t cause = forged;

    channel_put(ssh, MESSAGE_DETACH, (struct re_bytes){&cause, sizeof cause}, none);
}

bool terms_detach_is_forged(const struct message *message)
{
    struct re_reader reader = re_reader(message->body.data, message->body.length);

    return re_read_fixed(&reader, 1) == 1;
}
