/* What a receiver tells the sender about arrivals, and how soon. */
#include "libre/link/receiver_parts.h"
#include "libre/pace/pacer.h"

enum {
    /* Datagrams. To a fast sender, a report that waits for traffic would look like a queue. */
    REPORT_EVERY = 32,
};

void re_receiver_pass_memo(const struct re_receiver *receiver, enum re_memo_kind kind,
                           enum re_record type, struct re_bytes value)
{
    receiver->sinks.memo(receiver->sinks.context, &(struct re_memo){kind, type, value});
}

void re_receiver_have_news(struct re_receiver *receiver, enum re_memo_kind urgency)
{
    receiver->urgency = receiver->has_news ? RE_MIN(receiver->urgency, urgency) : urgency;
    receiver->has_news = true;
}

/* The sender's window waits for a receipt. That of a fragment can ride on the slice's ack. */
void re_receiver_count_unreported(struct re_receiver *receiver, size_t size, bool is_whole)
{
    receiver->unreported += size;
    re_receiver_have_news(receiver,
                          receiver->receipts && is_whole && receiver->unreported >= RE_PROMPT_BYTES
                              ? RE_SAY_SOON
                              : RE_SAY_LATER);
}

static void note_size(struct re_receiver *receiver, size_t size, re_time now)
{
    if (now >= receiver->period_began + RE_REPORT_LATER) {
        bool adjacent = now < receiver->period_began + 2 * RE_REPORT_LATER;

        receiver->largest[1] = adjacent ? receiver->largest[0] : 0;
        receiver->largest[0] = 0;
        receiver->period_began = now;
    }
    receiver->largest[0] = (uint16_t)RE_MAX(receiver->largest[0], size);
}

static void witness(struct re_receiver *receiver, const struct re_opened *opened)
{
    struct re_sighting sighting = {opened->number, opened->tag, opened->marked};

    if (re_witness_note(&receiver->witness, sighting, re_repair_time(receiver->round_trip),
                        receiver->now))
        re_receiver_have_news(receiver, RE_SAY_NOW);
    else if (opened->marked)
        re_receiver_have_news(receiver, RE_SAY_SOON);
}

void re_receiver_note_arrival(struct re_receiver *receiver, const struct re_opened *opened)
{
    /* Under heavy loss no large slice is completed, and only a report makes them smaller. */
    if (opened->arrivals.gaps != receiver->arrivals.gaps)
        re_receiver_have_news(receiver, RE_SAY_SOON);
    receiver->arrivals = opened->arrivals;
    note_size(receiver, opened->body.length + RE_DATAGRAM_OVERHEAD, receiver->now);
    if (receiver->receipts)
        witness(receiver, opened);
}

/* It leaves with the report, which follows it. */
static void pass_receipt(struct re_receiver *receiver)
{
    uint8_t bytes[RE_FEEDBACK_MAX];
    struct re_writer writer = re_writer(bytes, sizeof bytes);
    struct re_receipt receipt;

    re_witness_testify(&receiver->witness, &receipt);
    re_receipt_write(&writer, &receipt);
    if (receipt.count > 0)
        re_receiver_pass_memo(receiver, RE_SAY_LATER, RE_RECORD_RECEIPT, re_written(&writer));
}

void re_receiver_report(struct re_receiver *receiver)
{
    const struct re_seen *stored = &receiver->stored;
    uint8_t bytes[RE_FEEDBACK_MAX];
    struct re_writer writer = re_writer(bytes, sizeof bytes);
    struct re_report report;
    uint64_t number = receiver->floor;

    if (!receiver->has_news)
        return;
    report.brief = receiver->brief;
    report.arrivals = receiver->arrivals;
    report.largest = RE_MAX(receiver->largest[0], receiver->largest[1]);
    for (report.range_count = 0; report.range_count < RE_REPORT_RANGES; report.range_count++) {
        uint64_t begin = re_seen_find(stored, number, true);

        if (begin == stored->next)
            break;
        number = re_seen_find(stored, begin, false);
        report.ranges[report.range_count] = (struct re_range){begin, number};
    }
    if ((uint16_t)(report.arrivals.expected - receiver->reported) >= REPORT_EVERY) {
        receiver->reported = report.arrivals.expected;
        receiver->urgency = RE_SAY_NOW;
    }
    /* The sender can settle no more than one report lists, so a full one must not wait. */
    if (report.range_count == RE_REPORT_RANGES && receiver->floor != receiver->hurried_floor) {
        receiver->hurried_floor = receiver->floor;
        receiver->urgency = RE_SAY_NOW;
    }
    re_report_write(&writer, &report);
    receiver->has_news = false;
    if (receiver->urgency != RE_SAY_LATER)
        receiver->unreported = 0;
    if (receiver->receipts)
        pass_receipt(receiver);
    re_receiver_pass_memo(receiver, receiver->urgency,
                          report.brief ? RE_RECORD_BRIEF_REPORT : RE_RECORD_REPORT,
                          re_written(&writer));
}
