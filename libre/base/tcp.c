#include "libre/base/tcp.h"

#include "libre/base/headers.h"
#include "libre/base/util.h"

enum {
    SACK_BLOCK = 8,
};

struct ack {
    uint32_t number;
    struct re_bytes blocks; /* of SACK */
};

bool re_is_tcp(const struct re_layout *layout)
{
    return layout->key.protocol == RE_TCP && !layout->ports_unknown;
}

bool re_tcp_precedes(uint32_t one, uint32_t other)
{
    return one - other > INT32_MAX;
}

bool re_tcp_opens_or_ends(const struct re_frame *frame, const struct re_layout *layout)
{
    return frame->data[layout->transport + TCP_FLAGS] & (TCP_SYN | TCP_FIN | TCP_RST);
}

uint32_t re_tcp_acknowledged(const struct re_frame *frame, const struct re_layout *layout)
{
    return (uint32_t)re_get(frame->data + layout->transport + TCP_ACKNOWLEDGED, 4);
}

/* As IP's header gives it: Ethernet may have padded the frame. */
static size_t stated_length(const struct re_frame *frame, const struct re_layout *layout)
{
    const uint8_t *ip = frame->data + layout->network;

    return layout->network + (size_t)(layout->key.version == 4
                                          ? re_get(ip + IPV4_LENGTH, 2)
                                          : re_get(ip + IPV6_LENGTH, 2) + IPV6_HEADER);
}

struct re_stretch re_tcp_stretch(const struct re_frame *frame, const struct re_layout *layout)
{
    const uint8_t *tcp = frame->data + layout->transport;
    size_t stated = stated_length(frame, layout);
    size_t end = stated >= layout->payload ? RE_MIN(stated, frame->length) : frame->length;
    uint32_t begin = (uint32_t)re_get(tcp + TCP_SEQUENCE, 4);
    uint32_t data = (uint32_t)(end - layout->payload);

    return (struct re_stretch){
        .begin = begin,
        .end = begin + data + ((tcp[TCP_FLAGS] & (TCP_SYN | TCP_FIN)) != 0),
        .ordered = data > 0 || tcp[TCP_FLAGS] & (TCP_FIN | TCP_RST),
    };
}

static bool is_simple(const struct re_frame *frame, const struct re_layout *layout)
{
    const uint8_t *ip = frame->data + layout->network;

    if (!re_is_tcp(layout) || stated_length(frame, layout) != frame->length)
        return false;
    if (layout->key.version == 6)
        return layout->transport == layout->network + IPV6_HEADER;
    return layout->transport == layout->network + IPV4_HEADER &&
           (re_get(ip + IPV4_FRAGMENT, 2) & IPV4_MORE_FRAGMENTS) == 0;
}

bool re_tcp_same_way(const struct re_frame *one, const struct re_layout *one_layout,
                     const struct re_frame *other, const struct re_layout *other_layout)
{
    size_t network = one_layout->network;
    bool ipv4 = one_layout->key.version == 4;
    size_t after_length = network + (ipv4 ? IPV4_FRAGMENT : IPV6_NEXT);

    return network == other_layout->network &&
           memcmp(&one_layout->key, &other_layout->key, sizeof one_layout->key) == 0 &&
           is_simple(one, one_layout) && is_simple(other, other_layout) &&
           memcmp(one->data, other->data, network + (ipv4 ? IPV4_LENGTH : IPV6_LENGTH)) == 0 &&
           memcmp(one->data + after_length, other->data + after_length,
                  ipv4 ? IPV4_CHECKSUM - IPV4_FRAGMENT : IPV6_SOURCE - IPV6_NEXT) == 0;
}

bool re_tcp_alike(const struct re_frame *one, const struct re_layout *one_layout,
                  const struct re_frame *other, const struct re_layout *other_layout)
{
    const uint8_t *ours = one->data + one_layout->transport;
    const uint8_t *theirs = other->data + other_layout->transport;
    size_t header = one_layout->payload - one_layout->transport;

    return re_tcp_same_way(one, one_layout, other, other_layout) &&
           memcmp(ours + TCP_ACKNOWLEDGED, theirs + TCP_ACKNOWLEDGED,
                  TCP_FLAGS - TCP_ACKNOWLEDGED) == 0 &&
           ((ours[TCP_FLAGS] ^ theirs[TCP_FLAGS]) & ~(TCP_PSH | TCP_FIN)) == 0 &&
           memcmp(ours + TCP_WINDOW, theirs + TCP_WINDOW, TCP_CHECKSUM - TCP_WINDOW) == 0 &&
           memcmp(ours + TCP_URGENT, theirs + TCP_URGENT, header - TCP_URGENT) == 0;
}

/* Fails for anything but a pure ack whose options are all understood. */
static bool read_ack(const struct re_frame *frame, const struct re_layout *layout, struct ack *ack)
{
    const uint8_t *tcp = frame->data + layout->transport;
    struct re_reader options =
        re_reader(tcp + TCP_HEADER, layout->payload - layout->transport - TCP_HEADER);

    if (frame->length != layout->payload || (tcp[TCP_FLAGS] & ~(TCP_ECE | TCP_CWR)) != TCP_ACK)
        return false;
    *ack = (struct ack){.number = (uint32_t)re_get(tcp + TCP_ACKNOWLEDGED, 4)};
    while (options.left > 0 && !options.failed) {
        uint64_t kind = re_read_fixed(&options, 1);
        struct re_bytes value;

        if (kind == TCP_OPTION_NOTHING)
            continue;
        value = re_read_bytes(&options, (size_t)re_read_fixed(&options, 1) - 2);
        if (kind == TCP_OPTION_SACK && value.length % SACK_BLOCK == 0 && ack->blocks.length == 0)
            ack->blocks = value;
        else if (kind != TCP_OPTION_TIMESTAMP)
            return false;
    }
    return !options.failed;
}

static uint32_t edge(struct re_bytes blocks, size_t offset)
{
    return (uint32_t)re_get(blocks.data + offset, 4);
}

static bool block_covers(const struct ack *ack, size_t at, uint32_t begin, uint32_t end)
{
    return !re_tcp_precedes(begin, edge(ack->blocks, at)) &&
           !re_tcp_precedes(edge(ack->blocks, at + 4), end);
}

static bool covers(const struct ack *ack, uint32_t begin, uint32_t end)
{
    for (size_t at = 0; at < ack->blocks.length; at += SACK_BLOCK)
        if (block_covers(ack, at, begin, end))
            return true;
    return !re_tcp_precedes(ack->number, end);
}

/*
 * A duplicate ack without SACK counts by its number. A block below the ack, or a first block within
 * the second, tells of a duplicate segment, and does so only once (D-SACK, RFC 2883).
 */
static bool says_as_much(const struct ack *newer, const struct ack *older)
{
    if (older->blocks.length > SACK_BLOCK &&
        block_covers(older, SACK_BLOCK, edge(older->blocks, 0), edge(older->blocks, 4)))
        return false;
    for (size_t at = 0; at < older->blocks.length; at += SACK_BLOCK)
        if (re_tcp_precedes(edge(older->blocks, at), older->number) ||
            !covers(newer, edge(older->blocks, at), edge(older->blocks, at + 4)))
            return false;
    return re_tcp_precedes(older->number, newer->number) ||
           (older->number == newer->number && older->blocks.length > 0);
}

bool re_tcp_supersedes(const struct re_frame *newer, const struct re_layout *newer_layout,
                       const struct re_frame *older, const struct re_layout *older_layout)
{
    const uint8_t *new_tcp = newer->data + newer_layout->transport;
    const uint8_t *old_tcp = older->data + older_layout->transport;
    struct ack new_ack;
    struct ack old_ack;

    /* A probe bears an old sequence number, for which its ack is ignored. */
    return re_tcp_same_way(newer, newer_layout, older, older_layout) &&
           re_get(new_tcp + TCP_SEQUENCE, 4) == re_get(old_tcp + TCP_SEQUENCE, 4) &&
           read_ack(newer, newer_layout, &new_ack) && read_ack(older, older_layout, &old_ack) &&
           ((re_get(new_tcp + TCP_OFFSET, 2) ^ re_get(old_tcp + TCP_OFFSET, 2)) & TCP_ALL_FLAGS) ==
               0 &&
           says_as_much(&new_ack, &old_ack);
}
