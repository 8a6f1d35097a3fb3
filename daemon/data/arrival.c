#include "daemon/data/arrival.h"

#include "daemon/data/departure.h"
#include "daemon/data/inbound.h"
#include "daemon/data/letters.h"
#include "daemon/data/sending.h"
#include "libre/base/ecn.h"

enum {
    KNOCKS_MAX = 64, /* between two ticks; each reply costs a system call, and room in a mailbox */
};

/* How something has come. */
struct origin {
    size_t way;    /* RE_WAY_RELAY stands for any relay */
    uint16_t slot; /* of the link that has the stream, or of the relay */
    uint8_t class;
    size_t overhead;
    struct udp_route route; /* for RE_WAY_UDP */
};

/* As the link numbers its ways; RE_WAYS for one that it does not have. */
static size_t way_of(const struct link *link, const struct origin *origin)
{
    if (origin->way == RE_WAY_UDP)
        return RE_WAY_UDP;
    if (origin->way == RE_WAY_TCP)
        return origin->slot == link->slot ? RE_WAY_TCP : RE_WAYS;
    for (size_t i = 0; i < RE_RELAYS_MAX; i++)
        if (link->relays[i].link != NULL && link->relays[i].link->slot == origin->slot)
            return RE_WAY_RELAY + i;
    return RE_WAYS;
}

/* Only the newest moves the peer, so a datagram that was held back cannot. */
static void follow(struct link *link, const struct origin *origin, bool newest)
{
    struct link_receiving *rx = &link->rx;

    rx->last_heard = rx->worker->now;
    if (!newest)
        return;
    rx->signs.elsewhere |= way_of(link, origin) != link->ways.current;
    if (origin->way == RE_WAY_UDP &&
        (rx->cut_off || memcmp(&origin->route, &rx->heard_from, sizeof origin->route) != 0) &&
        sending_take_route(rx->worker, link, &origin->route))
        rx->heard_from = origin->route;
}

static void reply(struct link *link, const void *note, struct re_bytes nothing)
{
    const struct origin *origin = note;
    size_t way = way_of(link, origin);

    (void)nothing;
    if (way < RE_WAYS)
        departure_signal(link, RE_ENVELOPE_REPLY, way, &origin->route, 0);
}

static void take_knock(struct link *link, const struct origin *origin)
{
    struct link_signs *signs = &link->rx.signs;

    if (signs->knocks == KNOCKS_MAX)
        return;
    signs->knocks++;
    signs->elsewhere |= way_of(link, origin) > link->ways.current;
    if (origin->way == RE_WAY_UDP)
        signs->knocked_from = origin->route;
    letters_send(link->rx.worker, link->tx.worker, link,
                 (struct letter){.read = reply, .note = origin, .note_size = sizeof *origin});
}

/* Of several addresses, the one that replies first is the nearest. */
static void take_reply(struct link *link, const struct origin *origin)
{
    struct link_signs *signs = &link->rx.signs;

    if (origin->way == RE_WAY_UDP && !(signs->replied & re_way_bit(RE_WAY_UDP)))
        signs->replied_from = origin->route;
    signs->replied |= re_way_bit(way_of(link, origin));
}

/* A router's mark goes on to the far end, whose sender is the one that can slow down. */
static void forward(struct link *link, const struct re_envelope *envelope,
                    const struct origin *origin, size_t cost)
{
    const struct config *config = link->plane->config;
    struct link *target = envelope->peer < RE_OWNERS ? link->plane->by_owner[envelope->peer] : NULL;
    struct consignment consignment = {
        .kind = RE_ENVELOPE_RELAYED,
        .peer = link->owner,
        .source = link->slot,
        .class =
            config->dscp == CONFIG_DSCP_INHERIT ? origin->class : origin->class & RE_ECN_MARKED,
        .apart = envelope->kind == RE_ENVELOPE_ONWARD_APART,
    };

    if (!config->relay || target == NULL || !link->seeks[target->owner] ||
        !target->seeks[link->owner]) {
        link->rx.counters.unrelayed_datagrams++;
        return;
    }
    link->rx.counters.relayed_datagrams++;
    link->rx.counters.relayed_bytes += cost;
    departure_consign(link->rx.worker, target, &consignment, envelope->content);
}

static struct link *find_link(const struct plane *plane, struct re_bytes bytes)
{
    struct re_datagram_header header;
    struct re_envelope envelope;

    if (!re_datagram_read_header(bytes, &header)) {
        if (!re_envelope_read(bytes, &envelope))
            return NULL;
        header.session = envelope.session;
    }
    return plane->by_slot[(header.session >> SESSION_SLOT_SHIFT) % LINKS_MAX];
}

static void take_datagram(struct link *link, const struct origin *origin, struct re_bytes bytes)
{
    struct worker *worker = link->rx.worker;
    struct re_opened opened;
    enum re_verdict verdict = re_open(&link->rx.opener, bytes, worker->body, &opened, worker->now);

    worker->drops.unknown_datagrams += verdict == RE_UNKNOWN_SESSION;
    if (verdict != RE_AUTHENTIC)
        return;
    link->rx.counters.wire_bytes += bytes.length + origin->overhead;
    follow(link, origin, opened.newest);
    opened.marked = (origin->class & RE_ECN_MARKED) == RE_ECN_MARKED;
    inbound_take(link, &opened);
}

/*
 * Takes what is meant for the link itself. Returns true for an authentic envelope with a content,
 * which is the caller's to pass on.
 */
static bool take_own(struct link *link, const struct origin *origin, struct re_bytes bytes,
                     struct re_envelope *envelope)
{
    enum re_verdict verdict;
    bool newest;

    if (!re_envelope_read(bytes, envelope)) {
        take_datagram(link, origin, bytes);
        return false;
    }
    verdict = re_open_envelope(&link->rx.opener, bytes, envelope, &newest);
    link->rx.worker->drops.unknown_datagrams += verdict == RE_UNKNOWN_SESSION;
    if (verdict != RE_AUTHENTIC)
        return false;
    if (envelope->content.length > 0) {
        follow(link, origin, newest);
        return true;
    }
    link->rx.counters.wire_bytes += bytes.length + origin->overhead;
    (envelope->kind == RE_ENVELOPE_KNOCK ? take_knock : take_reply)(link, origin);
    return false;
}

static void take_relayed(struct link *link, const void *origin, struct re_bytes bytes)
{
    struct re_envelope envelope;

    if (take_own(link, origin, bytes, &envelope))
        link->rx.counters.malformed_records++; /* nothing is relayed twice */
}

static void unwrap(struct link *relay, const struct origin *outer, struct re_bytes content)
{
    struct worker *worker = relay->rx.worker;
    struct link *link = find_link(worker->plane, content);
    struct origin origin = {
        .way = RE_WAY_RELAY,
        .slot = relay->slot,
        .class = outer->class,
        .overhead = outer->overhead + RE_ENVELOPE_OVERHEAD,
    };

    if (link == NULL)
        worker->drops.unknown_datagrams++;
    else
        letters_send(worker, link->rx.worker, link,
                     (struct letter){take_relayed, &origin, sizeof origin, content});
}

static void take(struct worker *worker, const struct origin *origin, struct re_bytes bytes)
{
    struct link *link = find_link(worker->plane, bytes);
    struct re_envelope envelope;

    if (link == NULL || link->rx.worker != worker)
        worker->drops.unknown_datagrams++;
    else if (!take_own(link, origin, bytes, &envelope))
        return;
    else if (envelope.kind == RE_ENVELOPE_RELAYED)
        unwrap(link, origin, envelope.content);
    else
        forward(link, &envelope, origin, bytes.length + origin->overhead);
}

size_t arrival_read_socket(struct worker *worker)
{
    size_t count = udp_receive(worker->socket, &worker->inbox);
    size_t bytes = 0;

    for (size_t i = 0; i < count; i++) {
        struct udp_arrival arrival = udp_arrival(&worker->inbox, i);
        struct re_reader datagrams = re_reader(arrival.bytes.data, arrival.bytes.length);
        struct origin origin = {
            .way = RE_WAY_UDP,
            .class = arrival.class,
            .overhead = udp_route_overhead(&arrival.route),
            .route = arrival.route,
        };

        bytes += arrival.bytes.length;
        do
            take(worker, &origin,
                 re_read_bytes(&datagrams, RE_MIN(datagrams.left, arrival.datagram_size)));
        while (datagrams.left > 0);
    }
    inbound_report(worker);
    return bytes;
}

size_t arrival_read_stream(struct link *link)
{
    struct origin origin = {.way = RE_WAY_TCP, .slot = link->slot, .overhead = RE_FRAMING_SIZE};
    size_t length = stream_read(link->stream);

    for (struct re_bytes bytes; (bytes = stream_next(link->stream)).length > 0;)
        take(link->rx.worker, &origin, bytes);
    inbound_report(link->rx.worker);
    return length;
}
