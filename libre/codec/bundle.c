#include "libre/codec/bundle.h"

#include "libre/base/util.h"

static struct re_stencil cut(const struct re_frame *frame, const struct re_layout *layout)
{
    struct re_slice whole = re_frame_whole(frame, layout);

    return re_stencil_cut(&whole, layout);
}

bool re_bundle_begin(struct re_bundle *bundle, const struct re_frame *frame,
                     const struct re_layout *layout, size_t room)
{
    if (!re_stencil_fits(layout))
        return false;
    bundle->layout = *layout;
    bundle->count = bundle->carried = 0;
    bundle->first = bundle->last = cut(frame, layout);
    bundle->payload =
        re_writer(bundle->bytes + bundle->first.length, RE_MIN(room, RE_DATAGRAM_MAX));
    return re_bundle_add(bundle, frame, layout);
}

/* `bypass` and the datagram's class are decided for the bundle as a whole. */
static bool belongs(const struct re_bundle *bundle, const struct re_layout *layout)
{
    return memcmp(&layout->key, &bundle->layout.key, sizeof layout->key) == 0 &&
           layout->dscp == bundle->layout.dscp;
}

bool re_bundle_add(struct re_bundle *bundle, const struct re_frame *frame,
                   const struct re_layout *layout)
{
    struct re_slice whole = re_frame_whole(frame, layout);
    struct re_writer payload = bundle->payload;

    if (bundle->count == RE_BUNDLE_FRAMES || frame->offload.segmentation != RE_UNSEGMENTED ||
        layout->opens_connection || !re_stencil_fits(layout) || !belongs(bundle, layout) ||
        !re_stencil_compare(&bundle->last, &whole, &payload))
        return false;
    re_write_varint(&payload, whole.payload.length);
    re_write_bytes(&payload, whole.payload.data, whole.payload.length);
    if (payload.failed)
        return false;
    bundle->payload = payload;
    bundle->last = cut(frame, layout);
    bundle->count++;
    bundle->carried += frame->length;
    return true;
}

/* Its headers differ from the first frame's only in what any stencil works out anew. */
void re_bundle_close(struct re_bundle *bundle)
{
    const struct re_stencil *first = &bundle->first;
    const struct re_changes none = {.offload = first->offload};

    bundle->layout.payload = first->length;
    bundle->frame = (struct re_frame){
        .data = bundle->bytes,
        .length = first->length + bundle->payload.length,
        .offload = re_stencil_fill(first, &none, bundle->payload.length, bundle->bytes),
    };
}

/* Returns where its payload begins. */
static size_t take_stencil(struct re_unbundler *unbundler, const struct re_frame *frame)
{
    struct re_layout layout;

    if (!re_frame_parse(frame, unbundler->ethernet, &layout) || !re_stencil_fits(&layout) ||
        frame->offload.segmentation != RE_UNSEGMENTED) {
        re_read_fail(&unbundler->payload);
        return 0;
    }
    unbundler->last = cut(frame, &layout);
    return layout.payload;
}

struct re_unbundler re_unbundler(const struct re_frame *bundle, bool ethernet)
{
    struct re_unbundler unbundler = {.ethernet = ethernet,
                                     .payload = re_reader(bundle->data, bundle->length)};

    re_read_bytes(&unbundler.payload, take_stencil(&unbundler, bundle));
    return unbundler;
}

bool re_unbundle(struct re_unbundler *unbundler, uint8_t bytes[RE_BUNDLED_FRAME_MAX],
                 struct re_frame *frame)
{
    struct re_reader *reader = &unbundler->payload;
    struct re_changes changes;
    struct re_bytes payload;
    size_t header;

    if (reader->left == 0)
        return false;
    header = re_stencil_read_changes(&unbundler->last, reader, &changes);
    payload = re_read_bytes(reader, re_read_size(reader, RE_DATAGRAM_MAX));
    if (++unbundler->count > RE_BUNDLE_FRAMES)
        re_read_fail(reader);
    if (reader->failed)
        return false;
    *frame = (struct re_frame){
        bytes, header + payload.length,
        .offload = re_stencil_fill(&unbundler->last, &changes, payload.length, bytes)};
    memcpy(bytes + header, payload.data, payload.length);
    take_stencil(unbundler, frame);
    return !reader->failed;
}
