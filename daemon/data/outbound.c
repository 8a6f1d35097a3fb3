#include "daemon/data/outbound.h"

#include <unistd.h>

#include "daemon/data/sending.h"
#include "libre/base/mss.h"

enum {
    BATCH_FRAMES = 128,
    BATCH_BYTES = 512 * 1024, /* under a millisecond at full speed, and half of a mailbox */
    OVERRUN_FRAMES = 64,      /* to reach the end of a burst of TCP */
};

/* Multicast is chatter that needs no peer to be called, but for IPv6's search for a neighbour. */
static bool seeks_a_host(const uint8_t *destination)
{
    static const uint8_t broadcast[MAC_SIZE] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff};
    static const uint8_t solicitation[] = {0x33, 0x33, 0xff};

    return !(destination[0] & MAC_GROUP_BIT) || memcmp(destination, broadcast, MAC_SIZE) == 0 ||
           memcmp(destination, solicitation, sizeof solicitation) == 0;
}

/* Only frames from the device are flooded, never those from peers, so a full mesh has no loop. */
static bool flood(struct worker *worker, const struct re_frame *frame,
                  const struct re_layout *layout)
{
    const struct plane *plane = worker->plane;
    struct re_frame flooded = *frame;

    flooded.waybill.kind = RE_FLOODED;
    worker->all_sought |= seeks_a_host(frame->data);
    for (size_t slot = 0; slot < plane->slot_end; slot++)
        if (plane->by_slot[slot] != NULL)
            sending_take_frame(worker, plane->by_slot[slot], &flooded, layout);
    return plane->slot_end > 0;
}

/* Both return false for a frame that is for no peer. */

static bool switch_frame(struct worker *worker, const struct re_frame *frame,
                         const struct re_layout *layout)
{
    const struct plane *plane = worker->plane;
    uint64_t now_ms = worker->now / RE_MILLISECOND;
    uint16_t port;

    macs_learn(plane->macs, frame->data + MAC_SIZE, layout->vlan, LOCAL_PORT, now_ms);
    if (!macs_lookup(plane->macs, frame->data, layout->vlan, now_ms, &port))
        return flood(worker, frame, layout);
    if (port == LOCAL_PORT || plane->by_slot[port] == NULL)
        return false;
    sending_take_frame(worker, plane->by_slot[port], frame, layout);
    return true;
}

static bool route_packet(struct worker *worker, const struct re_frame *frame,
                         const struct re_layout *layout)
{
    const struct plane *plane = worker->plane;
    uint16_t position;

    if (layout->key.version == 0 ||
        !routes_lookup(plane->routes, layout->key.version, layout->key.destination, &position))
        return false;
    worker->sought[position] = true;
    if (plane->by_position[position] == NULL)
        return false;
    sending_take_frame(worker, plane->by_position[position], frame, layout);
    return true;
}

/* Takes what was read into the worker's buffer. Returns true if the next frame may join it. */
static bool take_frame(struct worker *worker, size_t length)
{
    bool ethernet = worker->plane->config->mode == CONFIG_TAP;
    struct re_layout layout;
    struct re_frame frame;

    if (!vnet_parse((struct re_bytes){worker->frame, length}, &frame) ||
        !re_frame_parse(&frame, ethernet, &layout)) {
        worker->drops.malformed_frames++;
        return false;
    }
    re_mss_clamp(worker->frame + VNET_HEADER_SIZE, &frame, &layout, worker->plane->mtu);
    if (!(ethernet ? switch_frame : route_packet)(worker, &frame, &layout))
        worker->drops.unroutable_frames++;
    return re_joiner_awaits_more(&frame, &layout);
}

/* Returns its length, or 0 if the device has none. */
static size_t read_frame(struct worker *worker)
{
    ssize_t length =
        read(worker->plane->device.queues[worker->queue], worker->frame, sizeof worker->frame);

    return length > 0 ? RE_MIN((size_t)length, sizeof worker->frame) : 0;
}

bool outbound_read_device(struct worker *worker, bool batch)
{
    size_t frames = 0;
    size_t bytes = 0;
    size_t overrun = 0;

    for (size_t length; (length = read_frame(worker)) > 0;) {
        bool in_burst = take_frame(worker, length);

        frames++;
        bytes += length;
        if (batch && frames < BATCH_FRAMES && bytes < BATCH_BYTES)
            continue;
        if (!in_burst || ++overrun > OVERRUN_FRAMES)
            break;
    }
    return frames > 0;
}
