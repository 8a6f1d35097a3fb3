/* Whether the way to an address begins at a retap device. It needs no privilege. */
#ifndef SSH_ROUTE_H
#define SSH_ROUTE_H

#include <sys/socket.h>

#include "libre/base/settings.h"

struct route {
    uint32_t device;
    struct re_prefix near; /* the address that this host sends from */
    struct re_prefix far;
};

/* Both fail unless the kernel would send through a retap device. `family` may be AF_UNSPEC. */
bool route_to_address(const struct re_prefix *far, struct route *route);
bool route_to_host(const char *host, int family, struct route *route);

bool route_device_exists(uint32_t device);

#endif
