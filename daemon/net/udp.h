/* The UDP socket. Addresses are kept in IPv6 form, with IPv4 mapped, whatever its family is. */
#ifndef DAEMON_NET_UDP_H
#define DAEMON_NET_UDP_H

#include <netinet/in.h>

#include "daemon/net/marking.h"
#include "libre/base/wire.h"

enum {
    UDP_INBOX_MESSAGES = 32,
    UDP_MESSAGE_SIZE = 65536,
    UDP_CONTROL_SIZE = 128,
};

struct udp_socket {
    int descriptor;
    sa_family_t family;
};

/* Free of padding, so it can be compared whole. */
struct udp_route {
    struct sockaddr_in6 remote;
    struct in6_addr local; /* all zero: the routing table chooses */
};

union udp_address {
    struct sockaddr any;
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;
};

union udp_control {
    size_t alignment;
    uint8_t bytes[UDP_CONTROL_SIZE];
};

/* Datagrams of one size from one sender, end to end; the last may be shorter. */
struct udp_arrival {
    struct udp_route route;
    struct re_bytes bytes;
    size_t datagram_size;
    uint8_t class; /* IP's, with ECN's bits */
};

/* Begin with zeros. */
struct udp_inbox {
    size_t ready; /* the headers from here on are set up for the next call */
    struct mmsghdr headers[UDP_INBOX_MESSAGES];
    struct iovec vectors[UDP_INBOX_MESSAGES];
    union udp_address senders[UDP_INBOX_MESSAGES];
    union udp_control controls[UDP_INBOX_MESSAGES];
    uint8_t buffers[UDP_INBOX_MESSAGES][UDP_MESSAGE_SIZE];
};

/*
 * Opens `count` sockets on one address. The kernel gives each datagram to the socket whose number
 * is in the top four bits of its second byte. After a failure none is open.
 */
bool udp_open(struct udp_socket *sockets, size_t count, const struct sockaddr_storage *address,
              struct marking marking, bool gro, struct error *error);
void udp_close(struct udp_socket *sockets, size_t count);

/* Returns how many arrivals wait in the inbox: 0 if there is none, or on an error. */
size_t udp_receive(const struct udp_socket *socket, struct udp_inbox *inbox);
struct udp_arrival udp_arrival(struct udp_inbox *inbox, size_t index);

struct udp_route udp_route_between(const struct sockaddr_storage *local,
                                   const struct sockaddr_storage *remote);

static inline bool udp_route_is_set(const struct udp_route *route)
{
    return route->remote.sin6_family != AF_UNSPEC;
}

/* AF_UNSPEC for a route that is all zero. */
struct sockaddr_storage udp_route_remote(const struct udp_route *route);

/* The remote address in a socket's own family. Returns its length. */
socklen_t udp_route_address(const struct udp_route *route, sa_family_t family,
                            union udp_address *address);

/* Ethernet, IP and UDP headers. */
size_t udp_route_overhead(const struct udp_route *route);

#endif
