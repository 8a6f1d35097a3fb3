/* What a configuration asks of the host's routing. */
#ifndef DAEMON_HOST_INTENT_H
#define DAEMON_HOST_INTENT_H

#include "common/config.h"
#include "daemon/host/networks.h"

struct intent {
    struct networks allowed; /* what is to be routed into the device */
    struct set addresses;    /* of re_prefix: the device's, unsorted; their subnets have routes */
    struct set literals;     /* of re_prefix: the endpoints that are given as addresses */
    struct re_prefix listen; /* length 0 for any address, and version 0 for any version */
    uint16_t port;
    bool marked;     /* `fwmark` is set, so the host's own rules steer the daemon's packets */
    bool named_exit; /* some peer is one */
};

/* With `install-routes = no` it asks for nothing. Returns false without memory; clear it anyway. */
bool intent_read(struct intent *intent, const struct config *config);
void intent_clear(struct intent *intent);

/* Whether the peer has a wide network, and a name for its endpoint. */
bool intent_is_named_exit(const struct config_peer *peer);

/* Whether `network` is the subnet of one of the addresses, which the kernel routes by itself. */
bool intent_has_subnet(const struct intent *intent, const struct re_prefix *network);

/* The one form in which sets hold an endpoint: never IPv4-mapped, and of full length. */
struct re_prefix intent_endpoint(struct re_prefix address);

#endif
