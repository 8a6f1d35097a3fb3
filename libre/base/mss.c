#include "libre/base/mss.h"

#include "libre/base/checksum.h"
#include "libre/base/headers.h"

/* Returns the offset of the size in the header; 0 if there is none, or a signature covers it. */
static size_t find_size(const uint8_t *tcp, size_t length)
{
    struct re_reader options = re_reader(tcp + TCP_HEADER, length - TCP_HEADER);
    size_t found = 0;

    for (uint64_t kind; (kind = re_read_fixed(&options, 1)) != TCP_OPTION_END;) {
        struct re_bytes value;

        if (kind == TCP_OPTION_NOTHING)
            continue;
        if (kind == TCP_OPTION_AUTHENTICATION)
            return 0;
        value = re_read_bytes(&options, (size_t)re_read_fixed(&options, 1) - 2);
        if (kind == TCP_OPTION_MSS && value.length == 2)
            found = (size_t)(value.data - tcp);
    }
    return found;
}

void re_mss_clamp(uint8_t *data, const struct re_frame *frame, const struct re_layout *layout,
                  size_t mtu)
{
    size_t ip_header = layout->key.version == 4 ? IPV4_HEADER : IPV6_HEADER;
    size_t length = layout->payload - layout->transport;
    uint8_t *tcp = data + layout->transport;
    uint16_t before;
    size_t offset;

    /* Among IPv6's further headers may be one that signs the packet. */
    if (!layout->opens_connection || layout->ports_unknown || mtu <= ip_header + TCP_HEADER ||
        (layout->key.version == 6 && layout->transport != layout->network + IPV6_HEADER))
        return;
    offset = find_size(tcp, length);
    if (offset == 0 || re_get(tcp + offset, 2) <= mtu - ip_header - TCP_HEADER)
        return;

    before = re_checksum(tcp, length);
    re_put(tcp + offset, mtu - ip_header - TCP_HEADER, 2);
    if (frame->offload.partial && frame->offload.checksum_start == layout->transport)
        return;
    /* The header's sum, with this field in it, has to come out as it did. */
    re_put(tcp + TCP_CHECKSUM, 0, 2);
    re_put(tcp + TCP_CHECKSUM,
           re_checksum_fold((uint64_t)re_checksum(tcp, length) + (uint16_t)~before), 2);
}
