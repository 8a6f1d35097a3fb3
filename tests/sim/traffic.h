/* Flows of every kind of frame, whose payloads are new, repeated, or repeated with edits. */
#ifndef TESTS_SIM_TRAFFIC_H
#define TESTS_SIM_TRAFFIC_H

#include "tests/sim/world.h"

enum {
    TRAFFIC_FLOWS = 8,
    TRAFFIC_CONTENT = 1 << 19,
};

struct traffic_flow {
    struct link *link;
    struct packet packet;
    size_t place; /* in the content */
    double novelty;
    double edits;
};

struct traffic {
    struct chance chance;
    size_t working_set; /* the bytes of the content that are in use */
    double large;
    uint16_t port; /* of the newest flow */
    struct traffic_flow flows[TRAFFIC_FLOWS];
};

/* Bypasses the flows that carry DEPOT_TABOO. */
void traffic_add_rules(struct re_settings *settings);

void traffic_init(struct traffic *traffic, struct world *world, double large);

/* Sends a burst of up to `most` frames on one flow, and returns how many. */
uint64_t traffic_burst(struct traffic *traffic, struct world *world, uint64_t most);

#endif
