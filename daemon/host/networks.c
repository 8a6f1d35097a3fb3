#include "daemon/host/networks.h"

#include <string.h>

#include "common/address.h"

enum {
    IPV4_PRIVATE_LENGTH = 8, /* 10.0.0.0/8 */
    IPV6_PRIVATE_LENGTH = 7, /* fc00::/7 */
};

void networks_add(struct networks *networks, struct re_prefix prefix)
{
    prefix_mask(&prefix);
    set_add(&networks->set, &prefix);
    networks->lengths[prefix.version == 6][prefix.length] = true;
}

const struct re_prefix *networks_around(const struct networks *networks, struct re_prefix inner)
{
    const struct re_prefix *found = NULL;

    for (int length = inner.length; length >= 0 && !found; length--) {
        if (!networks->lengths[inner.version == 6][length])
            continue;
        inner.length = (uint8_t)length;
        prefix_mask(&inner);
        found = set_find(&networks->set, &inner);
    }
    return found;
}

const struct re_prefix *networks_above(const struct networks *networks, struct re_prefix inner)
{
    if (inner.length == 0)
        return NULL;
    inner.length--;
    return networks_around(networks, inner);
}

bool networks_overlap(const struct networks *networks, const struct re_prefix *other)
{
    for (size_t i = 0; i < networks->set.count; i++) {
        const struct re_prefix *member = set_at(&networks->set, i);

        if (re_prefix_contains(other, member->version, member->address))
            return true;
    }
    return networks_around(networks, *other) != NULL;
}

bool networks_have_version(const struct networks *networks, uint8_t version)
{
    return memchr(networks->lengths[version == 6], true, sizeof networks->lengths[0]) != NULL;
}

uint8_t network_full_length(uint8_t version)
{
    return version == 4 ? 32 : 128;
}

bool network_is_wide(const struct re_prefix *network)
{
    return network->length < (network->version == 4 ? IPV4_PRIVATE_LENGTH : IPV6_PRIVATE_LENGTH);
}
