#include "daemon/host/addressing.h"

#include <errno.h>
#include <string.h>

#include "common/address.h"
#include "daemon/host/interface.h"
#include "libre/base/util.h"

static bool report(struct error *error, const struct re_prefix *address, int cause)
{
    char text[ADDRESS_TEXT_SIZE];

    prefix_format(address, text);
    return error_set(error, "cannot add the address %s: %s%s", text, strerror(cause),
                     address->version == 6 ? "; IPv6 must be enabled, and `mtu` 1280 or more" : "");
}

bool addressing_restore(struct addressing *addressing, size_t *added, struct error *error)
{
    bool complete = true;

    for (size_t i = 0; i < addressing->count; i++) {
        struct addressing_entry *entry = &addressing->entries[i];
        int cause = interface_add_address(addressing->netlink, addressing->device, &entry->address);

        if (cause == 0) {
            entry->ours = true;
            ++*added;
        } else if (cause != EEXIST && complete) {
            complete = report(error, &entry->address, cause);
        }
    }
    return complete;
}

/* Whether we made the address. Afterwards `old` no longer owns it. */
static bool take_over(struct addressing *old, const struct re_prefix *address)
{
    for (size_t i = 0; i < old->count; i++) {
        struct addressing_entry *entry = &old->entries[i];

        if (entry->ours && memcmp(&entry->address, address, sizeof *address) == 0) {
            entry->ours = false;
            return true;
        }
    }
    return false;
}

/*
 * Add first: a link that loses its last IPv4 address loses everyone's routes. Add again afterwards:
 * an IPv6 address cannot be there with two lengths at once.
 */
bool addressing_apply(struct addressing *addressing, const struct config_prefixes *addresses,
                      struct error *error)
{
    struct addressing old = *addressing;
    size_t added = 0;

    addressing->count = RE_MIN(addresses->count, RE_COUNT(addressing->entries));
    for (size_t i = 0; i < addressing->count; i++) {
        addressing->entries[i].address = addresses->items[i];
        addressing->entries[i].ours = take_over(&old, &addresses->items[i]);
    }
    addressing_restore(addressing, &added, error);
    for (size_t i = 0; i < old.count; i++) {
        if (old.entries[i].ours)
            interface_remove_address(old.netlink, old.device, &old.entries[i].address);
    }
    return addressing_restore(addressing, &added, error);
}
