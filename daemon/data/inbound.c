#include "daemon/data/inbound.h"

#include "daemon/data/passage.h"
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
    if (frame->waybill.host == 0) /* or else a deputy has paid */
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
    if (frame.waybill.kind != RE_OWN) {
        re_meter_charge_segments(&link->rx.receiver->meter, &frame, &layout,
                                 frame.waybill.kind == RE_FOR ||
                                     vnet_device(&link->plane->device).tso);
        passage_take(link, &frame, &layout);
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

void inbound_report(struct worker *worker)
{
    if (worker->unreported != NULL)
        re_receiver_report(worker->unreported->rx.receiver);
    worker->unreported = NULL;
}

static void note_deadline(const struct link *link)
{
    struct worker *worker = link->rx.worker;

    worker->agenda[link->slot].receiving = re_receiver_deadline(link->rx.receiver);
    worker->deadline = RE_MIN(worker->deadline, worker->agenda[link->slot].receiving);
}

void inbound_take(struct link *link, const struct re_opened *opened)
{
    struct worker *worker = link->rx.worker;

    if (link != worker->unreported)
        inbound_report(worker);
    worker->unreported = link;
    if (link->slot != worker->last_slot)
        worker->shared_until = worker->now + SHARING_MEMORY;
    worker->last_slot = link->slot;
    link->rx.receiver->meter.shared = worker->now < worker->shared_until;
    re_receiver_take(link->rx.receiver, opened, worker->now);
    note_deadline(link);
}

void inbound_merge(struct link *link, const struct re_frame *frame)
{
    re_receiver_merge(link->rx.receiver, frame, link->rx.worker->now);
    note_deadline(link);
}

re_time inbound_tick(struct link *link)
{
    re_receiver_tick(link->rx.receiver, link->rx.worker->now);
    return re_receiver_deadline(link->rx.receiver);
}
