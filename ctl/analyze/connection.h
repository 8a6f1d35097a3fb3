/* Makes up the frames of a TCP connection, as Linux would hand them to the overlay's device. */
#ifndef CTL_ANALYZE_CONNECTION_H
#define CTL_ANALYZE_CONNECTION_H

#include <stddef.h>

#include "ctl/analyze/packet.h"

enum {
    CONNECTION_HEADERS = 14 + 20 + 32, /* Ethernet, IPv4, and TCP with timestamps */
    CONNECTION_SEGMENT = 1380 - 20 - 32,
    CONNECTION_BURST = 48 * CONNECTION_SEGMENT, /* the payload of a full TSO frame */
};

/* Zeroed but for `sink` before its first use; it can then be opened any number of times. */
struct connection {
    struct packet_sink sink;
    uint64_t time_ns;
    uint16_t opened;
    uint32_t sequence[2]; /* the sender's next, and the receiver's */
    uint8_t frame[CONNECTION_HEADERS + CONNECTION_BURST];
};

void connection_open(struct connection *connection);

/* Where to put up to CONNECTION_BURST bytes, before sending them and getting their ack. */
uint8_t *connection_payload(struct connection *connection);
void connection_send(struct connection *connection, size_t length);

void connection_close(struct connection *connection);

#endif
