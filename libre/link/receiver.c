/* The way of a datagram through the receiver. */
#include <stdlib.h>

#include "libre/link/receiver_parts.h"

struct re_receiver *re_receiver_new(const struct re_receiver_setup *setup)
{
    struct re_receiver *receiver = calloc(1, sizeof *receiver);

    if (receiver == NULL)
        return NULL;
    receiver->decoder.workspace = setup->workspace;
    receiver->decoder.counters = setup->counters;
    receiver->sinks = setup->sinks;
    receiver->depot = setup->depot;
    receiver->ethernet = setup->ethernet;
    re_sequencer_init(&receiver->sequencer, &setup->workspace->reserve, re_receiver_hand_on,
                      receiver);
    if (re_mirror_init(&receiver->decoder.mirror, setup->catalog, setup->shared) &&
        re_ring_init(&receiver->assembler.ring, RE_ASSEMBLY_BYTES))
        return receiver;
    re_receiver_free(receiver);
    return NULL;
}

void re_receiver_abandon(struct re_receiver *receiver)
{
    re_sequencer_clear(&receiver->sequencer);
    if (receiver->merger != NULL)
        re_sequencer_clear(receiver->merger);
}

void re_receiver_free(struct re_receiver *receiver)
{
    if (receiver == NULL)
        return;
    re_receiver_abandon(receiver);
    free(receiver->merger);
    re_mirror_free(&receiver->decoder.mirror);
    re_ring_free(&receiver->assembler.ring);
    free(receiver);
}

void re_receiver_restart(struct re_receiver *receiver)
{
    re_mirror_retire(&receiver->decoder.mirror);
    re_receiver_abandon(receiver);
    re_gallery_clear(&receiver->gallery);
    receiver->floor = 0;
    receiver->stored = (struct re_seen){0};
    receiver->has_news = false;
}

static bool answer_probe(const struct re_receiver *receiver, struct re_bytes token, size_t size)
{
    uint8_t bytes[RE_FEEDBACK_MAX];
    struct re_writer echo = re_writer(bytes, sizeof bytes);

    re_write_fixed(&echo, size, 2);
    re_write_bytes(&echo, token.data, token.length);
    if (!echo.failed)
        re_receiver_pass_memo(receiver, RE_SAY_NOW, RE_RECORD_ECHO, re_written(&echo));
    return !echo.failed;
}

static bool take_nudge(struct re_receiver *receiver, struct re_bytes value)
{
    struct re_reader reader = re_reader(value.data, value.length);
    uint64_t counter = (uint32_t)receiver->datagram;
    uint64_t floor = re_read_varint(&reader, UINT64_C(1) << 32);

    if (reader.failed)
        return false;
    /* A higher one was meant for the session before. */
    if (floor <= counter)
        re_witness_give_up(&receiver->witness, receiver->datagram - counter + floor);
    re_receiver_have_news(receiver, RE_SAY_NOW);
    return true;
}

static bool pass_on(const struct re_receiver *receiver, const struct re_opened *opened,
                    enum re_record type, struct re_bytes value)
{
    if (value.length > (type == RE_RECORD_ANSWER ? RE_NOTICE_MAX : RE_FEEDBACK_MAX))
        return false;
    re_receiver_pass_memo(receiver, opened->newest ? RE_HEARD : RE_HEARD_LATE, type, value);
    return true;
}

/* Returns false if it is malformed. A type that a later release adds is skipped. */
static bool take_record(struct re_receiver *receiver, const struct re_opened *opened,
                        enum re_record type, struct re_reader *reader)
{
    struct re_reader index = *reader;
    uint64_t first = opened->number - (type == RE_RECORD_FRAGMENT ? re_read_fixed(&index, 1) : 0);
    struct re_bytes value = type == RE_RECORD_FRAGMENT
                                ? re_assemble(&receiver->assembler, reader, opened->number)
                                : re_read_bytes(reader, re_read_size(reader, RE_DATAGRAM_MAX));

    if (reader->failed)
        return false;
    if (type >= RE_RECORD_KEEP && type <= RE_RECORD_ANSWER)
        re_receiver_count_unreported(receiver, RE_RECORD_HEADER + value.length, true);
    switch (type) {
    case RE_RECORD_FRAGMENT:
    case RE_RECORD_SLICE:
        re_receiver_count_unreported(receiver, opened->body.length, value.data != NULL);
        return value.data == NULL || re_receiver_take_slice(receiver, value, first);
    case RE_RECORD_PROBE:
        return answer_probe(receiver, value, opened->body.length + RE_DATAGRAM_OVERHEAD);
    case RE_RECORD_NUDGE:
        return take_nudge(receiver, value);
    case RE_RECORD_KEEP:
        return re_receiver_take_keep(receiver, value);
    case RE_RECORD_RECALL:
        return re_receiver_take_recall(receiver, value);
    case RE_RECORD_ANSWER:
    case RE_RECORD_RECEIPT:
    case RE_RECORD_REPORT:
    case RE_RECORD_BRIEF_REPORT:
    case RE_RECORD_REPAIR:
    case RE_RECORD_ECHO:
        return pass_on(receiver, opened, type, value);
    default:
        return true;
    }
}

/* Bytes made out of fewer; a slice that failed may have cost as much as any. */
static uint64_t expansion_so_far(const struct re_receiver *receiver)
{
    const struct re_counters *counters = receiver->decoder.counters;

    return re_counters_deduplicated(counters) + receiver->handled_bytes +
           counters->compression_saved_bytes +
           (counters->repairs + counters->malformed_records) * RE_SLICE_MAX;
}

static void take_records(struct re_receiver *receiver, const struct re_opened *opened)
{
    struct re_reader reader = re_reader(opened->body.data, opened->body.length);
    struct re_counters *counters = receiver->decoder.counters;

    for (uint64_t type; (type = re_read_fixed(&reader, 1)) != RE_RECORD_PADDING;) {
        uint64_t before = expansion_so_far(receiver);

        if (re_meter_is_spent(&receiver->meter)) {
            counters->dropped_frames++;
            return;
        }
        if (!take_record(receiver, opened, (enum re_record)type, &reader))
            counters->malformed_records++;
        re_meter_charge_record(&receiver->meter, expansion_so_far(receiver) - before);
    }
}

void re_receiver_take(struct re_receiver *receiver, const struct re_opened *opened, re_time now)
{
    size_t size = opened->body.length + RE_DATAGRAM_OVERHEAD;

    re_meter_credit(&receiver->meter, size, now);
    receiver->now = now;
    receiver->datagram = opened->number;
    re_receiver_note_arrival(receiver, opened);
    take_records(receiver, opened);
    re_receiver_tick(receiver, now);
    if (receiver->receipts && re_witness_is_full(&receiver->witness))
        re_receiver_report(receiver);
}

void re_receiver_tick(struct re_receiver *receiver, re_time now)
{
    receiver->now = now;
    if (re_sequencer_deadline(&receiver->sequencer) != RE_NEVER)
        re_sequencer_release(&receiver->sequencer, re_receiver_awaited(receiver), now);
    if (receiver->merger != NULL)
        re_sequencer_release(receiver->merger, 0, now);
}

re_time re_receiver_deadline(const struct re_receiver *receiver)
{
    re_time merged = receiver->merger != NULL ? re_sequencer_deadline(receiver->merger) : RE_NEVER;

    return RE_MIN(re_sequencer_deadline(&receiver->sequencer), merged);
}
