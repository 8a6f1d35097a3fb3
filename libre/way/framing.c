#include "libre/way/framing.h"

struct re_bytes re_framing_read(struct re_reader *reader)
{
    struct re_reader ahead = *reader;
    size_t length = (size_t)re_read_fixed(&ahead, RE_FRAMING_SIZE);
    struct re_bytes bytes;

    if (!ahead.failed && (length < RE_ENVELOPE_OVERHEAD || length > RE_DATAGRAM_MAX))
        re_read_fail(reader);
    bytes = re_read_bytes(&ahead, length);
    if (ahead.failed || reader->failed)
        return (struct re_bytes){0};
    *reader = ahead;
    return bytes;
}

uint8_t *re_framing_claim(struct re_writer *writer, size_t length)
{
    uint8_t *place = re_write_claim(writer, RE_FRAMING_SIZE + length);

    if (place == NULL)
        return NULL;
    re_put(place, length, RE_FRAMING_SIZE);
    return place + RE_FRAMING_SIZE;
}
