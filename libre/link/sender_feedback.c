/* The sender's part in reports, repairs and probes: those it hears, and those it carries. */
#include "libre/link/retention.h"
#include "libre/link/sender.h"

static bool hear_report(struct re_sender *sender, const struct re_memo *memo, re_time now)
{
    struct re_report report;

    if (!re_report_read(memo->value, &report) || !re_flights_hear(&sender->flights, &report, now))
        return false;
    re_flights_settle(&sender->flights, &sender->encoder.history, now);
    if (memo->kind == RE_HEARD) {
        uint32_t lost = re_loss_update(&sender->loss, report.arrivals);

        sender->encoder.counters->lost_datagrams += lost;
        if (lost > 0) {
            sender->congested_until = now + RE_CONGESTION_MEMORY;
            re_path_lost(&sender->path, now);
        }
        sender->span = re_loss_span(&sender->loss);
        re_path_reported(&sender->path, report.largest);
    }
    return true;
}

/* Each slice is repaired once at most, so asking cannot make us send more than we chose to. */
static bool hear_repair(struct re_sender *sender, struct re_bytes value, re_time now)
{
    struct re_encoder *encoder = &sender->encoder;
    const struct re_plan *plan = &encoder->workspace->plan;
    struct re_repair repair;
    struct re_flight *flight;
    struct re_slice slice;
    bool retrieved;

    if (!re_repair_read(value, &repair))
        return false;
    flight = re_flights_find(&sender->flights, repair.number);
    if (flight == NULL || flight->retained == 0)
        return repair.number < sender->flights.next;
    encoder->counters->repairs++;
    for (size_t i = 0; i < repair.page_count; i++)
        re_history_forget(&encoder->history, repair.pages[i], flight->extent.generation);
    retrieved = re_retrieve(encoder->workspace, flight->retained, &slice);
    flight->retained = 0;
    if (!retrieved)
        return true;
    for (size_t i = 0; i < plan->piece_count; i++) {
        if (re_repair_has_piece(&repair, i)) {
            re_summary_refute(&encoder->summary, &plan->pieces[i]);
            encoder->counters->false_positives++;
        }
    }
    re_sender_resend(sender, &slice, now);
    return true;
}

static bool hear_echo(struct re_sender *sender, struct re_bytes value, re_time now)
{
    struct re_reader reader = re_reader(value.data, value.length);
    size_t size = (size_t)re_read_fixed(&reader, 2);
    re_time token = re_read_varint(&reader, now);

    if (reader.failed)
        return false;
    re_loss_excuse(&sender->loss, size > RE_DATAGRAM_MIN ? -1 : 0);
    re_path_echoed(&sender->path, token, size, now);
    return true;
}

static bool hear(struct re_sender *sender, const struct re_memo *memo, re_time now)
{
    if (memo->type == RE_RECORD_REPORT)
        return hear_report(sender, memo, now);
    if (memo->type == RE_RECORD_REPAIR)
        return hear_repair(sender, memo->value, now);
    return hear_echo(sender, memo->value, now);
}

void re_sender_take_memo(struct re_sender *sender, const struct re_memo *memo, re_time now)
{
    if (memo->kind == RE_HEARD || memo->kind == RE_HEARD_LATE) {
        sender->encoder.counters->malformed_records += !hear(sender, memo, now);
    } else if (memo->type == RE_RECORD_ECHO) {
        /* Beside data, it would fail wherever the way back is too small. */
        re_packer_send_alone(&sender->packer, memo->type, memo->value, 0);
    } else if (memo->kind == RE_SAY_NOW) {
        /* An older report must not follow this one: its counts would seem to have lapped. */
        if (memo->type == RE_RECORD_REPORT)
            sender->report_due = RE_NEVER;
        re_packer_add_record(&sender->packer, memo->type, memo->value);
    } else {
        re_time due = now + (memo->kind == RE_SAY_SOON ? RE_REPORT_SOON : RE_REPORT_LATER);

        memcpy(sender->report, memo->value.data, memo->value.length);
        sender->report_length = memo->value.length;
        sender->report_due = RE_MIN(sender->report_due, due);
    }
}

static void add_report(struct re_sender *sender)
{
    re_packer_add_record(&sender->packer, RE_RECORD_REPORT,
                         (struct re_bytes){sender->report, sender->report_length});
    sender->report_due = RE_NEVER;
}

void re_sender_flush(struct re_sender *sender, re_time now)
{
    struct re_packer *packer = &sender->packer;

    if (sender->report_due <= now + RE_REPORT_LATER / 2 && packer->writer.length > 0 &&
        re_packer_has_room(packer, sender->report_length))
        add_report(sender);
    re_packer_flush(packer);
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
    if (now >= sender->report_due)
        add_report(sender);
    re_sender_flush(sender, now);
    if (re_path_tick(&sender->path, now))
        send_probes(sender);
}

re_time re_sender_deadline(const struct re_sender *sender)
{
    return RE_MIN(sender->report_due, re_path_deadline(&sender->path));
}

void re_sender_assume_stored(struct re_sender *sender, re_time sent)
{
    struct re_flights *flights = &sender->flights;
    struct re_range range = {flights->floor, flights->floor};

    while (range.end < flights->next && re_flights_find(flights, range.end)->sent <= sent)
        range.end++;
    re_flights_acknowledge(flights, range);
    re_flights_settle(flights, &sender->encoder.history, sent);
}
