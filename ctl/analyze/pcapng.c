#include "ctl/analyze/pcapng.h"

#include <math.h>

enum {
    BLOCK_INTERFACE = 1,
    BLOCK_OBSOLETE_PACKET = 2,
    BLOCK_SIMPLE_PACKET = 3,
    BLOCK_ENHANCED_PACKET = 6,
    BLOCK_FRAMING = 12, /* the type, and the length at both ends */
    ALIGNMENT = 4,

    BYTE_ORDER_MAGIC = 0x1a2b3c4d,
    MAJOR_VERSION = 1,

    OPTION_END = 0,
    OPTION_RESOLUTION = 9,
    RESOLUTION_MICROSECONDS = 6,
    RESOLUTION_NANOSECONDS = 9,
    RESOLUTION_BINARY = 0x80,
};

struct interface_fields {
    uint8_t link_type[2];
    uint8_t reserved[2];
    uint8_t snap_length[4];
};

struct option_fields {
    uint8_t code[2];
    uint8_t length[2];
};

struct packet_fields {
    uint8_t interface[4]; /* only the first two in the obsolete block */
    uint8_t ticks_high[4];
    uint8_t ticks_low[4];
    uint8_t length[4];
    uint8_t original_length[4];
};

static bool damaged(struct pcapng *reader, const char *how)
{
    return error_set(&reader->input->problem, "is damaged (%s)", how);
}

/* Reads from the body of the current block, and never beyond it. */
static bool body_read(struct pcapng *reader, void *buffer, uint32_t size)
{
    if (size > reader->left)
        return damaged(reader, "a block is shorter than its content");
    reader->left -= size;
    return input_read(reader->input, buffer, size);
}

static bool block_begin(struct pcapng *reader, const uint8_t *length)
{
    reader->block_length = input_u32(reader->input, length);
    if (reader->block_length < BLOCK_FRAMING || reader->block_length % ALIGNMENT != 0)
        return damaged(reader, "a block has an impossible length");
    reader->left = reader->block_length - BLOCK_FRAMING;
    return true;
}

static bool block_end(struct pcapng *reader)
{
    uint8_t length[4];

    if (!input_skip(reader->input, reader->left) ||
        !input_read(reader->input, length, sizeof length))
        return false;
    if (input_u32(reader->input, length) != reader->block_length)
        return damaged(reader, "a block's two lengths differ");
    return true;
}

/* A section sets the byte order, which its own length is written in, and has no interfaces yet. */
static bool read_section(struct pcapng *reader)
{
    struct input *input = reader->input;
    uint8_t length[4];
    uint8_t order[4];
    uint8_t major[2];

    if (!input_read(input, length, sizeof length) || !input_read(input, order, sizeof order))
        return false;
    if (input_u32(input, order) != BYTE_ORDER_MAGIC)
        input->big_endian = !input->big_endian;
    if (input_u32(input, order) != BYTE_ORDER_MAGIC)
        return damaged(reader, "a section has no byte order");
    if (!block_begin(reader, length))
        return false;
    if (reader->left < sizeof order)
        return damaged(reader, "a block is shorter than its content");
    reader->left -= (uint32_t)sizeof order;

    if (!body_read(reader, major, sizeof major))
        return false;
    if (input_u16(input, major) != MAJOR_VERSION)
        return error_set(&input->problem, "has a section of the unknown pcapng version %u",
                         input_u16(input, major));
    reader->interface_count = 0;
    return block_end(reader);
}

static bool read_interface_options(struct pcapng *reader, struct pcapng_interface *interface)
{
    while (reader->left > 0) {
        struct option_fields option;

        if (!body_read(reader, &option, sizeof option))
            return false;

        uint16_t code = input_u16(reader->input, option.code);
        uint32_t length = input_u16(reader->input, option.length);

        if (code == OPTION_END)
            break;
        if (!body_read(reader, reader->buffer, (length + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT))
            return false;
        if (code == OPTION_RESOLUTION && length == 1)
            interface->resolution = reader->buffer[0];
    }
    return true;
}

static bool read_interface(struct pcapng *reader)
{
    struct interface_fields fields;

    if (reader->interface_count == PCAPNG_INTERFACES_MAX)
        return error_set(&reader->input->problem, "has more than %d interfaces in a section",
                         PCAPNG_INTERFACES_MAX);
    if (!body_read(reader, &fields, sizeof fields))
        return false;

    struct pcapng_interface *interface = &reader->interfaces[reader->interface_count++];

    interface->link_type = input_u16(reader->input, fields.link_type);
    interface->snap_length = input_u32(reader->input, fields.snap_length);
    interface->resolution = RESOLUTION_MICROSECONDS;
    return read_interface_options(reader, interface);
}

/* A tick is a negative power of ten, or of two, of a second. */
static uint64_t nanoseconds(uint64_t ticks, uint8_t resolution)
{
    unsigned exponent = resolution % RESOLUTION_BINARY;

    if (resolution & RESOLUTION_BINARY)
        return (uint64_t)fmod(ldexp((double)ticks * NANOSECONDS_PER_SECOND, -(int)exponent),
                              0x1p64);
    for (; exponent < RESOLUTION_NANOSECONDS; exponent++)
        ticks *= 10;
    for (; exponent > RESOLUTION_NANOSECONDS; exponent--)
        ticks /= 10;
    return ticks;
}

static bool read_packet_bytes(struct pcapng *reader, uint32_t interface, struct packet *packet)
{
    if (interface >= reader->interface_count)
        return damaged(reader, "a packet names an unknown interface");
    if (packet->length > PACKET_MAX)
        return error_set(&reader->input->problem,
                         "is damaged (a packet of %u bytes; the limit is %d)", packet->length,
                         PACKET_MAX);
    packet->bytes = reader->buffer;
    packet->link_type = reader->interfaces[interface].link_type;
    return body_read(reader, reader->buffer, packet->length);
}

static bool read_packet(struct pcapng *reader, bool obsolete, struct packet *packet)
{
    const struct input *input = reader->input;
    struct packet_fields fields;

    if (!body_read(reader, &fields, sizeof fields))
        return false;

    uint32_t interface =
        obsolete ? input_u16(input, fields.interface) : input_u32(input, fields.interface);
    uint64_t ticks =
        (uint64_t)input_u32(input, fields.ticks_high) << 32 | input_u32(input, fields.ticks_low);

    packet->length = input_u32(input, fields.length);
    packet->original_length = input_u32(input, fields.original_length);
    if (!read_packet_bytes(reader, interface, packet))
        return false;
    reader->time_ns = nanoseconds(ticks, reader->interfaces[interface].resolution);
    return true;
}

static bool read_simple_packet(struct pcapng *reader, struct packet *packet)
{
    uint32_t snap_length = reader->interfaces[0].snap_length;
    uint8_t original_length[4];

    if (!body_read(reader, original_length, sizeof original_length))
        return false;
    packet->original_length = input_u32(reader->input, original_length);
    packet->length = packet->original_length;
    if (snap_length > 0 && snap_length < packet->length)
        packet->length = snap_length;
    return read_packet_bytes(reader, 0, packet);
}

/* Reads the rest of a block after its type. Sets the packet's bytes if the block has one. */
static bool read_block(struct pcapng *reader, uint32_t type, struct packet *packet)
{
    uint8_t length[4];

    if (type == PCAPNG_MAGIC)
        return read_section(reader);
    if (!input_read(reader->input, length, sizeof length) || !block_begin(reader, length))
        return false;

    switch (type) {
    case BLOCK_INTERFACE:
        return read_interface(reader) && block_end(reader);
    case BLOCK_OBSOLETE_PACKET:
    case BLOCK_ENHANCED_PACKET:
        return read_packet(reader, type == BLOCK_OBSOLETE_PACKET, packet) && block_end(reader);
    case BLOCK_SIMPLE_PACKET:
        return read_simple_packet(reader, packet) && block_end(reader);
    default:
        return block_end(reader);
    }
}

void pcapng_begin(struct pcapng *reader, struct input *input, uint8_t *buffer)
{
    reader->input = input;
    reader->buffer = buffer;
    read_section(reader);
}

bool pcapng_next(struct pcapng *reader, struct packet *packet)
{
    struct input *input = reader->input;
    uint8_t type[4];

    *packet = (struct packet){0};
    while (!packet->bytes) {
        if (input_at_end(input) || !input_read(input, type, sizeof type) ||
            !read_block(reader, input_u32(input, type), packet))
            return false;
    }
    packet->time_ns = reader->time_ns;
    return true;
}
