#include "libre/base/stencil.h"

#include "libre/base/checksum.h"
#include "libre/base/headers.h"
#include "libre/base/util.h"

enum trait {
    IPV4 = 0x01,
    IPV6 = 0x02,
    TCP = 0x04,
    UDP = 0x08,
    STAMPED = 0x10,
};

/* In the order of the wire. What changes in most frames fits the first byte of the mask. */
enum field {
    IDENTIFIER,
    SEQUENCE,
    ACKNOWLEDGED,
    STAMP,
    ECHO,
    WINDOW,
    CHECKSUM,
    FLAGS,
    OFFLOAD,
    OPTIONS,
    SOURCE_PORT,
    DESTINATION_PORT,
    CLASS,
    HOPS,
    IP_LENGTH,
    DATAGRAM_LENGTH,
};

enum {
    RISING = 1 << IDENTIFIER | 1 << SEQUENCE | 1 << ACKNOWLEDGED | 1 << STAMP,
    OFFLOAD_PARTIAL = 1,
    OFFLOAD_ECN = 2,
    OFFLOAD_SIZE_SHIFT = 2,
    OFFLOAD_MAX = ((UINT16_MAX + 1) << OFFLOAD_SIZE_SHIFT) - 1,
    WORD = 4, /* in which TCP counts its header */
    TCP_HEADER_MAX = 15 * WORD,
};

/* A field lies at `offset` in the header of any of its traits. */
static const struct place {
    uint8_t field;
    uint8_t traits;
    uint8_t offset;
    uint8_t size;
} places[] = {
    {IDENTIFIER, IPV4, IPV4_ID, 2},
    {CLASS, IPV4, IPV4_CLASS, 1},
    {HOPS, IPV4, IPV4_TTL, 1},
    {IP_LENGTH, IPV4, IPV4_LENGTH, 2},
    {CLASS, IPV6, 0, 4}, /* with the flow label */
    {HOPS, IPV6, IPV6_HOP_LIMIT, 1},
    {IP_LENGTH, IPV6, IPV6_LENGTH, 2},
    {SOURCE_PORT, TCP | UDP, 0, 2},
    {DESTINATION_PORT, TCP | UDP, 2, 2},
    {SEQUENCE, TCP, TCP_SEQUENCE, 4},
    {ACKNOWLEDGED, TCP, TCP_ACKNOWLEDGED, 4},
    {FLAGS, TCP, TCP_OFFSET, 2},
    {WINDOW, TCP, TCP_WINDOW, 2},
    {CHECKSUM, TCP, TCP_CHECKSUM, 2},
    {STAMP, STAMPED, TCP_HEADER + 4, 4},
    {ECHO, STAMPED, TCP_HEADER + 8, 4},
    {DATAGRAM_LENGTH, UDP, UDP_LENGTH, 2},
    {CHECKSUM, UDP, UDP_CHECKSUM, 2},
};

static size_t offset_of(const struct re_stencil *stencil, const struct place *place)
{
    return place->offset +
           (size_t)(place->traits & (IPV4 | IPV6) ? stencil->network : stencil->transport);
}

static uint32_t pack_offload(const struct re_offload *offload)
{
    return (uint32_t)offload->segment_size << OFFLOAD_SIZE_SHIFT |
           (offload->ecn ? OFFLOAD_ECN : 0U) | (offload->partial ? OFFLOAD_PARTIAL : 0U);
}

static struct re_offload unpack_offload(const struct re_stencil *stencil, uint32_t packed)
{
    struct re_offload offload = {
        .partial = packed & OFFLOAD_PARTIAL,
        .ecn = packed & OFFLOAD_ECN,
        .segment_size = (uint16_t)(packed >> OFFLOAD_SIZE_SHIFT),
    };

    if (offload.segment_size > 0)
        offload.segmentation = stencil->traits & IPV4 ? RE_TSO_IPV4 : RE_TSO_IPV6;
    if (offload.partial) {
        offload.checksum_start = stencil->transport;
        offload.checksum_offset = stencil->traits & TCP ? TCP_CHECKSUM : UDP_CHECKSUM;
    }
    return offload;
}

static bool is_same_offload(const struct re_offload *one, const struct re_offload *other)
{
    return pack_offload(one) == pack_offload(other) && one->segmentation == other->segmentation &&
           one->checksum_start == other->checksum_start &&
           one->checksum_offset == other->checksum_offset;
}

bool re_stencil_fits(const struct re_layout *layout)
{
    bool tcp = layout->key.protocol == RE_TCP;

    return (tcp || layout->key.protocol == RE_UDP) && !layout->ports_unknown &&
           layout->transport + (tcp ? TCP_STAMPED_HEADER : UDP_HEADER) <= RE_STENCIL_MAX;
}

struct re_stencil re_stencil_cut(const struct re_slice *slice, const struct re_layout *layout)
{
    const uint8_t *transport = slice->header.data + layout->transport;
    bool tcp = layout->key.protocol == RE_TCP;
    bool stamped = tcp && layout->payload >= layout->transport + TCP_STAMPED_HEADER &&
                   re_get(transport + TCP_HEADER, WORD) == TCP_STAMPS_BEGIN;
    size_t header = stamped ? TCP_STAMPED_HEADER : tcp ? TCP_HEADER : UDP_HEADER;
    struct re_stencil stencil = {
        .length = (uint8_t)(layout->transport + header),
        .network = (uint8_t)layout->network,
        .transport = (uint8_t)layout->transport,
        .traits = (uint8_t)((layout->key.version == 4 ? IPV4 : IPV6) | (tcp ? TCP : UDP) |
                            (stamped ? STAMPED : 0)),
        .offload = pack_offload(&slice->offload),
    };

    memcpy(stencil.bytes, slice->header.data, stencil.length);
    return stencil;
}

static uint16_t pseudo_header_sum(const struct re_stencil *stencil, size_t length)
{
    bool ipv4 = stencil->traits & IPV4;
    const uint8_t *source = stencil->bytes + stencil->network + (ipv4 ? IPV4_SOURCE : IPV6_SOURCE);
    size_t size = (ipv4 ? IPV4_HEADER - IPV4_SOURCE : IPV6_HEADER - IPV6_SOURCE) / 2;

    return re_checksum_pseudo(source, source + size, size, stencil->traits & TCP ? RE_TCP : RE_UDP,
                              length);
}

/* The stencil with the frame's options, its lengths and, if that is unfinished, its checksum. */
static void predict(const struct re_stencil *stencil, const struct re_changes *changes,
                    size_t payload, uint8_t *header)
{
    struct re_writer writer = re_writer(header, stencil->length + changes->options.length);
    uint8_t *ip = header + stencil->network;
    uint8_t *transport = header + stencil->transport;
    size_t end = writer.size + payload;
    bool tcp = stencil->traits & TCP;

    re_write_bytes(&writer, stencil->bytes, stencil->length);
    re_write_bytes(&writer, changes->options.data, changes->options.length);
    if (stencil->traits & IPV4)
        re_put(ip + IPV4_LENGTH, end - stencil->network, 2);
    else
        re_put(ip + IPV6_LENGTH, end - stencil->network - IPV6_HEADER, 2);
    if (tcp)
        transport[TCP_OFFSET] = (uint8_t)((writer.size - stencil->transport) / WORD << 4 |
                                          (transport[TCP_OFFSET] & 0x0fU));
    else
        re_put(transport + UDP_LENGTH, end - stencil->transport, 2);
    if (changes->offload & OFFLOAD_PARTIAL)
        re_put(transport + (tcp ? TCP_CHECKSUM : UDP_CHECKSUM),
               pseudo_header_sum(stencil, end - stencil->transport), 2);
}

/* Both ends' clocks run alike, so the echoed timestamp moves about as far as the frame's own. */
static void take_steps(const struct re_stencil *stencil, const uint32_t *steps, uint8_t *header)
{
    uint8_t *ip = header + stencil->network;

    for (const struct place *place = places; place < places + RE_COUNT(places); place++) {
        uint32_t step = steps[place->field] + (place->field == ECHO ? steps[STAMP] : 0);

        if (step != 0 && place->traits & stencil->traits) {
            uint8_t *field = header + offset_of(stencil, place);

            re_put(field, re_get(field, place->size) + step, place->size);
        }
    }
    if (stencil->traits & IPV4) {
        re_put(ip + IPV4_CHECKSUM, 0, 2);
        re_put(ip + IPV4_CHECKSUM, re_checksum(ip, (size_t)stencil->transport - stencil->network),
               2);
    }
}

struct re_offload re_stencil_fill(const struct re_stencil *stencil,
                                  const struct re_changes *changes, size_t payload, uint8_t *header)
{
    predict(stencil, changes, payload, header);
    take_steps(stencil, changes->steps, header);
    return unpack_offload(stencil, changes->offload);
}

static void find_steps(const struct re_stencil *stencil, const uint8_t *from, const uint8_t *to,
                       uint32_t *steps)
{
    for (const struct place *place = places; place < places + RE_COUNT(places); place++) {
        size_t offset = offset_of(stencil, place);

        if (place->traits & stencil->traits)
            steps[place->field] =
                (uint32_t)(re_get(to + offset, place->size) - re_get(from + offset, place->size));
    }
    steps[IDENTIFIER] = (uint16_t)steps[IDENTIFIER];
    steps[ECHO] -= steps[STAMP];
}

static void write_change(struct re_writer *writer, const struct re_changes *changes,
                         enum field field)
{
    uint32_t step = changes->steps[field];

    if (field == OFFLOAD) {
        re_write_varint(writer, changes->offload);
    } else if (field == OPTIONS) {
        re_write_varint(writer, changes->options.length / WORD);
        re_write_bytes(writer, changes->options.data, changes->options.length);
    } else if (field == CHECKSUM) {
        re_write_fixed(writer, step, 2);
    } else {
        re_write_varint(writer, RISING >> field & 1 ? step : re_zigzag(step));
    }
}

static void write_changes(struct re_writer *writer, const struct re_stencil *stencil,
                          const struct re_changes *changes)
{
    unsigned mask = (changes->offload != stencil->offload ? 1U << OFFLOAD : 0) |
                    (changes->options.length > 0 ? 1U << OPTIONS : 0);

    for (unsigned field = 0; field < RE_STENCIL_FIELDS; field++)
        mask |= (unsigned)(changes->steps[field] != 0) << field;
    re_write_varint(writer, mask);
    for (; mask != 0; mask &= mask - 1)
        write_change(writer, changes, (enum field)__builtin_ctz(mask));
}

static size_t room_for_options(const struct re_stencil *stencil)
{
    return stencil->traits & TCP ? (size_t)stencil->transport + TCP_HEADER_MAX - stencil->length
                                 : 0;
}

/* It makes the header as the receiver will, so no field that it does not know can be changed. */
bool re_stencil_compare(const struct re_stencil *stencil, const struct re_slice *slice,
                        struct re_writer *writer)
{
    size_t options = slice->header.length - stencil->length;
    struct re_changes changes = {.offload = pack_offload(&slice->offload)};
    struct re_offload offload = unpack_offload(stencil, changes.offload);
    uint8_t header[RE_CHANGED_HEADER_MAX];

    if (options > room_for_options(stencil) || options % WORD != 0 ||
        !is_same_offload(&offload, &slice->offload))
        return false;
    changes.options = (struct re_bytes){slice->header.data + stencil->length, options};
    predict(stencil, &changes, slice->payload.length, header);
    find_steps(stencil, header, slice->header.data, changes.steps);
    take_steps(stencil, changes.steps, header);
    if (memcmp(header, slice->header.data, slice->header.length) != 0)
        return false;
    write_changes(writer, stencil, &changes);
    return !writer->failed;
}

static void read_change(struct re_reader *reader, const struct re_stencil *stencil,
                        struct re_changes *changes, enum field field)
{
    if (field == OFFLOAD) {
        changes->offload = (uint32_t)re_read_varint(reader, OFFLOAD_MAX);
    } else if (field == OPTIONS) {
        changes->options =
            re_read_bytes(reader, WORD * re_read_size(reader, room_for_options(stencil) / WORD));
    } else if (field == CHECKSUM) {
        changes->steps[field] = (uint32_t)re_read_fixed(reader, 2);
    } else {
        uint32_t value = (uint32_t)re_read_varint(reader, UINT32_MAX);

        changes->steps[field] = RISING >> field & 1 ? value : re_unzigzag(value);
    }
}

size_t re_stencil_read_changes(const struct re_stencil *stencil, struct re_reader *reader,
                               struct re_changes *changes)
{
    unsigned mask = (unsigned)re_read_varint(reader, (1U << RE_STENCIL_FIELDS) - 1);

    *changes = (struct re_changes){.offload = stencil->offload};
    for (; mask != 0; mask &= mask - 1)
        read_change(reader, stencil, changes, (enum field)__builtin_ctz(mask));
    return stencil->length + changes->options.length;
}
