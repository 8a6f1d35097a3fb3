#include "daemon/data/passage.h"

#include "daemon/data/inbound.h"
#include "daemon/data/letters.h"
#include "daemon/data/plane.h"
#include "daemon/data/sending.h"
#include "libre/base/tcp.h"

/* What is passed on goes straight to its destination, so nothing can circle. */
static bool pass_on(struct link *origin, struct link *destination, struct re_frame frame,
                    const struct re_layout *layout)
{
    if (!destination->detours.origins[origin->owner])
        return false;
    frame.waybill.kind = RE_FROM;
    frame.waybill.host = origin->detours.name;
    sending_take_frame(origin->rx.worker, destination, &frame, layout);
    return true;
}

static void read_frame(struct link *origin, const void *note, struct re_bytes bytes)
{
    struct re_frame frame = *(const struct re_frame *)note;

    frame.data = bytes.data;
    inbound_merge(origin, &frame);
}

static bool take_passed(struct link *deputy, struct link *origin, const struct re_frame *frame)
{
    return origin->detours.deputies[deputy->owner] &&
           letters_insist(
               deputy->rx.worker, origin->rx.worker, origin,
               (struct letter){read_frame, frame, sizeof *frame, {frame->data, frame->length}});
}

static bool may_detour(const struct plane *plane, const struct re_frame *frame,
                       const struct re_layout *layout)
{
    return re_is_tcp(layout) &&
           !(plane->config->mode == CONFIG_TAP && frame->data[0] & MAC_GROUP_BIT);
}

void passage_take(struct link *link, const struct re_frame *frame, const struct re_layout *layout)
{
    struct link *named = plane_find_named(link->plane, frame->waybill.host);
    bool taken = named != NULL && named != link && may_detour(link->plane, frame, layout) &&
                 (frame->waybill.kind == RE_FOR ? pass_on(link, named, *frame, layout)
                                                : take_passed(link, named, frame));

    link->rx.counters.refused_frames += !taken;
}
