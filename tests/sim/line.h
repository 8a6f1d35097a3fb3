/* One direction of a simulated network, which mistreats datagrams as it is told to. */
#ifndef TESTS_SIM_LINE_H
#define TESTS_SIM_LINE_H

#include "libre/base/protocol.h"
#include "libre/base/wire.h"
#include "tests/sim/bottleneck.h"
#include "tests/sim/census.h"
#include "tests/sim/chance.h"

enum {
    LINE_DEPTH_MAX = 1000,
};

#define LINE_HOLD_MAX (100 * RE_MILLISECOND)

/* In place of a body, for line_put(). */
#define LINE_RESENT ((struct re_bytes){(const uint8_t *)"", 0})
#define LINE_OPAQUE ((struct re_bytes){(const uint8_t *)"", 1})

/* All zero is a perfect line. Rates are per datagram. */
struct line_faults {
    double loss;
    size_t burst; /* a loss takes up to so many more datagrams with it */
    double duplication;
    double forgery; /* a damaged copy goes ahead */
    double reordering;
    size_t depth;    /* a datagram is overtaken by up to so many, within LINE_HOLD_MAX */
    size_t size_max; /* larger datagrams vanish; 0 for no limit */
    bool batches;    /* and so does the rest of their batch, as at a router with offloads */
    bool cut;
};

struct line_datagram {
    struct line_datagram *next;
    re_time due;
    bool forged;
    bool resent;
    bool marked; /* as having met congestion */
    size_t length;
    uint8_t bytes[];
};

struct line_queue {
    struct line_datagram *first;
    struct line_datagram *last;
};

/* Begin with zeros, a seed and a delay. */
struct line {
    struct line_faults faults;
    struct chance chance;
    re_time delay;
    re_time jitter;                /* up to so much more; datagrams keep their order */
    struct bottleneck *bottleneck; /* after the faults and before the delay; NULL for none */
    bool marks;                    /* what is put on it has met congestion before */
    uint64_t bytes;                /* that were put on it, with IPv4's headers */
    struct census spared;          /* what it did not lose at the first sending */

    size_t burst_left;
    bool batch_lost;
    uint64_t bodies;
    struct line_queue moving;
    struct line_queue arrived;
    uint64_t passed;
    size_t held_count;
    re_time held_until;
    struct line_queue held[LINE_DEPTH_MAX + 1];
};

/* For the caller to free. */
struct line_datagram *line_datagram_new(struct re_bytes bytes);

/* `body` is what is sealed in the datagram, or empty if it is resent. `ect` allows a mark. */
void line_put(struct line *line, struct re_bytes datagram, struct re_bytes body, bool ect,
              re_time now);

void line_end_batch(struct line *line);

/* False if line_take() has nothing to do. */
bool line_is_due(const struct line *line, re_time now);

/* The next datagram to arrive, for the caller to free, or NULL. */
struct line_datagram *line_take(struct line *line, re_time now);
void line_clear(struct line *line);

#endif
