/* What became of each segment that a TCP sender sent. It finds losses by time (RFC 8985). */
#ifndef TESTS_SIM_SCOREBOARD_H
#define TESTS_SIM_SCOREBOARD_H

#include <stdbool.h>

#include "libre/base/protocol.h"

enum {
    SCOREBOARD_SIZE = 4096, /* more segments than a window holds */
};

enum fate {
    FATE_FLYING,
    FATE_LOST,
    FATE_ARRIVED,
    FATES,
};

struct score {
    struct score *earlier; /* among the flying */
    struct score *later;
    enum fate fate;
    bool resent;
    uint32_t number;
    uint32_t arrived_until; /* lets a repeated SACK block be skipped */
    uint64_t order;
    re_time sent;
};

/* Segments are numbered from 0. */
struct scoreboard {
    uint32_t acked;
    uint32_t next;
    uint32_t counts[FATES]; /* between those two */
    uint32_t delivered;
    re_time least;  /* round trip */
    re_time sample; /* the latest round trip that is beyond doubt; the caller clears it */

    uint32_t first_lost; /* none is before it */
    uint32_t highest;    /* that has arrived */
    bool reorders;
    uint64_t orders;
    uint64_t newest_order; /* of all that have arrived */
    re_time newest_trip;
    struct score flying; /* the head of a ring, in the order of sending */
    struct score scores[SCOREBOARD_SIZE];
};

/* `round_trip` stands for the least one until the first segment has arrived. */
void scoreboard_init(struct scoreboard *board, re_time round_trip);

/* `number` is the next segment, or one that has not arrived. */
void scoreboard_send(struct scoreboard *board, uint32_t number, re_time now);
void scoreboard_sack(struct scoreboard *board, uint32_t start, uint32_t end, re_time now);
void scoreboard_ack(struct scoreboard *board, uint32_t end, re_time now);

void scoreboard_find_losses(struct scoreboard *board, bool recovering, re_time now);
void scoreboard_lose_all(struct scoreboard *board);
void scoreboard_undo_losses(struct scoreboard *board);

/* Gives the first lost segment, of which there must be one, and counts up to `most` in a row. */
uint32_t scoreboard_lost_run(struct scoreboard *board, uint32_t most, uint32_t *first);

/* The last segment that has not arrived, of which there must be one. */
uint32_t scoreboard_last_missing(struct scoreboard *board);

#endif
