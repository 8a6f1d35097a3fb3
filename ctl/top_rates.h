/* Turns successive stats into rates, with a short memory of them for sparklines. */
#ifndef CTL_TOP_RATES_H
#define CTL_TOP_RATES_H

#include <jansson.h>
#include <stdbool.h>

enum {
    TOP_SAMPLES = 40,
    TOP_KEY_SIZE = 208,
    TOP_NAME_SIZE = 64,
    TOP_ADDRESS_SIZE = 48,
    TOP_PORT_SIZE = sizeof ":65535",
    TOP_PROTOCOL_SIZE = sizeof "ip/255*",
    TOP_WAY_KIND_SIZE = sizeof "relay",
    TOP_WAY_WORDS_SIZE = 2 * TOP_NAME_SIZE,
};

enum top_kind {
    TOP_SENT,
    TOP_RECEIVED,
    TOP_FLOW,
};

/* In bytes, or in bytes a second. */
struct top_amount {
    double plain;    /* of a link: all that crossed it, whoever it was for */
    double wire;     /* of a flow: encoded, without the tunnel's headers */
    double passed;   /* the part of `plain` that a deputy passed on */
    double detoured; /* the peer's traffic that went around the link */
    double detoured_coded;
};

struct top_end {
    char address[TOP_ADDRESS_SIZE]; /* IPv6 before a port is in brackets */
    char port[TOP_PORT_SIZE];       /* with its colon, or empty */
};

struct top_flow {
    char protocol[TOP_PROTOCOL_SIZE];
    struct top_end source;
    struct top_end destination;
};

/* The line towards a peer. */
struct top_line {
    double rate; /* bytes a second; 0 if it is not measured */
    bool filled; /* otherwise the rate is a lower bound */
    double queue_delay_ms;
    bool resends;
    double datagrams;    /* so far */
    double resent;       /* of those */
    double resent_share; /* in the last interval */
};

/* The way that data takes to a peer. All is empty if the daemon does not tell. */
struct top_way {
    char kind[TOP_WAY_KIND_SIZE];
    char words[TOP_WAY_WORDS_SIZE]; /* the way in words, unless it is straight by UDP */
    char why[TOP_NAME_SIZE];
};

/* One direction of a peer, or one flow. Its texts are printable ASCII. */
struct top_row {
    char key[TOP_KEY_SIZE];
    enum top_kind kind;
    char peer[TOP_NAME_SIZE];
    char down[TOP_NAME_SIZE]; /* why the peer is down, or empty */
    struct top_flow flow;
    struct top_line line; /* in the row of what is sent */
    struct top_way way;   /* likewise */
    size_t deputies;      /* likewise */
    size_t ready_deputies;
    struct top_amount total;
    bool has_rate;
    struct top_amount rates[TOP_SAMPLES]; /* the newest first */
    double rank;                          /* the same for both rows of a peer */
};

/* Starts as all zeros. */
struct top_rates {
    char interface[TOP_NAME_SIZE];
    double uptime;
    double cache_used;
    double cache_size;
    char store[TOP_NAME_SIZE]; /* its use, or what is wrong with it; empty without one */
    bool store_is_troubled;
    struct top_row *rows; /* the peers, then the flows, each with the busiest first */
    size_t count;
    size_t peer_rows;
};

/* Returns false without memory. */
bool top_rates_update(struct top_rates *rates, const json_t *stats);
void top_rates_free(struct top_rates *rates);

#endif
