/* Non-blocking TCP sockets. Addresses that come out are never IPv4-mapped. */
#ifndef DAEMON_NET_TCP_H
#define DAEMON_NET_TCP_H

#include <stdint.h>
#include <sys/socket.h>

#include "daemon/net/marking.h"

enum {
    TCP_CONTROL_MSS = 536, /* passes a path that drops large packets without telling */
    TCP_DATA_MSS = 1220,   /* passes any path of IPv6, and most others */
    TCP_DEAD_SECONDS = 30, /* a control connection without an answer for this long fails */
};

/* How calls leave this host. */
struct tcp_origin {
    struct sockaddr_storage address; /* counts if it is of the callee's family and no wildcard */
    struct marking marking;
    uint16_t mss; /* it holds for both directions */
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

/* Starts a control connection. Returns -1 with errno. */
int tcp_dial(const struct sockaddr_storage *address, const struct tcp_origin *origin);

/*
 * Sets the options of a control connection. Accepted sockets inherit them from their listener.
 * Returns false with errno.
 */
bool tcp_tune(int descriptor, struct marking marking);

/* For a connection that carries datagrams from now on: little may wait in the kernel. */
void tcp_tune_for_data(int descriptor);

/* AF_UNSPEC if there is none. */
struct sockaddr_storage tcp_local_address(int descriptor);
struct sockaddr_storage tcp_remote_address(int descriptor);

/* Whether something that was sent has timed out, and is still without an ack. */
bool tcp_is_stalled(int descriptor);

/* As the kernel has smoothed it; 0 until it is known. */
uint32_t tcp_round_trip_us(int descriptor);

/* Brings `traffic`, all zero at first, up to date. `family` is that of the remote address. */
void tcp_measure(int descriptor, sa_family_t family, bool accepted, struct tcp_traffic *traffic);

#endif
