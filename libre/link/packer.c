#include "libre/link/packer.h"

#include "libre/base/util.h"

enum {
    RECORD_HEADER = 3, /* a type, and a length below 2^14 */
    FRAGMENT_MIN = 16,
};

/* Reads on through the parts of a slice. */
struct source {
    const struct re_bytes *part;
    size_t offset;
};

static size_t room(const struct re_packer *packer)
{
    return packer->writer.size - packer->writer.length;
}

void re_packer_flush(struct re_packer *packer)
{
    if (packer->writer.length == 0)
        return;
    if (packer->has_slice)
        packer->largest = RE_MAX(packer->largest, packer->writer.length + RE_DATAGRAM_OVERHEAD);
    packer->output.emit(packer->output.context, re_written(&packer->writer));
    packer->writer.length = 0;
    packer->has_slice = false;
}

void re_packer_set_size(struct re_packer *packer, size_t size)
{
    if (size - RE_DATAGRAM_OVERHEAD == packer->writer.size)
        return;
    re_packer_flush(packer);
    packer->writer = re_writer(packer->body, size - RE_DATAGRAM_OVERHEAD);
}

static void pad(struct re_packer *packer)
{
    re_write_fill(&packer->writer, RE_RECORD_PADDING, room(packer));
}

static void copy(struct re_packer *packer, struct source *source, size_t length)
{
    packer->has_slice = true;
    while (length > 0) {
        size_t step = RE_MIN(length, source->part->length - source->offset);

        if (step == 0) {
            *source = (struct source){source->part + 1, 0};
            continue;
        }
        re_write_bytes(&packer->writer, source->part->data + source->offset, step);
        source->offset += step;
        length -= step;
    }
}

static void add_fragments(struct re_packer *packer, struct source *source, size_t total)
{
    /* Datagrams of one size leave in one system call, so a few bytes of padding pay. */
    if (room(packer) < RE_FRAGMENT_HEADER + FRAGMENT_MIN) {
        pad(packer);
        re_packer_flush(packer);
    }
    for (size_t offset = 0, index = 0; offset < total; index++) {
        size_t length = RE_MIN(total - offset, room(packer) - RE_FRAGMENT_HEADER);

        re_write_fixed(&packer->writer, RE_RECORD_FRAGMENT, 1);
        re_write_fixed(&packer->writer, index, 1);
        re_write_fixed(&packer->writer, total, 2);
        re_write_fixed(&packer->writer, offset, 2);
        copy(packer, source, length);
        offset += length;
        if (room(packer) == 0)
            re_packer_flush(packer);
    }
}

bool re_packer_has_room(const struct re_packer *packer, size_t length)
{
    return RECORD_HEADER + length <= room(packer);
}

static void begin_record(struct re_packer *packer, enum re_record type, size_t length)
{
    if (!re_packer_has_room(packer, length))
        re_packer_flush(packer);
    re_write_fixed(&packer->writer, type, 1);
    re_write_varint(&packer->writer, length);
}

size_t re_packer_add_slice(struct re_packer *packer, const struct re_bytes *parts, size_t count,
                           bool may_span)
{
    struct source source = {parts, 0};
    size_t total = 0;

    for (size_t i = 0; i < count; i++)
        total += parts[i].length;
    if (RECORD_HEADER + total > (may_span ? room(packer) : packer->writer.size)) {
        add_fragments(packer, &source, total);
    } else {
        begin_record(packer, RE_RECORD_SLICE, total);
        copy(packer, &source, total);
    }
    return total;
}

void re_packer_add_record(struct re_packer *packer, enum re_record type, struct re_bytes value)
{
    begin_record(packer, type, value.length);
    re_write_bytes(&packer->writer, value.data, value.length);
}

static void end_batch(struct re_packer *packer)
{
    re_packer_flush(packer);
    if (packer->output.separate != NULL)
        packer->output.separate(packer->output.context);
}

void re_packer_send_alone(struct re_packer *packer, enum re_record type, struct re_bytes value,
                          size_t size)
{
    size_t usual = packer->writer.size;

    end_batch(packer);
    re_packer_add_record(packer, type, value);
    if (size > packer->writer.length + RE_DATAGRAM_OVERHEAD) {
        packer->writer.size = size - RE_DATAGRAM_OVERHEAD;
        pad(packer);
    }
    end_batch(packer);
    packer->writer.size = usual;
}
