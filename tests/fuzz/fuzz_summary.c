/* Any changes to a summary. Whatever the sender is told, its frames arrive intact. */
#include "tests/fuzz/loop.h"

/* The bits of a step. Its value is a filter, a size, a count of pieces, and the data. */
enum {
    CLEAR = 1,
    WHOLE = 2,
    STRETCH = 4, /* repeat the data to the filter's size */
    SHRINK = 8,
    SAMPLE_SHIFT = 4,
};

static struct re_frame sent;
static size_t delivered;

static void check(const struct re_frame *frame)
{
    require(frame->length == sent.length && memcmp(frame->data, sent.data, sent.length) == 0,
            "a delivered frame carries the bytes that were sent");
    delivered++;
}

static void learn(uint8_t kind, struct re_bytes value)
{
    struct re_reader reader = re_reader(value.data, value.length);
    struct re_filter_change change = {.clear = kind & CLEAR, .whole = kind & WHOLE};
    uint8_t *data;

    change.filter = (uint32_t)re_read_fixed(&reader, 1);
    change.size = (uint32_t)re_read_fixed(&reader, 3);
    change.pieces = (uint32_t)re_read_fixed(&reader, 2);
    change.data.length =
        kind & STRETCH && reader.left > 0 ? RE_MIN(change.size, 2 * RE_FILTER_MAX) : reader.left;
    change.data.data = data = malloc(change.data.length);
    for (size_t at = 0; at < change.data.length; at += reader.left)
        memcpy(data + at, reader.at, RE_MIN(reader.left, change.data.length - at));
    re_sender_learn(loop.sender, &change);
    free(data);
}

static void step(uint8_t kind, struct re_bytes value)
{
    learn(kind, value);
    if (kind & SHRINK)
        re_sender_resize(loop.sender, value.length % (LOOP_PAGES + 1), LOOP_PAGES);
    sent = loop_sample(kind >> SAMPLE_SHIFT);
    delivered = 0;
    loop_send(&sent, true);
    require(delivered == 1, "a false positive is repaired");
    loop_list();
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    loop_begin(LOOP_PAGES);
    loop.deliver = check;
    loop.settings.compress = RE_COMPRESS_NEVER;
    loop_steps(bytes, size, step);
    loop_end();
    return 0;
}
