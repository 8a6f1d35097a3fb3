#include "libre/base/ecn.h"

#include "libre/base/checksum.h"
#include "libre/base/headers.h"

enum {
    IPV6_ECN_SHIFT = 4,
};

bool re_ecn_mark(uint8_t *data, const struct re_layout *layout)
{
    uint8_t *ip = data + layout->network;
    uint8_t bits = layout->key.version == 6 ? RE_ECN_MARKED << IPV6_ECN_SHIFT : RE_ECN_MARKED;

    if (layout->key.version == 0 || (ip[IPV4_CLASS] & bits) == 0)
        return false;
    /* Adjusted, and not made anew, a checksum that was wrong stays wrong. */
    if (layout->key.version == 4) {
        uint64_t sum = (uint16_t)~re_get(ip + IPV4_CHECKSUM, 2);

        sum += (uint8_t)~ip[IPV4_CLASS] & bits;
        re_put(ip + IPV4_CHECKSUM, (uint16_t)~re_checksum_fold(sum), 2);
    }
    ip[IPV4_CLASS] |= bits;
    return true;
}
