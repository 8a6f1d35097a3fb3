#include "libre/link/rehearsal.h"

#include <stdlib.h>

#include "libre/link/receiver_parts.h"
#include "libre/link/sender_parts.h"

/* Without an answer, a slice takes so long to be acknowledged: 250 KB at 1 Gbit/s. */
#define IN_FLIGHT (2 * RE_MILLISECOND)

/* One host's halves of the link. */
struct end {
    struct end *peer;
    struct re_sender *sender;
    re_time reported; /* when the peer's latest report left */
    re_time answered; /* and its latest payload, which shows that all before it has arrived */
    uint64_t datagrams;
    struct re_receiver receiver; /* only what receiver_report.c reads is set */
};

struct re_rehearsal {
    struct end ends[RE_ENDS];
};

/* A fragment that fills its datagram is not a slice's last. */
static void take_records(struct end *end, struct re_bytes body, bool is_full)
{
    struct re_reader reader = re_reader(body.data, body.length);

    for (uint64_t type; (type = re_read_fixed(&reader, 1)) != RE_RECORD_PADDING;) {
        if (type == RE_RECORD_FRAGMENT) {
            re_receiver_count_unreported(&end->receiver, body.length, !is_full);
            return;
        }
        re_read_bytes(&reader, re_read_size(&reader, RE_DATAGRAM_MAX));
        if (type == RE_RECORD_SLICE)
            re_receiver_count_unreported(&end->receiver, body.length, true);
        else if (type == RE_RECORD_BRIEF_REPORT)
            end->reported = end->receiver.now;
    }
}

/* It returns nothing sealed, so the courier waits for no receipt. */
static struct re_sealed carry(void *context, struct re_bytes body, uint8_t class)
{
    struct end *end = context;
    const struct re_sender *sender = end->sender;
    size_t size = body.length + RE_DATAGRAM_OVERHEAD;
    struct re_opened opened = {.body = body, .number = end->datagrams++};

    (void)class;
    sender->encoder.counters->wire_bytes += RE_UNDERLAY_IPV4 + size;
    opened.arrivals.expected = (uint16_t)end->datagrams;
    end->peer->receiver.now = sender->courier.now;
    re_receiver_note_arrival(&end->peer->receiver, &opened);
    take_records(end->peer, body, size == sender->path.size);
    return (struct re_sealed){0};
}

static void pass_memo(void *context, const struct re_memo *memo)
{
    struct end *end = context;

    re_sender_take_memo(end->sender, memo, end->receiver.now);
}

static bool set_up(struct end *end, const struct re_rehearsal_setup *setup, uint64_t seed)
{
    end->receiver.sinks = (struct re_receiver_sinks){.memo = pass_memo, .context = end};
    end->receiver.receipts = end->receiver.brief = true;
    end->sender = re_sender_new(&(struct re_sender_setup){
        .pool = setup->pool,
        .workspace = setup->workspace,
        .settings = setup->settings,
        .counters = setup->counters,
        .output = {.emit = carry, .context = end},
        .seed = seed,
    });
    if (end->sender == NULL)
        return false;
    end->sender->brief = true;
    end->sender->batch.time = setup->batch;
    re_courier_expect(&end->sender->courier, true);
    return true;
}

struct re_rehearsal *re_rehearsal_new(const struct re_rehearsal_setup *setup)
{
    struct re_rehearsal *rehearsal = calloc(1, sizeof *rehearsal);

    for (size_t i = 0; rehearsal != NULL && i < RE_ENDS; i++) {
        rehearsal->ends[i].peer = &rehearsal->ends[RE_ENDS - 1 - i];
        if (!set_up(&rehearsal->ends[i], setup, setup->seeds[i])) {
            re_rehearsal_free(rehearsal);
            return NULL;
        }
    }
    return rehearsal;
}

void re_rehearsal_free(struct re_rehearsal *rehearsal)
{
    for (size_t i = 0; rehearsal != NULL && i < RE_ENDS; i++)
        re_sender_free(rehearsal->ends[i].sender);
    free(rehearsal);
}

struct re_sender *re_rehearsal_sender(const struct re_rehearsal *rehearsal, size_t end)
{
    return rehearsal->ends[end].sender;
}

/* Every slice that the peer has sent counts as stored. */
static void report(struct end *end)
{
    const struct re_flights *flights = &end->peer->sender->flights;
    struct re_receiver *receiver = &end->receiver;

    receiver->floor = flights->floor;
    while (receiver->stored.next < flights->next)
        re_seen_add(&receiver->stored, receiver->stored.next);
    re_receiver_report(receiver);
}

/* A report that leaves at once takes a batch along, and that may draw a report in turn. */
static void flush(struct end *end, re_time now)
{
    for (re_sender_flush(end->sender, now); end->peer->receiver.has_news; end = end->peer) {
        report(end->peer);
        re_sender_flush(end->peer->sender, now);
    }
}

static void settle(struct end *end, re_time now)
{
    re_time arrived = RE_MAX(end->answered, now - RE_MIN(now, IN_FLIGHT));

    re_sender_assume_stored(end->sender, RE_MIN(end->reported, arrived));
}

static re_time deadline(const struct end *end)
{
    return RE_MIN(end->sender->report_due, end->sender->serve_due);
}

void re_rehearsal_advance(struct re_rehearsal *rehearsal, re_time now)
{
    for (struct end *end = rehearsal->ends;;) {
        end = deadline(end->peer) < deadline(end) ? end->peer : end;

        re_time due = deadline(end);

        if (due > now || due == RE_NEVER)
            return;
        settle(end, due);
        re_sender_set_time(end->sender, due);
        if (end->sender->report_due == due)
            re_sender_board_riders(end->sender, due);
        flush(end, due);
    }
}

struct re_treatment re_rehearsal_send(struct re_rehearsal *rehearsal, size_t end,
                                      const struct re_frame *frame, const struct re_layout *layout,
                                      re_time now)
{
    struct end *from = &rehearsal->ends[end];
    size_t payload = re_frame_whole(frame, layout).payload.length;
    const struct re_flow *flow;

    if (payload > 0)
        from->peer->answered = now;
    settle(from, now);
    re_sender_send(from->sender, frame, layout, now);
    flush(from, now);
    flow = re_sender_track(from->sender, frame, layout, now);
    return (struct re_treatment){
        .encrypted = flow->encrypted,
        .matched = !re_sender_skips_codec(from->sender, flow, payload),
        .waits = from->sender->queue.bytes > 0,
    };
}
