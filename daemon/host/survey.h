/* What the kernel holds for a device, whoever put it there. */
#ifndef DAEMON_HOST_SURVEY_H
#define DAEMON_HOST_SURVEY_H

#include <sys/types.h>

#include "libre/base/settings.h"

/*
 * The addresses of a device and of its bridge, which may be "", without IPv6's link-local ones.
 * Stores up to `room`, and returns how many there are: -1 if the kernel cannot be asked.
 */
ssize_t survey_addresses(const char *device, const char *bridge, struct re_prefix *addresses,
                         size_t room);

/* True only if no table routes more into the device than the subnets of these, its addresses. */
bool survey_lacks_routes(const char *device, const struct re_prefix *addresses, size_t count);

#endif
