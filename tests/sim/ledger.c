#include "tests/sim/ledger.h"

#include "libre/base/util.h"
#include "tests/sim/require.h"

enum {
    TCP_SEQUENCE = 4,
};

struct ledger_entry {
    struct packet packet;
    struct re_frame frame;
    size_t payload_length;
    size_t delivered;
    uint64_t segments[RE_FRAME_MAX / LEDGER_SEGMENT_MIN / 64 + 1]; /* a bit for each delivered */
    uint8_t bytes[];
};

struct re_frame ledger_enter(struct ledger *ledger, struct packet packet, struct re_bytes payload)
{
    struct ledger_entry **slot = &ledger->entries[ledger->next % LEDGER_FRAMES];
    struct ledger_entry *entry = malloc(sizeof *entry + PACKET_HEADER_MAX + payload.length);

    require(entry != NULL, "there is memory");
    packet.serial = ledger->next++;
    *entry = (struct ledger_entry){.packet = packet, .payload_length = payload.length};
    entry->frame = packet_build(&packet, payload, entry->bytes);
    free(*slot);
    *slot = entry;
    ledger->sent++;
    ledger->tcp_missing += packet.protocol == RE_TCP;
    return entry->frame;
}

/* Returns the length of its payload. */
static size_t check_part(struct ledger_entry *entry, const struct re_frame *frame)
{
    static uint8_t bytes[RE_FRAME_MAX + PACKET_HEADER_MAX];
    size_t header = entry->frame.length - entry->payload_length;
    size_t size = entry->frame.offload.segment_size;
    const uint8_t *tcp = frame->data + entry->frame.offload.checksum_start;
    size_t length = frame->length - header;
    struct re_frame expected;
    struct packet part;
    size_t offset;

    require(size != 0 && frame->length > header, "only TSO frames are cut");
    offset = (uint32_t)(re_get(tcp + TCP_SEQUENCE, 4) - entry->packet.sequence);
    require(offset % size == 0 && offset + length <= entry->payload_length,
            "a slice begins at a segment of its frame");
    part = packet_part(&entry->packet, offset, length, entry->payload_length);
    expected =
        packet_build(&part, (struct re_bytes){entry->bytes + header + offset, length}, bytes);
    require(packet_equal(frame, &expected), "a delivered frame carries the bytes that were sent");

    for (size_t segment = offset / size; segment * size < offset + length; segment++) {
        uint64_t bit = UINT64_C(1) << segment % 64;

        require((entry->segments[segment / 64] & bit) == 0, "no segment is delivered twice");
        entry->segments[segment / 64] |= bit;
    }
    return length;
}

/*
 * A receiver that has seen no SYN cannot know of bytes before the first that it gets. And flows go
 * on after a FIN here, which then hides the absence of a single byte.
 */
static void note_order(struct ledger *ledger, const struct ledger_entry *entry,
                       const struct re_frame *frame)
{
    struct ledger_flow *flow = &ledger->flows[entry->packet.port % LEDGER_FLOWS];
    uint32_t begin =
        (uint32_t)re_get(frame->data + entry->frame.offload.checksum_start + TCP_SEQUENCE, 4);

    if (frame->length <= entry->frame.length - entry->payload_length + 1)
        return;
    if (!flow->known || flow->port != entry->packet.port)
        *flow = (struct ledger_flow){true, entry->packet.port, begin, begin};
    if (begin - flow->furthest <= INT32_MAX)
        flow->furthest = begin;
    else
        ledger->tcp_overtaken += begin - flow->first <= INT32_MAX;
}

void ledger_check(struct ledger *ledger, const struct re_frame *frame)
{
    struct ledger_entry **slot = &ledger->entries[packet_serial(frame) % LEDGER_FRAMES];
    struct ledger_entry *entry = *slot;

    require(entry != NULL && entry->packet.serial == packet_serial(frame),
            "a frame is delivered once, and to the peer that it was sent to");
    if (frame->length == entry->frame.length && entry->delivered == 0) {
        require(packet_equal(frame, &entry->frame),
                "a delivered frame carries the bytes that were sent");
        entry->delivered = entry->payload_length;
    } else {
        entry->delivered += check_part(entry, frame);
    }
    ledger->slices++;
    if (entry->packet.protocol == RE_TCP)
        note_order(ledger, entry, frame);
    if (entry->delivered < entry->payload_length)
        return;
    ledger->completed++;
    ledger->tcp_missing -= entry->packet.protocol == RE_TCP;
    free(entry);
    *slot = NULL;
}

void ledger_clear(struct ledger *ledger)
{
    for (uint64_t back = 1; back <= RE_MIN(ledger->sent, LEDGER_FRAMES); back++) {
        struct ledger_entry **slot = &ledger->entries[(ledger->next - back) % LEDGER_FRAMES];

        free(*slot);
        *slot = NULL;
    }
    ledger->sent = ledger->completed = ledger->slices = 0;
    ledger->tcp_missing = ledger->tcp_overtaken = 0;
    memset(ledger->flows, 0, sizeof ledger->flows);
}
