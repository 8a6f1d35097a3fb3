/* The sender's part in feedback and probes: what it hears, and what it carries. */
#include "libre/link/retention.h"
#include "libre/link/sender_parts.h"

enum {
    /* Twice what the answers to all of an honest peer's open recalls come to. */
    ANSWER_BYTES = 2 * RE_RECALLS_OPEN * RE_DATAGRAM_MIN,
};

#define TRACE_MEMORY RE_SECOND

static void note_losses(struct re_sender *sender, uint32_t lost, bool unrepaired, re_time now)
{
    sender->encoder.counters->lost_datagrams += lost;
    sender->span = re_loss_span(&sender->loss);
    if (lost > 0)
        sender->congested_until = now + RE_CONGESTION_MEMORY;
    if (lost > 0 && unrepaired)
        re_path_lost(&sender->path, now);
}

static void take_news(struct re_sender *sender, struct re_news news, re_time now)
{
    const struct re_gauge *gauge = &sender->courier.pacer.window.gauge;

    if (news.timed)
        re_path_confirmed(&sender->path, re_receipt_is_prompt(news.datagrams, news.bytes)
                                             ? gauge->least + gauge->queue
                                             : 0);
    if (!sender->courier.receipts)
        return;
    sender->flights.repair_time = re_repair_time(gauge->longest) + gauge->round_trip;
    note_losses(sender, re_loss_count(&sender->loss, &news), news.unrepaired, now);
}

static bool hear_report(struct re_sender *sender, const struct re_memo *memo, re_time now)
{
    struct re_report report;

    if (!re_report_read(memo->value, memo->type == RE_RECORD_BRIEF_REPORT, &report) ||
        !re_flights_hear(&sender->flights, &report, now))
        return false;
    re_sender_settle(sender, now);
    re_recaller_plan_keeping(&sender->recaller);
    if (memo->kind != RE_HEARD)
        return true;
    if (!sender->courier.receipts && !report.brief) {
        uint32_t lost = re_loss_update(&sender->loss, report.arrivals);

        note_losses(sender, lost, true, now);
        take_news(sender,
                  re_courier_hear_report(&sender->courier, report.arrivals.expected, lost,
                                         sender->path.least_round_trip),
                  now);
    }
    re_path_reported(&sender->path, report.largest);
    return true;
}

static bool hear_receipt(struct re_sender *sender, struct re_bytes value, re_time now)
{
    struct re_receipt receipt;

    if (!re_receipt_read(value, &receipt))
        return false;
    take_news(sender,
              re_courier_hear_receipt(&sender->courier, receipt, sender->path.least_round_trip),
              now);
    return true;
}

/* Each slice is repaired once at most, so asking cannot make us send more than we chose to. */
static bool hear_repair(struct re_sender *sender, struct re_bytes value)
{
    struct re_encoder *encoder = &sender->encoder;
    const struct re_plan *plan = &encoder->workspace->plan;
    struct re_repair repair;
    struct re_flight *flight;
    struct re_slice slice;

    if (!re_repair_read(value, &repair))
        return false;
    flight = re_flights_find(&sender->flights, repair.number);
    if (flight == NULL || flight->retained == 0 || flight->wanted)
        return repair.number < sender->flights.next;
    encoder->counters->repairs++;
    for (size_t i = 0; i < repair.page_count; i++)
        re_history_forget(&encoder->history, repair.pages[i], flight->extent.generation);
    if (!re_retrieve(encoder->workspace, flight->retained, &slice)) {
        flight->retained = 0;
        return true;
    }
    for (size_t i = 0; i < plan->piece_count; i++) {
        if (re_repair_has_piece(&repair, i)) {
            re_summary_refute(&encoder->summary, &plan->pieces[i]);
            encoder->counters->false_positives++;
        }
    }
    re_flights_want(&sender->flights, repair.number);
    return true;
}

static bool hear_echo(struct re_sender *sender, struct re_bytes value, re_time now)
{
    struct re_reader reader = re_reader(value.data, value.length);
    struct re_gauge *gauge = &sender->courier.pacer.window.gauge;
    size_t size = (size_t)re_read_fixed(&reader, 2);
    re_time token = re_read_varint(&reader, now);

    if (reader.failed)
        return false;
    re_loss_excuse(&sender->loss, size > RE_DATAGRAM_MIN ? -1 : 0);
    re_path_echoed(&sender->path, token, size, now);
    if (!gauge->known)
        gauge->least = sender->path.round_trip;
    return true;
}

static bool hear_answer(struct re_sender *sender, struct re_bytes value, re_time now)
{
    uint32_t sketches = sender->recaller.sketches;
    bool valid = re_recaller_hear(&sender->recaller, value);

    if (sender->rota != NULL && sender->recaller.sketches != sketches)
        sender->rota->traced_until = now + TRACE_MEMORY;
    return valid;
}

static bool hear(struct re_sender *sender, const struct re_memo *memo, re_time now)
{
    if (memo->type == RE_RECORD_REPORT || memo->type == RE_RECORD_BRIEF_REPORT)
        return hear_report(sender, memo, now);
    if (memo->type == RE_RECORD_REPAIR)
        return hear_repair(sender, memo->value);
    if (memo->type == RE_RECORD_RECEIPT)
        return hear_receipt(sender, memo->value, now);
    if (memo->type == RE_RECORD_ANSWER)
        return hear_answer(sender, memo->value, now);
    return hear_echo(sender, memo->value, now);
}

static void add_rider(struct re_sender *sender, struct re_rider *rider)
{
    if (rider->length > 0)
        re_packer_add_record(&sender->packer, rider->type,
                             (struct re_bytes){rider->value, rider->length});
    rider->length = 0;
}

static void add_riders(struct re_sender *sender, re_time now)
{
    if (sender->receipt.length > 0)
        re_receipt_stamp(sender->receipt.value, now);
    add_rider(sender, &sender->receipt);
    add_rider(sender, &sender->report);
    sender->report_due = RE_NEVER;
    sender->reported = now;
}

/* Each takes the place of the one before, which must never follow it: counts would seem to lap. */
static void keep_rider(struct re_sender *sender, const struct re_memo *memo, re_time now)
{
    struct re_rider *rider = memo->type == RE_RECORD_RECEIPT ? &sender->receipt : &sender->report;
    re_time due = now + (memo->kind == RE_SAY_SOON ? RE_REPORT_SOON : RE_REPORT_LATER);

    memcpy(rider->value, memo->value.data, memo->value.length);
    rider->type = memo->type;
    rider->length = memo->value.length;
    sender->report_due = RE_MIN(sender->report_due, due);
    if (memo->kind == RE_SAY_NOW)
        add_riders(sender, now);
}

/* An answer never waits, and a sketch is fifty times its question. So the peer must take them. */
static void add_answer(struct re_sender *sender, struct re_bytes value)
{
    const struct re_courier *courier = &sender->courier;

    if (courier->transit.flying < ANSWER_BYTES || re_courier_due(courier, RE_OVERDUE) != RE_NEVER)
        re_packer_add_notice(&sender->packer, RE_RECORD_ANSWER, value);
}

void re_sender_take_memo(struct re_sender *sender, const struct re_memo *memo, re_time now)
{
    re_sender_set_time(sender, now);
    if (memo->kind == RE_HEARD || memo->kind == RE_HEARD_LATE) {
        sender->encoder.counters->malformed_records += !hear(sender, memo, now);
    } else if (memo->type == RE_RECORD_ECHO) {
        /* Beside data, it would fail wherever the way back is too small. */
        re_packer_send_alone(&sender->packer, memo->type, memo->value, 0);
    } else if (memo->type == RE_RECORD_REPAIR) {
        re_packer_add_record(&sender->packer, memo->type, memo->value);
    } else if (memo->type == RE_RECORD_ANSWER) {
        add_answer(sender, memo->value);
    } else {
        keep_rider(sender, memo, now);
    }
}

void re_sender_take_errand(struct re_sender *sender, const struct re_errand *errand, re_time now)
{
    re_sender_set_time(sender, now);
    re_recaller_take_errand(&sender->recaller, errand);
}

void re_sender_board_riders(struct re_sender *sender, re_time now)
{
    const struct re_pacer *pacer = re_courier_pacer(&sender->courier);
    re_time next = re_pacer_time(pacer, re_pacer_slice(pacer));

    if (sender->report_due <= now + RE_MAX(next, RE_REPORT_SOON / 2))
        add_riders(sender, now);
}

static void nudge_if_due(struct re_sender *sender)
{
    uint8_t bytes[RE_FEEDBACK_MAX];
    struct re_writer value = re_writer(bytes, sizeof bytes);

    if (re_courier_nudge(&sender->courier, &value))
        re_packer_send_alone(&sender->packer, RE_RECORD_NUDGE, re_written(&value), 0);
}

/* Where datagrams are rare, a report that lets one go by will need one of its own. */
static bool should_ride(const struct re_sender *sender, re_time now)
{
    return sender->report_due != RE_NEVER && (sender->report_due <= now + RE_REPORT_LATER / 2 ||
                                              now >= sender->reported + RE_REPORT_LATER / 2);
}

void re_sender_flush(struct re_sender *sender, re_time now)
{
    struct re_packer *packer = &sender->packer;
    size_t riders = sender->report.length + sender->receipt.length + RE_RECORD_HEADER;

    re_sender_set_time(sender, now);
    re_sender_end_reads(sender);
    re_sender_serve(sender, now);
    if (should_ride(sender, now) && packer->writer.length > 0 && re_packer_has_room(packer, riders))
        add_riders(sender, now);
    re_packer_flush(packer);
    sender->courier.in_slice = re_packer_is_trickling(packer);
    nudge_if_due(sender);
    if (packer->largest > 0)
        re_path_sent(&sender->path, RE_MIN(packer->largest, sender->path.size), now);
    packer->largest = 0;
}

static void send_probes(struct re_sender *sender)
{
    uint8_t bytes[RE_FEEDBACK_MAX];
    struct re_writer token = re_writer(bytes, sizeof bytes);
    size_t size = sender->path.probed;

    re_write_varint(&token, sender->path.round_began);
    for (size_t i = 0; size > 0 && i < RE_LARGE_PROBES; i++) {
        re_packer_send_alone(&sender->packer, RE_RECORD_PROBE, re_written(&token), size);
        re_loss_excuse(&sender->loss, 1);
    }
    re_packer_send_alone(&sender->packer, RE_RECORD_PROBE, re_written(&token), 0);
}

void re_sender_tick(struct re_sender *sender, re_time now)
{
    re_sender_set_time(sender, now);
    take_news(sender, re_courier_tick(&sender->courier), now);
    re_recaller_tick(&sender->recaller, re_sender_round_trip(sender));
    /* What has waited for a peer that is gone would be stale when it returns. */
    if (re_path_is_silent(&sender->path))
        re_queue_clear(&sender->queue);
    if (now >= sender->report_due)
        add_riders(sender, now);
    re_sender_flush(sender, now);
    if (re_path_tick(&sender->path, now))
        send_probes(sender);
}

re_time re_sender_deadline(const struct re_sender *sender)
{
    re_time feedback = RE_MIN(sender->report_due, re_path_deadline(&sender->path));
    re_time data = RE_MIN(sender->serve_due, re_courier_deadline(&sender->courier));
    re_time recalls = re_recaller_deadline(&sender->recaller, re_sender_round_trip(sender));

    return RE_MIN(RE_MIN(feedback, data), recalls);
}

re_time re_sender_round_trip(const struct re_sender *sender)
{
    const struct re_path *path = &sender->path;

    return RE_MAX(sender->courier.pacer.window.gauge.longest,
                  path->round_trip != 0 ? path->round_trip : path->expected_round_trip);
}

void re_sender_assume_stored(struct re_sender *sender, re_time sent)
{
    struct re_flights *flights = &sender->flights;
    struct re_range range = {flights->floor, flights->floor};

    while (range.end < flights->next && re_flights_find(flights, range.end)->sent <= sent)
        range.end++;
    re_flights_acknowledge(flights, range);
    re_sender_settle(sender, sent);
}
