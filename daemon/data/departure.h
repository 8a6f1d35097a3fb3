/* What a link has sealed, onto one of its ways. For the worker that sends for the link. */
#ifndef DAEMON_DATA_DEPARTURE_H
#define DAEMON_DATA_DEPARTURE_H

#include "daemon/data/state.h"

/* What a relay is to pass on, or is passing on. */
struct consignment {
    enum re_envelope_kind kind;
    uint16_t peer;   /* for the envelope */
    uint16_t source; /* the slot of the link that it comes from */
    uint8_t class;
    bool apart;
};

/* It has a session to send in. */
bool departure_is_ready(const struct link *link);

/* Has the link flushed at the end of the turn. */
void departure_touch(struct link *link);

/* The bytes that its way puts around each datagram. What TCP itself costs is counted apart. */
size_t departure_overhead(const struct link *link);

/* For the link's sender. */
struct re_output departure_output(struct link *link);

/* From any worker: sends `content` to the peer in an envelope, unless its own way is a relay. */
void departure_consign(struct worker *worker, struct link *link,
                       const struct consignment *consignment, struct re_bytes content);

/* Sends a knock or a reply. `route` and `hops` count for RE_WAY_UDP; 0 hops is the usual limit. */
void departure_signal(struct link *link, enum re_envelope_kind kind, size_t way,
                      const struct udp_route *route, uint8_t hops);

/* Sends all that the sender has ready, and what waits for its stream. */
void departure_flush(struct link *link);

#endif
