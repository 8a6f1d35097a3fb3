#include "ctl/analyze/ethernet.h"

#include <string.h>

enum {
    TYPE_OFFSET = 2 * ETHER_ADDR_LEN,
    TYPE_SIZE = 2,
    BY_IP_VERSION = -1,
};

struct link_header {
    uint16_t link_type;
    uint8_t size;
    int type_offset; /* of the EtherType */
};

/* The address family of a loopback header differs between systems; the IP version does not. */
static const struct link_header link_headers[] = {
    {LINK_ETHERNET, ETHER_HDR_LEN, TYPE_OFFSET},
    {LINK_SLL, 16, 14},
    {LINK_SLL2, 20, 0},
    {LINK_NULL, 4, BY_IP_VERSION},
    {LINK_LOOP, 4, BY_IP_VERSION},
    {LINK_RAW, 0, BY_IP_VERSION},
    {LINK_RAW_OF_LINUX, 0, BY_IP_VERSION},
    {LINK_RAW_OF_OPENBSD, 0, BY_IP_VERSION},
    {LINK_IPV4, 0, BY_IP_VERSION},
    {LINK_IPV6, 0, BY_IP_VERSION},
};

static const struct link_header *find_header(uint16_t link_type)
{
    for (size_t i = 0; i < sizeof link_headers / sizeof *link_headers; i++) {
        if (link_headers[i].link_type == link_type)
            return &link_headers[i];
    }
    return NULL;
}

bool ethernet_knows(uint16_t link_type)
{
    return find_header(link_type) != NULL;
}

static void write_type(const struct packet *packet, const struct link_header *header, uint8_t *type)
{
    static const uint8_t by_version[16][TYPE_SIZE] = {
        [4] = {ETHERTYPE_IP >> 8, ETHERTYPE_IP & 0xff},
        [6] = {ETHERTYPE_IPV6 >> 8, ETHERTYPE_IPV6 & 0xff},
    };

    if (header->type_offset != BY_IP_VERSION)
        memcpy(type, packet->bytes + header->type_offset, TYPE_SIZE);
    else if (packet->length > header->size)
        memcpy(type, by_version[packet->bytes[header->size] >> 4], TYPE_SIZE);
}

const uint8_t *ethernet_frame(const struct packet *packet, uint8_t *buffer, size_t *length)
{
    const struct link_header *header = find_header(packet->link_type);
    size_t skipped = 0;

    if (packet->link_type == LINK_ETHERNET && packet->length >= ETHER_HDR_LEN) {
        *length = packet->length;
        return packet->bytes;
    }

    memset(buffer, 0, ETHER_HDR_LEN);
    if (header && packet->length >= header->size) {
        write_type(packet, header, buffer + TYPE_OFFSET);
        skipped = header->size;
    }
    memcpy(buffer + ETHER_HDR_LEN, packet->bytes + skipped, packet->length - skipped);
    *length = ETHER_HDR_LEN + packet->length - skipped;
    return buffer;
}
