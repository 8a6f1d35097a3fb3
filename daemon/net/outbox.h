/* Gathers datagrams, so that many leave in one system call, and equal ones in one GSO message. */
#ifndef DAEMON_NET_OUTBOX_H
#define DAEMON_NET_OUTBOX_H

#include "daemon/net/udp.h"

enum {
    OUTBOX_MESSAGES = 64,
    OUTBOX_BYTES = 96 * 1024,
};

/* Where a peer's datagrams go. Sending changes it when the kernel refuses something. */
struct destination {
    struct udp_route route;
    uint8_t class; /* IP's, for the datagrams claimed next; 0 leaves it to the socket */
    bool gso;
    bool too_large; /* the first link has refused a datagram's size */
};

struct outbox_message {
    struct destination *destination;
    size_t offset;
    size_t length;
    size_t datagram_size;
    uint8_t class;
    bool closed;
};

/* Begin with zeros and a socket. */
struct outbox {
    struct udp_socket socket;
    size_t count;
    size_t used;
    struct outbox_message messages[OUTBOX_MESSAGES];
    uint8_t bytes[OUTBOX_BYTES];
};

/* The place for one datagram, to be filled before the next call. `destination` must stay valid. */
uint8_t *outbox_claim(struct outbox *outbox, struct destination *destination, size_t size);

/* Takes back the last claim. */
void outbox_cancel(struct outbox *outbox, size_t size);

/* The next claim begins a message of its own. */
void outbox_separate(struct outbox *outbox);

/* Sends one datagram at once, by any route. 0 hops is the usual limit. */
void outbox_send_aside(const struct outbox *outbox, const struct udp_route *route, uint8_t hops,
                       struct re_bytes datagram);

/* What the kernel has no room or no route for is dropped, as it would be further on. */
void outbox_flush(struct outbox *outbox);

#endif
