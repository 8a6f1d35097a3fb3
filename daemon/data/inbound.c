#include "daemon/data/inbound.h"

#include "daemon/data/sending.h"
#include "libre/base/mss.h"

#define SHARING_MEMORY RE_SECOND

/* Learns where the source lives; or in TUN mode, checks that the peer may use it. */
static bool admit(const struct link *link, const struct re_frame *frame,
                  const struct re_layout *layout)
{
    const struct plane *plane = link->plane;
    uint16_t position;

    if (plane->config->mode == CONFIG_TAP) {
        if (!link->rx.cut_off)
            macs_learn(plane->macs, frame->data + MAC_SIZE, layout->vlan, link->slot,
                       link->rx.worker->now / RE_MILLISECOND);
        return true;
    }
    return layout->key.version != 0 &&
           routes_lookup(plane->routes, layout->key.version, layout->key.source, &position) &&
           position == link->position;
}

static void write_frame(struct link *link, const struct re_frame *frame,
                        const struct re_layout *layout)
{
    struct re_device device = vnet_device(&link->plane->device);
    struct re_counters *counters = &link->rx.counters;

    re_intake_take(&link->rx.intake, &link->plane->config->codec, counters, frame, layout,
                   link->rx.worker->now);
    re_meter_charge_segments(&link->rx.receiver->meter, frame, layout, device.tso);
    if (re_device_write(&device, frame, layout, link->rx.worker->frame)) {
        counters->frames++;
        counters->plain_bytes += frame->length;
    } else {
        counters->dropped_frames++;
    }
}

static void deliver(void *context, const struct re_frame *arrived)
{
    struct link *link = context;
    struct re_frame frame = *arrived;
    uint8_t copy[RE_HEADER_MAX + RE_DATAGRAM_USUAL];
    struct re_layout layout;

    if (!re_frame_parse(&frame, link->plane->config->mode == CONFIG_TAP, &layout)) {
        link->rx.counters.malformed_records++;
        return;
    }
    /* The peer's MTU may be larger than ours. */
    if (layout.opens_connection && frame.length <= sizeof copy) {
        frame.data = memcpy(copy, frame.data, frame.length);
        re_mss_clamp(copy, &frame, &layout, link->plane->mtu);
    }
    if (admit(link, &frame, &layout))
        write_frame(link, &frame, &layout);
    else
        link->rx.counters.rejected_frames++;
}

static void pass_memo(void *context, const struct re_memo *memo)
{
    struct link *link = context;

    sending_take_memo(link->rx.worker, link, memo);
}

struct re_receiver_sinks inbound_sinks(struct link *link)
{
    return (struct re_receiver_sinks){deliver, pass_memo, link};
}

static struct link *find_link(const struct worker *worker, struct re_bytes datagram)
{
    struct re_datagram_header header;
    struct link *link;

    if (!re_datagram_read_header(datagram, &header))
        return NULL;
    link = worker->plane->by_slot[(header.session >> SESSION_SLOT_SHIFT) % LINKS_MAX];
    return link != NULL && link->rx.worker == worker ? link : NULL;
}

/* Returns the link, if the datagram was its peer's. */
static struct link *take_datagram(struct worker *worker, struct re_bytes datagram,
                                  const struct udp_arrival *arrival)
{
    const struct udp_route *route = &arrival->route;
    struct link *link = find_link(worker, datagram);
    struct re_opened opened;
    enum re_verdict verdict =
        link != NULL ? re_open(&link->rx.opener, datagram, worker->body, &opened, worker->now)
                     : RE_UNKNOWN_SESSION;

    worker->drops.unknown_datagrams += verdict == RE_UNKNOWN_SESSION;
    if (link == NULL || verdict != RE_AUTHENTIC)
        return NULL;
    link->rx.last_heard = worker->now;
    link->rx.counters.wire_bytes += datagram.length + udp_route_overhead(route);
    /* Only the newest moves the peer, so a datagram that was held back cannot. */
    if (opened.newest &&
        (link->rx.cut_off || memcmp(route, &link->rx.heard_from, sizeof *route) != 0) &&
        sending_take_route(worker, link, route))
        link->rx.heard_from = *route;
    if (link->slot != worker->last_slot)
        worker->shared_until = worker->now + SHARING_MEMORY;
    worker->last_slot = link->slot;
    link->rx.receiver->meter.shared = worker->now < worker->shared_until;
    opened.marked = arrival->marked;
    re_receiver_take(link->rx.receiver, &opened, worker->now);
    worker->agenda[link->slot].receiving = re_receiver_deadline(link->rx.receiver);
    worker->deadline = RE_MIN(worker->deadline, worker->agenda[link->slot].receiving);
    return link;
}

size_t inbound_read_socket(struct worker *worker)
{
    size_t count = udp_receive(worker->socket, &worker->inbox);
    struct link *last = NULL;
    size_t bytes = 0;

    for (size_t i = 0; i < count; i++) {
        struct udp_arrival arrival = udp_arrival(&worker->inbox, i);
        struct re_reader datagrams = re_reader(arrival.bytes.data, arrival.bytes.length);

        bytes += arrival.bytes.length;
        do {
            struct re_bytes datagram =
                re_read_bytes(&datagrams, RE_MIN(datagrams.left, arrival.datagram_size));
            struct link *link = take_datagram(worker, datagram, &arrival);

            if (link != NULL && last != NULL && link != last)
                re_receiver_report(last->rx.receiver);
            last = link != NULL ? link : last;
        } while (datagrams.left > 0);
    }
    if (last != NULL)
        re_receiver_report(last->rx.receiver);
    return bytes;
}

/* Returns when the slot is next due. */
static re_time tick_slot(const struct worker *worker, size_t slot)
{
    const struct link *link = worker->plane->by_slot[slot];

    if (link == NULL || link->rx.worker != worker)
        return RE_NEVER;
    re_receiver_tick(link->rx.receiver, worker->now);
    return re_receiver_deadline(link->rx.receiver);
}

void inbound_tick(struct worker *worker)
{
    for (size_t slot = 0; slot < worker->plane->slot_end; slot++) {
        re_time *due = &worker->agenda[slot].receiving;

        if (*due <= worker->now)
            *due = tick_slot(worker, slot);
        worker->deadline = RE_MIN(worker->deadline, *due);
    }
}
