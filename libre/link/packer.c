#include "libre/link/packer.h"

#include "libre/base/util.h"

enum {
    FRAGMENT_MIN = 16,
    INTERLEAVED_MAX = 96, /* the index of the last fragment must fit a byte, at any size */
    FULL_FRAGMENT_MIN = RE_DATAGRAM_MIN - RE_DATAGRAM_OVERHEAD - RE_FRAGMENT_HEADER,
    INDEX_MARGIN = 4, /* datagrams that one record may close, and a part of one at each end */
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
    enum re_cargo cargo = packer->has_notice ? RE_CARGO_RELIABLE : RE_CARGO_FEEDBACK;

    if (packer->writer.length == 0)
        return;
    if (packer->has_slice)
        packer->largest = RE_MAX(packer->largest, packer->writer.length + RE_DATAGRAM_OVERHEAD);
    re_courier_send(packer->courier, re_written(&packer->writer),
                    packer->has_slice ? packer->cargo : cargo,
                    packer->has_slice ? packer->dscp : 0);
    packer->trickle.index++;
    packer->writer.length = 0;
    packer->has_slice = packer->has_notice = false;
}

void re_packer_set_size(struct re_packer *packer, size_t size)
{
    if (size - RE_DATAGRAM_OVERHEAD == packer->writer.size)
        return;
    re_packer_flush(packer);
    packer->writer = re_writer(packer->body, size - RE_DATAGRAM_OVERHEAD);
}

void re_packer_set_kind(struct re_packer *packer, enum re_cargo cargo, uint8_t dscp)
{
    if ((packer->has_slice && (cargo != packer->cargo || dscp != packer->dscp)) ||
        (packer->has_notice && cargo != RE_CARGO_RELIABLE))
        re_packer_flush(packer);
    packer->cargo = cargo;
    packer->dscp = dscp;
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

/* Datagrams of one size leave in one system call, so a few bytes of padding pay. */
static void make_room_for_fragment(struct re_packer *packer)
{
    if (room(packer) >= RE_FRAGMENT_HEADER + FRAGMENT_MIN)
        return;
    pad(packer);
    re_packer_flush(packer);
}

/* Returns the offset of the next. */
static size_t add_fragment(struct re_packer *packer, struct source *source, size_t index,
                           size_t total, size_t offset)
{
    size_t length = RE_MIN(total - offset, room(packer) - RE_FRAGMENT_HEADER);

    re_write_fixed(&packer->writer, RE_RECORD_FRAGMENT, 1);
    re_write_fixed(&packer->writer, index, 1);
    re_write_fixed(&packer->writer, total, 2);
    re_write_fixed(&packer->writer, offset, 2);
    copy(packer, source, length);
    if (room(packer) == 0)
        re_packer_flush(packer);
    return offset + length;
}

static void add_fragments(struct re_packer *packer, struct source *source, size_t total)
{
    make_room_for_fragment(packer);
    for (size_t offset = 0, index = 0; offset < total; index++)
        offset = add_fragment(packer, source, index, total, offset);
}

size_t re_packer_keep_slice(struct re_packer *packer, const struct re_bytes *parts, size_t count)
{
    struct re_trickle *trickle = &packer->trickle;
    struct re_writer writer = re_writer(trickle->bytes, sizeof trickle->bytes);

    for (size_t i = 0; i < count; i++)
        re_write_bytes(&writer, parts[i].data, parts[i].length);
    trickle->offset = 0;
    trickle->cargo = packer->cargo;
    trickle->dscp = packer->dscp;
    return trickle->total = writer.length;
}

bool re_packer_is_trickling(const struct re_packer *packer)
{
    return packer->trickle.offset < packer->trickle.total;
}

void re_packer_trickle(struct re_packer *packer)
{
    struct re_trickle *trickle = &packer->trickle;
    struct re_bytes whole = {trickle->bytes, trickle->total};

    re_packer_set_kind(packer, trickle->cargo, trickle->dscp);
    make_room_for_fragment(packer);
    if (trickle->offset == 0)
        trickle->index = 0;
    trickle->offset = add_fragment(packer, &(struct source){&whole, trickle->offset},
                                   trickle->index, trickle->total, trickle->offset);
}

void re_packer_finish(struct re_packer *packer)
{
    while (re_packer_is_trickling(packer))
        re_packer_trickle(packer);
}

bool re_packer_may_interleave(const struct re_packer *packer)
{
    return !re_packer_is_trickling(packer) || packer->trickle.offset == 0 ||
           packer->trickle.index < INTERLEAVED_MAX;
}

/* Feedback and notices never wait, so the kept slice leaves before they use up its indexes. */
static void make_way_for_record(struct re_packer *packer)
{
    const struct re_trickle *trickle = &packer->trickle;

    if (re_packer_is_trickling(packer) && trickle->offset > 0 &&
        trickle->index + (trickle->total - trickle->offset) / FULL_FRAGMENT_MIN + INDEX_MARGIN >
            UINT8_MAX)
        re_packer_finish(packer);
}

bool re_packer_has_room(const struct re_packer *packer, size_t length)
{
    return RE_RECORD_HEADER + length <= room(packer);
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
    if (RE_RECORD_HEADER + total > (may_span ? room(packer) : packer->writer.size)) {
        add_fragments(packer, &source, total);
    } else {
        begin_record(packer, RE_RECORD_SLICE, total);
        copy(packer, &source, total);
    }
    return total;
}

static void write_record(struct re_packer *packer, enum re_record type, struct re_bytes value)
{
    begin_record(packer, type, value.length);
    re_write_bytes(&packer->writer, value.data, value.length);
}

void re_packer_add_record(struct re_packer *packer, enum re_record type, struct re_bytes value)
{
    make_way_for_record(packer);
    write_record(packer, type, value);
}

void re_packer_add_notice(struct re_packer *packer, enum re_record type, struct re_bytes value)
{
    make_way_for_record(packer);
    if (packer->has_slice && packer->cargo != RE_CARGO_RELIABLE)
        re_packer_flush(packer);
    write_record(packer, type, value);
    packer->has_notice = true;
}

static void end_batch(struct re_packer *packer)
{
    const struct re_output *output = &packer->courier->output;

    re_packer_flush(packer);
    if (output->separate != NULL)
        output->separate(output->context);
}

void re_packer_send_alone(struct re_packer *packer, enum re_record type, struct re_bytes value,
                          size_t size)
{
    size_t usual = packer->writer.size;

    make_way_for_record(packer);
    end_batch(packer);
    write_record(packer, type, value);
    if (size > packer->writer.length + RE_DATAGRAM_OVERHEAD) {
        packer->writer.size = size - RE_DATAGRAM_OVERHEAD;
        pad(packer);
    }
    end_batch(packer);
    packer->writer.size = usual;
}
