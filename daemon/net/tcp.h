/* Non-blocking TCP sockets. Addresses that come out are never IPv4-mapped. */
#ifndef DAEMON_NET_TCP_H
#define DAEMON_NET_TCP_H

#include <stdint.h>
#include <sys/socket.h>

#include "common/error.h"

enum {
    TCP_CONTROL_MSS = 536,  /* passes a path that drops large packets without telling */
    TCP_DEAD_SECONDS = 30,  /* a control connection without an answer for this long fails */
    TCP_PROBE_SECONDS = 15, /* an idle one is probed this often, which also holds a NAT open */
};

/* What a connection has cost on the underlay, with Ethernet, IP and TCP headers and acks. */
struct tcp_traffic {
    uint64_t sent_bytes;
    uint64_t received_bytes;
    uint64_t sent_segments;
    uint64_t received_segments;
};

/* [::] stands for both families, or for IPv4 on a kernel without IPv6. Returns -1 on failure. */
int tcp_listen(const struct sockaddr_storage *address, struct error *error);

/*
 * Starts a control connection. It leaves from the address of `source` if that is of the same family
 * and no wildcard. Returns -1 with errno.
 */
int tcp_dial(const struct sockaddr_storage *address, const struct sockaddr_storage *source);

/* Sets the options of a control connection. Accepted sockets inherit them from their listener. */
void tcp_tune(int descriptor);

/* AF_UNSPEC if there is none. */
struct sockaddr_storage tcp_local_address(int descriptor);
struct sockaddr_storage tcp_remote_address(int descriptor);

/* Whether something that was sent has timed out, and is still without an ack. */
bool tcp_is_stalled(int descriptor);

/* Brings `traffic`, all zero at first, up to date. `family` is that of the remote address. */
void tcp_measure(int descriptor, sa_family_t family, bool accepted, struct tcp_traffic *traffic);

#endif
