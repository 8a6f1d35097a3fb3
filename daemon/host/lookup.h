/* Asks the kernel which way a packet of ours would take now. A handle is for one thread. */
#ifndef DAEMON_HOST_LOOKUP_H
#define DAEMON_HOST_LOOKUP_H

#include <stdint.h>
#include <sys/socket.h>

struct lookup;

struct lookup_flow {
    struct sockaddr_storage remote; /* with its port and scope; may be IPv4-mapped */
    uint8_t protocol;               /* IPPROTO_UDP or IPPROTO_TCP */
    uint16_t source_port;           /* in host byte order; 0 for any */
    uint32_t fwmark;
};

struct lookup_way {
    struct sockaddr_storage source; /* in the form of `remote`, with port 0 */
    uint32_t interface;             /* its index */
    uint32_t mtu;                   /* of the path or the route if known, else of the interface */
};

/* Returns NULL with errno set. */
struct lookup *lookup_open(void);

/* Accepts NULL. */
void lookup_close(struct lookup *lookup);

/* Sends nothing. Returns 0 or an errno value, such as ENETUNREACH. */
int lookup_route(struct lookup *lookup, const struct lookup_flow *flow, struct lookup_way *way);

#endif
