#include "daemon/data/departure.h"

#include "daemon/data/letters.h"
#include "libre/base/ecn.h"

static const double WORTH_A_WRITE = 0.25; /* of a stream's room */

bool departure_is_ready(const struct link *link)
{
    return link->tx.sender != NULL && re_sealer_is_ready(&link->tx.sealer);
}

void departure_touch(struct link *link)
{
    struct worker *worker = link->tx.worker;

    if (!link->tx.touched)
        worker->touched[worker->touched_count++] = link;
    link->tx.touched = true;
}

static size_t overhead_of(const struct link *link, size_t way)
{
    if (way == RE_WAY_UDP)
        return udp_route_overhead(&link->tx.destination.route);
    return way == RE_WAY_TCP ? RE_FRAMING_SIZE : link->relays[way - RE_WAY_RELAY].overhead;
}

size_t departure_overhead(const struct link *link)
{
    return overhead_of(link, link->ways.current);
}

/* The place for so many bytes on a direct way; or NULL. */
static uint8_t *claim(struct link *link, size_t way, size_t size, uint8_t class, bool own)
{
    struct link_sending *tx = &link->tx;

    if (way == RE_WAY_TCP && link->stream != NULL)
        return stream_claim(link->stream, size, own);
    if (way != RE_WAY_UDP || !udp_route_is_set(&tx->destination.route))
        return NULL;
    /* A datagram's own class replaces all of the socket's. */
    tx->destination.class =
        class == 0 ? 0 : (uint8_t)(class | marking_of(link->plane->config).dscp << RE_DSCP_SHIFT);
    return outbox_claim(&tx->worker->outbox, &tx->destination, size);
}

static void count(struct link *link, size_t cost)
{
    link->tx.counters.wire_bytes += cost;
    re_turnstile_charge(&link->tx.turnstile, cost, link->tx.worker->now);
}

static void send_by_relay(struct link *link, size_t way, struct re_bytes bytes, uint8_t class)
{
    const struct link_relay *relay = &link->relays[way - RE_WAY_RELAY];
    struct consignment consignment = {
        .kind = link->tx.apart ? RE_ENVELOPE_ONWARD_APART : RE_ENVELOPE_ONWARD,
        .peer = relay->number,
        .source = link->slot,
        .class = class,
        .apart = link->tx.apart,
    };

    link->tx.apart = false;
    if (relay->link != NULL)
        departure_consign(link->tx.worker, relay->link, &consignment, bytes);
}

/* A way that has no room, or does not exist, loses it. */
static void send_copy(struct link *link, size_t way, struct re_bytes bytes, uint8_t class)
{
    uint8_t *place = claim(link, way, bytes.length, class, true);

    if (place != NULL)
        memcpy(place, bytes.data, bytes.length);
    else if (way >= RE_WAY_RELAY)
        send_by_relay(link, way, bytes, class);
    else
        return;
    count(link, bytes.length + overhead_of(link, way));
}

/* Frames wait before the encoder, and not here, while the kernel has no room. */
static void write_stream(struct link *link)
{
    stream_write(link->stream);
    link->tx.sender->courier.backed_up =
        link->ways.current == RE_WAY_TCP && stream_own_backlog(link->stream) > 0;
}

/* Bulk over UDP is sealed in its place in the outbox. */
static struct re_sealed emit(void *context, struct re_bytes body, uint8_t class)
{
    struct link *link = context;
    struct link_sending *tx = &link->tx;
    size_t way = link->ways.current;
    size_t size = body.length + RE_DATAGRAM_OVERHEAD;
    uint8_t *place = way == RE_WAY_UDP ? claim(link, way, size, class, true) : NULL;
    uint8_t *datagram = place != NULL ? place : tx->worker->sealed;
    struct re_sealed sealed = {
        {datagram, size}, (uint32_t)tx->sealer.counter, overhead_of(link, way)};

    if (!re_seal(&tx->sealer, body, datagram, tx->worker->now)) {
        if (place != NULL)
            outbox_cancel(&tx->worker->outbox, size);
        return (struct re_sealed){0};
    }
    if (place != NULL)
        count(link, size + sealed.underlay);
    else
        send_copy(link, way, sealed.bytes, class);
    if (way == RE_WAY_TCP && link->stream != NULL && !tx->sender->courier.backed_up &&
        stream_own_backlog(link->stream) >= re_pacer_slice(&tx->sender->courier.pacer))
        write_stream(link);
    return sealed;
}

static void repeat(void *context, struct re_bytes datagram, uint8_t class)
{
    struct link *link = context;

    send_copy(link, link->ways.current, datagram, class);
}

static void separate(void *context)
{
    struct link *link = context;

    outbox_separate(&link->tx.worker->outbox);
    link->tx.apart = true;
}

static void wake(void *context)
{
    departure_touch(context);
}

struct re_output departure_output(struct link *link)
{
    return (struct re_output){emit, link, separate, repeat, wake};
}

static double make_room(struct link *link)
{
    if (link->ways.current != RE_WAY_TCP || link->stream == NULL)
        return 0;
    if (stream_fill(link->stream) > WORTH_A_WRITE)
        stream_write(link->stream);
    return stream_fill(link->stream);
}

/* Senders that share a `bandwidth` see no queue at the relay, so a mark has to slow them down. */
static uint8_t class_of(const struct link_sending *tx, const struct consignment *consignment)
{
    bool marks = consignment->class & RE_ECN_MARKED &&
                 re_turnstile_warns(&tx->turnstile, consignment->source, tx->worker->now);

    return (uint8_t)(consignment->class | (marks ? RE_ECN_MARKED : 0));
}

/* Since only a direct way takes envelopes, nothing is ever relayed twice. */
static void enclose(struct link *link, const void *note, struct re_bytes content)
{
    const struct consignment *consignment = note;
    struct link_sending *tx = &link->tx;
    struct re_envelope envelope = {consignment->kind, .peer = consignment->peer,
                                   .content = content};
    size_t size = content.length + RE_ENVELOPE_OVERHEAD;
    size_t cost = size + departure_overhead(link);
    re_time now = tx->worker->now;
    uint8_t *place = NULL;

    if (consignment->apart)
        outbox_separate(&tx->worker->outbox);
    if (departure_is_ready(link) && size <= RE_DATAGRAM_MAX &&
        re_turnstile_admit(&tx->turnstile, consignment->source, cost, make_room(link), now))
        place = claim(link, link->ways.current, size, class_of(tx, consignment), false);
    if (place != NULL && !re_seal_envelope(&tx->sealer, envelope, place))
        memset(place, 0, size); /* which the peer drops */
    if (place == NULL) {
        tx->counters.unrelayed_datagrams++;
        return;
    }
    if (consignment->kind == RE_ENVELOPE_RELAYED) {
        tx->counters.relayed_datagrams++;
        tx->counters.relayed_bytes += cost;
    }
    re_path_used(&tx->sender->path, now);
    departure_touch(link);
}

void departure_consign(struct worker *worker, struct link *link,
                       const struct consignment *consignment, struct re_bytes content)
{
    if (!letters_send(worker, link->tx.worker, link,
                      (struct letter){enclose, consignment, sizeof *consignment, content}))
        link->unconsigned++;
}

void departure_signal(struct link *link, enum re_envelope_kind kind, size_t way,
                      const struct udp_route *route, uint8_t hops)
{
    uint8_t envelope[RE_ENVELOPE_OVERHEAD];
    struct re_bytes bytes = {envelope, sizeof envelope};

    if (!departure_is_ready(link) ||
        !re_seal_envelope(&link->tx.sealer, (struct re_envelope){.kind = kind}, envelope))
        return;
    if (way == RE_WAY_UDP) {
        outbox_send_aside(&link->tx.worker->outbox, route, hops, bytes);
        count(link, bytes.length + udp_route_overhead(route));
    } else {
        link->tx.apart = true;
        send_copy(link, way, bytes, 0);
        link->tx.apart = true;
        departure_touch(link);
    }
}

void departure_flush(struct link *link)
{
    struct re_sender *sender = link->tx.sender;

    if (link->stream != NULL && sender->courier.backed_up)
        write_stream(link);
    re_sender_flush(sender, link->tx.worker->now);
    /* Room that came only now would wake nobody. */
    if (link->stream != NULL && !sender->courier.backed_up)
        write_stream(link);
}
