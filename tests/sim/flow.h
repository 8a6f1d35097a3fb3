/* An application at both ends of a line. */
#ifndef TESTS_SIM_FLOW_H
#define TESTS_SIM_FLOW_H

#include "tests/sim/carrier.h"
#include "tests/sim/tcp_receiver.h"
#include "tests/sim/tcp_sender.h"

enum {
    FLOW_MESSAGES_MAX = 1 << 13,
};

enum flow_kind {
    FLOW_NONE,
    FLOW_BULK,  /* TCP with new bytes, as fast as it can */
    FLOW_MIXED, /* the same, but seven parts of eight are old, once a first such flow has sent them
                 */
    FLOW_REQUESTS, /* TCP with 200 bytes each 100 ms, which their ack answers */
    FLOW_VOICE,    /* UDP with 160 bytes each 20 ms */
    FLOW_FLOOD,    /* UDP at a rate, whatever happens */
};

struct flow_setup {
    enum flow_kind kind;
    struct link *link; /* from the end that has the data */
    bool plain;
    bool singly;
    bool ecn;
    bool flooded;
    bool encrypted;
    uint8_t number;
    uint64_t seed;
    uint64_t rate;   /* of a flood's payload, in bytes a second */
    uint32_t length; /* of bulk, which is rounded up to whole segments; 0 for no end */
    re_time start;
    re_time stop;
};

struct flow_counts {
    uint64_t delivered; /* bytes */
    uint64_t new_bytes; /* among them */
    uint64_t plain_bytes;
    uint64_t retransmissions;
    uint64_t timeouts;
    uint64_t out_of_order;
    uint64_t duplicates; /* of voice */
};

struct flow_delays {
    size_t sent;
    size_t lost;
    re_time median;
    re_time worst;
};

struct flow {
    struct flow_setup setup;
    struct carrier forth;
    struct carrier back;
    struct tcp_sender sender;
    struct tcp_receiver receiver;

    uint16_t size;    /* of a segment or a message */
    re_time interval; /* between messages; 0 for bulk */
    uint32_t messages;
    uint32_t answered;
    uint64_t udp_bytes;
    uint64_t duplicates;
    re_time arrivals[FLOW_MESSAGES_MAX]; /* of voice and answers; 0 for none */
};

struct flow *flow_new(const struct flow_setup *setup);
void flow_free(struct flow *flow);

/* Takes what has arrived, and sends what is due. */
void flow_step(struct flow *flow, re_time now);

/* Bulk with a length has all been acknowledged. */
bool flow_is_done(const struct flow *flow);

struct flow_counts flow_count(const struct flow *flow);

/* Of the voice packets or requests that were made between these times. */
struct flow_delays flow_delays(const struct flow *flow, re_time from, re_time until);

#endif
