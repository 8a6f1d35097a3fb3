#include "libre/base/joiner.h"

#include "libre/base/util.h"

enum {
    NOWHERE = RE_JOINER_FLOWS,
    WORTH_A_COPY = RE_SLICE_PLAIN_MAX / 2, /* a longer frame has little to gain */
};

bool re_joiner_awaits_more(const struct re_frame *frame, const struct re_layout *layout)
{
    return frame->length <= WORTH_A_COPY && re_join_may_grow(frame, layout, RE_JOIN_EXACT);
}

static size_t find_flow(const struct re_joiner *joiner, const void *context,
                        const struct re_layout *layout)
{
    for (size_t i = 0; i < RE_JOINER_FLOWS; i++) {
        const struct re_layout *kept = &joiner->joints[i].layout;

        if (joiner->places[i].context == context && kept->vlan == layout->vlan &&
            memcmp(&kept->key, &layout->key, sizeof kept->key) == 0)
            return i;
    }
    return NOWHERE;
}

static size_t find_free(const struct re_joiner *joiner)
{
    for (size_t i = 0; i < RE_JOINER_FLOWS; i++)
        if (joiner->places[i].context == NULL)
            return i;
    return NOWHERE;
}

static void release(struct re_joiner *joiner, size_t place, struct re_joiner_sink sink)
{
    const struct re_joint *joint = &joiner->joints[place];

    sink.take(sink.context, &joint->frame, &joint->layout, joiner->places[place].count);
    joiner->places[place].context = NULL;
}

/* Returns false if the frame does not go on from the joint, which has then been passed on. */
static bool extend(struct re_joiner *joiner, size_t place, struct re_joiner_sink sink,
                   const struct re_frame *frame, const struct re_layout *layout)
{
    struct re_joint *joint = &joiner->joints[place];
    bool joined = joint->frame.length + frame->length - layout->payload <= RE_SLICE_PLAIN_MAX &&
                  re_join(joint, frame, layout, SIZE_MAX, RE_JOIN_EXACT) > 0;

    joiner->places[place].count += joined;
    if (!joined || !re_join_may_grow(&joint->frame, &joint->layout, RE_JOIN_EXACT))
        release(joiner, place, sink);
    return joined;
}

size_t re_joiner_take(struct re_joiner *joiner, struct re_joiner_sink sink,
                      const struct re_frame *frame, const struct re_layout *layout)
{
    size_t place = find_flow(joiner, sink.context, layout);
    struct re_slice whole;

    if (place != NOWHERE && extend(joiner, place, sink, frame, layout))
        return 0;
    place = re_joiner_awaits_more(frame, layout) ? find_free(joiner) : NOWHERE;
    if (place == NOWHERE)
        return sink.take(sink.context, frame, layout, 1);
    whole = re_frame_whole(frame, layout);
    re_join_begin(&joiner->joints[place], &whole, layout);
    joiner->places[place] = (struct re_joiner_place){sink.context, 1};
    return 0;
}

void re_joiner_flush(struct re_joiner *joiner, struct re_joiner_sink sink)
{
    for (size_t i = 0; i < RE_JOINER_FLOWS; i++)
        if (joiner->places[i].context == sink.context)
            release(joiner, i, sink);
}

void re_joiner_forget(struct re_joiner *joiner, const void *context)
{
    for (size_t i = 0; i < RE_JOINER_FLOWS; i++)
        if (joiner->places[i].context == context)
            joiner->places[i].context = NULL;
}
