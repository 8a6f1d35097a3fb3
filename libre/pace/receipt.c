#include "libre/pace/receipt.h"

#include "libre/base/util.h"

static const uint64_t COUNTERS = UINT64_C(1) << 32;

uint16_t re_receipt_tag(struct re_bytes datagram)
{
    return (uint16_t)re_get(datagram.data + datagram.length - 2, 2);
}

bool re_receipt_is_prompt(size_t datagrams, size_t cost)
{
    return cost >= RE_PROMPT_BYTES + datagrams * (RE_UNDERLAY_IPV6 + RE_DATAGRAM_OVERHEAD);
}

void re_receipt_write(struct re_writer *writer, const struct re_receipt *receipt)
{
    re_write_fixed(writer, receipt->arrived, 4);
    re_write_fixed(writer, receipt->held / RE_MILLISECOND, 1);
    re_write_fixed(writer, receipt->proof, 2);
    re_write_fixed(writer, receipt->marks, 1);
    re_write_fixed(writer, receipt->complete, 1);
    for (size_t i = 0; i < receipt->count; i++) {
        const struct re_range *range = &receipt->ranges[i];

        re_write_varint(writer, i == 0 ? range->end : range[-1].begin - range->end);
        re_write_varint(writer, range->end - range->begin);
    }
}

void re_receipt_stamp(uint8_t *value, re_time now)
{
    uint32_t held = (uint32_t)now - (uint32_t)re_get(value, 4);

    /* Another thread's clock may have been read a moment after ours. */
    value[4] = (uint8_t)(held > INT32_MAX ? 0 : RE_MIN(held / RE_MILLISECOND, UINT8_MAX));
}

bool re_receipt_read(struct re_bytes value, struct re_receipt *receipt)
{
    struct re_reader reader = re_reader(value.data, value.length);
    uint64_t left = RE_RECEIPT_DATAGRAMS;
    uint64_t begin = 0;

    receipt->arrived = (uint32_t)re_read_fixed(&reader, 4);
    receipt->held = re_read_fixed(&reader, 1) * RE_MILLISECOND;
    receipt->proof = (uint16_t)re_read_fixed(&reader, 2);
    receipt->marks = (uint8_t)re_read_fixed(&reader, 1);
    receipt->complete = (size_t)re_read_fixed(&reader, 1);
    for (receipt->count = 0; reader.left > 0 && receipt->count < RE_RECEIPT_RANGES;) {
        uint64_t end = receipt->count == 0 ? re_read_varint(&reader, COUNTERS)
                                           : begin - re_read_varint(&reader, begin);
        uint64_t length = re_read_varint(&reader, RE_MIN(end, left));

        if (length == 0)
            return false;
        left -= length;
        begin = end - length;
        receipt->ranges[receipt->count++] = (struct re_range){begin, end};
    }
    return !reader.failed && reader.left == 0 && receipt->complete > 0 &&
           receipt->complete <= receipt->count;
}
