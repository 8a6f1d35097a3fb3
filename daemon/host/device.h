/* The TAP or TUN device, with its addresses and routes. Use it from the loop's thread. */
#ifndef DAEMON_HOST_DEVICE_H
#define DAEMON_HOST_DEVICE_H

#include <uv.h>

#include "common/config.h"
#include "daemon/net/macs.h"
#include "daemon/net/vnet.h"

struct device;

/*
 * Creates the device, joins the bridge, sets it up and applies `config`. A TAP's MAC address
 * follows from `key` and the name. Its addresses, routes, rules and place in the bridge come back
 * by themselves when someone removes them. If someone deletes it, `deleted` is called once, and may
 * close it. Returns NULL with nothing left behind.
 */
struct device *device_open(uv_loop_t *loop, const struct config *config,
                           const struct public_key *key, void (*deleted)(void *context),
                           void *context, struct error *error);

/*
 * Brings the MTU, the addresses and the routes to what a fresh start would give; the addresses can
 * be bound on return. An address or route that someone else made is never replaced or removed.
 * After a failure, applying the old configuration undoes what was done. Keeps no pointer.
 */
bool device_apply(struct device *device, const struct config *config, struct error *error);

/*
 * Says which addresses the peers' configured endpoints have now, and keeps those out of the overlay
 * from its return on: call it before dialing them. Never pass an address that a peer merely called
 * from. A name keeps its last addresses while lookups fail. Literal endpoints are known from the
 * configuration, and may be repeated here. Lengths are ignored, and IPv4 may be IPv4-mapped.
 * Keeps no pointer, and is cheap if nothing has changed.
 *
 * `name_missing` says that a peer for which device_needs_name() holds has no address yet. So long,
 * and from the start until the first call, the host's DNS stays outside the overlay.
 */
void device_set_endpoints(struct device *device, const struct re_prefix *addresses, size_t count,
                          bool name_missing);

/* Whether the peer's endpoint is a name, and its allowed-ips would swallow the lookup. */
bool device_needs_name(const struct config_peer *peer);

/*
 * Non-blocking, for any thread. Each frame has a 10-byte virtio_net_hdr before it. Writes fail with
 * EIO while the device is down; once it is deleted, polling gives POLLERR and I/O gives EBADFD.
 */
const struct vnet *device_vnet(const struct device *device);

/* For any thread. It changes by itself: a port of a bridge follows the bridge. */
uint32_t device_mtu(const struct device *device);

/* The address that a TAP was given; all zero for a TUN. */
const uint8_t *device_mac(const struct device *device);

/* Removes the device and its rules. Stop all use of its descriptors first. Accepts NULL. */
void device_close(struct device *device);

#endif
