#include "daemon/data/sending.h"

#include "common/address.h"
#include "daemon/data/departure.h"
#include "daemon/data/letters.h"
#include "daemon/system/log.h"

struct frame_note {
    struct re_frame frame; /* whose bytes are the enclosure */
    struct re_layout layout;
};

static bool is_address(const struct in6_addr *address, uint8_t version, const uint8_t *bytes)
{
    if (IN6_IS_ADDR_V4MAPPED(address))
        return version == 4 && memcmp(&address->s6_addr32[3], bytes, sizeof(struct in_addr)) == 0;
    return version == 6 && memcmp(address, bytes, sizeof *address) == 0;
}

/* One of our own datagrams, which the routing table has sent into the overlay. */
static bool has_looped(struct link *link, const struct re_flow_key *key)
{
    const struct udp_route *route = &link->tx.destination.route;

    if (key->protocol != RE_UDP || key->source_port != address_port(&link->plane->config->listen) ||
        !(is_address(&route->remote.sin6_addr, key->version, key->destination) ||
          is_address(&route->local, key->version, key->source)))
        return false;
    if (!link->tx.warned_of_loop)
        log_warning("peer %s: an endpoint is routed into the overlay, and its datagrams are "
                    "dropped; give it a route by the underlay",
                    link->name);
    link->tx.warned_of_loop = true;
    return true;
}

static void send_frame(struct link *link, const struct re_frame *frame,
                       const struct re_layout *layout)
{
    struct worker *worker = link->tx.worker;

    if (!departure_is_ready(link)) {
        link->tx.counters.dropped_frames++;
    } else if (has_looped(link, &layout->key)) {
        worker->drops.looped_frames++;
    } else {
        re_sender_send(link->tx.sender, frame, layout, worker->now);
        departure_touch(link);
    }
}

static void read_frame(struct link *link, const void *note, struct re_bytes bytes)
{
    const struct frame_note *noted = note;
    struct re_frame frame = noted->frame;

    frame.data = bytes.data;
    send_frame(link, &frame, &noted->layout);
}

void sending_take_frame(struct worker *worker, struct link *link, const struct re_frame *frame,
                        const struct re_layout *layout)
{
    struct frame_note note = {*frame, *layout};
    struct letter letter = {read_frame, &note, sizeof note, {frame->data, frame->length}};

    if (!(frame->waybill.kind == RE_FROM ? letters_insist : letters_send)(worker, link->tx.worker,
                                                                          link, letter))
        link->overflowed++;
}

static void read_memo(struct link *link, const void *note, struct re_bytes value)
{
    const struct re_memo *memo = note;

    if (link->tx.sender == NULL)
        return;
    re_sender_take_memo(link->tx.sender, &(struct re_memo){memo->kind, memo->type, value},
                        link->tx.worker->now);
    departure_touch(link);
}

/* Feedback that finds the mailbox full is lost, as it could have been on the way. */
void sending_take_memo(struct worker *worker, struct link *link, const struct re_memo *memo)
{
    letters_send(worker, link->tx.worker, link,
                 (struct letter){read_memo, memo, sizeof *memo, memo->value});
}

void sending_take_errand(struct link *link, const struct re_errand *errand)
{
    if (link->tx.sender == NULL)
        return;
    re_sender_take_errand(link->tx.sender, errand, link->tx.worker->now);
    departure_touch(link);
}

/* A NAT that gives the peer another port has not changed the line. */
static void read_route(struct link *link, const void *note, struct re_bytes nothing)
{
    const struct udp_route *route = note;
    struct link_sending *tx = &link->tx;

    (void)nothing;
    if (tx->sender != NULL && link->ways.current == RE_WAY_UDP &&
        !IN6_ARE_ADDR_EQUAL(&tx->destination.route.remote.sin6_addr, &route->remote.sin6_addr))
        re_courier_change_path(&tx->sender->courier);
    tx->destination.route = *route;
}

bool sending_take_route(struct worker *worker, struct link *link, const struct udp_route *route)
{
    return letters_send(
        worker, link->tx.worker, link,
        (struct letter){.read = read_route, .note = route, .note_size = sizeof *route});
}

re_time sending_tick(struct link *link)
{
    re_time now = link->tx.worker->now;

    if (!departure_is_ready(link))
        return RE_NEVER;
    if (re_sender_deadline(link->tx.sender) <= now)
        re_sender_tick(link->tx.sender, now);
    if (link->stream != NULL)
        departure_touch(link);
    return re_sender_deadline(link->tx.sender);
}

/* Flushing a link can touch its relay, which then joins the list again. */
void sending_flush(struct worker *worker)
{
    while (worker->touched_count > 0) {
        struct link *link = worker->touched[--worker->touched_count];
        re_time *due = &worker->agenda[link->slot].sending;

        link->tx.touched = false;
        if (link->tx.sender == NULL)
            continue;
        departure_flush(link);
        *due = re_sender_deadline(link->tx.sender);
        worker->deadline = RE_MIN(worker->deadline, *due);
    }
    outbox_flush(&worker->outbox);
    letters_ring(worker);
}
