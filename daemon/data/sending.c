#include "daemon/data/sending.h"

#include "common/address.h"
#include "daemon/system/log.h"
#include "libre/base/ecn.h"

enum {
    MAIL_BYTES_MAX = 256 * 1024, /* in one turn, from one worker */
};

enum letter_kind {
    LETTER_FRAME,
    LETTER_MEMO,
    LETTER_ROUTE,
};

/* Followed by the frame's bytes, or the memo's value. */
struct letter {
    enum letter_kind kind;
    uint16_t slot;
    uint32_t era;
    size_t length;
    union {
        struct {
            struct re_offload offload;
            struct re_layout layout;
        };
        struct re_memo memo;
        struct udp_route route;
    };
};

bool sending_is_ready(const struct link *link)
{
    return link->tx.sender != NULL && re_sealer_is_ready(&link->tx.sealer);
}

/* A datagram's own class replaces all of the socket's. */
static uint8_t *claim(struct link *link, size_t size, uint8_t class)
{
    struct link_sending *tx = &link->tx;

    tx->destination.class =
        class == 0 ? 0 : (uint8_t)(class | marking_of(link->plane->config).dscp << RE_DSCP_SHIFT);
    return outbox_claim(&tx->worker->outbox, &tx->destination, size);
}

static struct re_sealed emit(void *context, struct re_bytes body, uint8_t class)
{
    struct link_sending *tx = &((struct link *)context)->tx;
    size_t size = body.length + RE_DATAGRAM_OVERHEAD;
    uint8_t *datagram = claim(context, size, class);
    struct re_sealed sealed = {
        {datagram, size}, (uint32_t)tx->sealer.counter, udp_route_overhead(&tx->destination.route)};

    if (!re_seal(&tx->sealer, body, datagram, tx->worker->now)) {
        outbox_cancel(&tx->worker->outbox, size);
        return (struct re_sealed){0};
    }
    tx->counters.wire_bytes += size + sealed.underlay;
    return sealed;
}

static void repeat(void *context, struct re_bytes datagram, uint8_t class)
{
    struct link_sending *tx = &((struct link *)context)->tx;

    memcpy(claim(context, datagram.length, class), datagram.data, datagram.length);
    tx->counters.wire_bytes += datagram.length + udp_route_overhead(&tx->destination.route);
}

static void separate(void *context)
{
    outbox_separate(&((struct link *)context)->tx.worker->outbox);
}

struct re_output sending_output(struct link *link)
{
    return (struct re_output){emit, link, separate, repeat};
}

static void touch(struct link *link)
{
    struct worker *worker = link->tx.worker;

    if (!link->tx.touched)
        worker->touched[worker->touched_count++] = link;
    link->tx.touched = true;
}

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

    if (!sending_is_ready(link)) {
        link->tx.counters.dropped_frames++;
    } else if (has_looped(link, &layout->key)) {
        worker->drops.looped_frames++;
    } else {
        re_sender_send(link->tx.sender, frame, layout, worker->now);
        touch(link);
    }
}

static void send_memo(struct link *link, const struct re_memo *memo)
{
    if (link->tx.sender == NULL)
        return;
    re_sender_take_memo(link->tx.sender, memo, link->tx.worker->now);
    touch(link);
}

void sending_take_errand(struct link *link, const struct re_errand *errand)
{
    if (link->tx.sender == NULL)
        return;
    re_sender_take_errand(link->tx.sender, errand, link->tx.worker->now);
    touch(link);
}

/* A NAT that gives the peer another port has not changed the line. */
static void take_route(struct link_sending *tx, const struct udp_route *route)
{
    if (tx->sender != NULL &&
        !IN6_ARE_ADDR_EQUAL(&tx->destination.route.remote.sin6_addr, &route->remote.sin6_addr))
        re_courier_change_path(&tx->sender->courier);
    tx->destination.route = *route;
}

static bool post(struct worker *worker, const struct link *link, struct letter *letter,
                 struct re_bytes enclosure)
{
    struct mailbox *mailbox = link->tx.worker->mailboxes[worker->number];
    struct letter *place = mailbox_claim(mailbox, sizeof *letter + enclosure.length);

    if (place == NULL)
        return false;
    letter->slot = link->slot;
    letter->era = link->era;
    letter->length = enclosure.length;
    *place = *letter;
    if (enclosure.length > 0)
        memcpy(place + 1, enclosure.data, enclosure.length);
    mailbox_post(mailbox);
    worker->has_posted[link->tx.worker->number] = true;
    return true;
}

void sending_take_frame(struct worker *worker, struct link *link, const struct re_frame *frame,
                        const struct re_layout *layout)
{
    if (link->tx.worker == worker)
        send_frame(link, frame, layout);
    else if (!post(worker, link,
                   &(struct letter){
                       .kind = LETTER_FRAME, .offload = frame->offload, .layout = *layout},
                   (struct re_bytes){frame->data, frame->length}))
        link->overflowed++;
}

/* Feedback that finds the mailbox full is lost, as it could have been on the way. */
void sending_take_memo(struct worker *worker, struct link *link, const struct re_memo *memo)
{
    if (link->tx.worker == worker)
        send_memo(link, memo);
    else
        post(worker, link, &(struct letter){.kind = LETTER_MEMO, .memo = *memo}, memo->value);
}

bool sending_take_route(struct worker *worker, struct link *link, const struct udp_route *route)
{
    if (link->tx.worker != worker)
        return post(worker, link, &(struct letter){.kind = LETTER_ROUTE, .route = *route},
                    (struct re_bytes){0});
    take_route(&link->tx, route);
    return true;
}

static void read_letter(struct worker *worker, const struct letter *letter)
{
    struct link *link = worker->plane->by_slot[letter->slot];
    const uint8_t *enclosure = (const uint8_t *)(letter + 1);

    if (link == NULL || link->era != letter->era)
        return;
    if (letter->kind == LETTER_FRAME)
        send_frame(link, &(struct re_frame){enclosure, letter->length, letter->offload},
                   &letter->layout);
    else if (letter->kind == LETTER_MEMO)
        send_memo(link, &(struct re_memo){
                            letter->memo.kind, letter->memo.type, {enclosure, letter->length}});
    else
        take_route(&link->tx, &letter->route);
}

bool sending_read_mail(struct worker *worker)
{
    bool more = false;

    for (size_t i = 0; i < worker->plane->worker_count; i++) {
        struct mailbox *mailbox = worker->mailboxes[i];
        const struct letter *letter;
        size_t bytes = 0;

        while (mailbox != NULL && bytes < MAIL_BYTES_MAX &&
               (letter = mailbox_peek(mailbox)) != NULL) {
            bytes += sizeof *letter + letter->length;
            read_letter(worker, letter);
            mailbox_discard(mailbox);
        }
        more |= bytes >= MAIL_BYTES_MAX;
    }
    return more;
}

/* Returns when the slot is next due. */
static re_time tick_slot(const struct worker *worker, size_t slot)
{
    const struct link *link = worker->plane->by_slot[slot];

    if (link == NULL || link->tx.worker != worker || !sending_is_ready(link))
        return RE_NEVER;
    if (re_sender_deadline(link->tx.sender) <= worker->now)
        re_sender_tick(link->tx.sender, worker->now);
    return re_sender_deadline(link->tx.sender);
}

void sending_tick(struct worker *worker)
{
    for (size_t slot = 0; slot < worker->plane->slot_end; slot++) {
        re_time *due = &worker->agenda[slot].sending;

        if (*due <= worker->now)
            *due = tick_slot(worker, slot);
        worker->deadline = RE_MIN(worker->deadline, *due);
    }
}

void sending_flush(struct worker *worker)
{
    for (size_t i = 0; i < worker->touched_count; i++) {
        struct link_sending *tx = &worker->touched[i]->tx;
        re_time *due = &worker->agenda[worker->touched[i]->slot].sending;

        tx->touched = false;
        re_sender_flush(tx->sender, worker->now);
        *due = re_sender_deadline(tx->sender);
        worker->deadline = RE_MIN(worker->deadline, *due);
    }
    worker->touched_count = 0;
    outbox_flush(&worker->outbox);
    for (size_t i = 0; i < worker->plane->worker_count; i++) {
        if (worker->has_posted[i])
            uv_async_send(&worker->plane->workers[i]->bell);
        worker->has_posted[i] = false;
    }
}
