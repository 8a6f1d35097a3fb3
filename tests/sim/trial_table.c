/* The lines that a link must master, and what it promises on each. trial.h has the units. */
#include "tests/sim/trial.h"

/* clang-format off */
#define LINE(megabits, trip, ...) {.rate = (megabits), .round_trip = (trip), .queue = __VA_ARGS__}

/* Each begins with its least share. Headers leave a flow about 93% of a full line. */
#define BULK(...) {.kind = FLOW_BULK, .share_min = __VA_ARGS__}
#define BACK(...) {.kind = FLOW_BULK, .back = true, .share_min = __VA_ARGS__}
#define SECOND(...) {.kind = FLOW_BULK, .way = TRIAL_SECOND_LINK, .share_min = __VA_ARGS__}
#define PLAIN(...) {.kind = FLOW_BULK, .way = TRIAL_PLAIN, .share_min = __VA_ARGS__}
#define MIXED(...) {.kind = FLOW_MIXED, .share_min = __VA_ARGS__}
#define FLOOD(...) {.kind = FLOW_FLOOD, .share_min = __VA_ARGS__}
#define VOICE {.kind = FLOW_VOICE}
#define REQUESTS {.kind = FLOW_REQUESTS}

/* Each begins with the time at which UDP is blocked. */
#define STREAM(...) .reroute = RE_WAY_TCP, .blocked_at = __VA_ARGS__
#define RELAY(trip, ...) .reroute = RE_WAY_RELAY, .relay_round_trip = (trip), .blocked_at = __VA_ARGS__

#define MOST(wire, wait, again) {.cost = (wire), .queue = (wait), .resent = (again)}
#define HEARD(median, worst) .voice_loss = TRIAL_NONE, .voice_duplicates = TRIAL_NONE, \
                             .voice_median = (median), .voice_worst = (worst)

const struct trial trial_table[] = {
    /* name, warm-up, duration, LINE(rate, round trip, queue), flows, MOST(cost, queue, resent) */

    /* These check the model, not the link. */
    {"model-clean", 3, 10, LINE(50, 40, 40), {PLAIN(93)}, MOST(110, 40, 0.5)},
    {"model-loss", 5, 60, LINE(50, 40, 40, .loss = 1), {PLAIN(5, .share_max = 9)}, MOST(112, 2, 1.5)},
    {"model-marks", 3, 10, LINE(20, 40, 200, .mark_above = 20), {PLAIN(90)}, MOST(110, 20, TRIAL_NONE)},
    {"model-pair", 10, 40, LINE(10, 40, 40), {PLAIN(30), PLAIN(30, .start = 2)}, MOST(111, 40, 1)},

    {"rate-64k", 30, 120, LINE(0.064, 40, 1000), {BULK(75)}, MOST(128, 500, 15)},
    {"rate-256k", 15, 60, LINE(0.256, 40, 400), {BULK(78)}, MOST(118, 150, 3)},
    {"rate-2M", 4, 20, LINE(2, 40, 200), {BULK(85)}, MOST(112, 30, 2)},
    {"rate-10M", 3, 12, LINE(10, 40, 40), {BULK(85)}, MOST(110, 25, 1)},
    {"rate-50M", 2, 8, LINE(50, 40, 40), {BULK(85)}, MOST(108, 25, 0.5)},
    {"rate-500M", 0.6, 1.6, LINE(500, 10, 10), {BULK(85)}, MOST(108, 8, 0.5)},

    /* Packets that arrive one by one cost no more than frames do. */
    {"singly-10M", 3, 8, LINE(10, 40, 40), {BULK(85, .singly = true)}, MOST(110, 25, 1)},
    {"singly-500M", 0.6, 1.2, LINE(500, 10, 10), {BULK(40, .singly = true), BULK(40, .singly = true)}, MOST(108, 8, 0.5)},

    {"trip-0.1", 1, 3, LINE(50, 0.1, 40), {BULK(85)}, MOST(110, 10, 1)},
    {"trip-10", 2, 7, LINE(20, 10, 40), {BULK(85)}, MOST(110, 15, 1)},
    {"trip-40", 2, 8, LINE(20, 40, 40), {BULK(85)}, MOST(109, 25, 1)},
    {"trip-150", 5, 15, LINE(10, 150, 150), {BULK(80)}, MOST(110, 60, 1)},
    {"trip-600", 15, 35, LINE(5, 600, 600), {BULK(75)}, MOST(110, 200, 1)},

    {"start-600", 7, 10, LINE(30, 600, 600), {BULK(80)}, MOST(110, 0, 1)},
    {"queue-5", 2, 8, LINE(20, 40, 5), {BULK(75)}, MOST(112, 0, 1)},
    {"queue-10", 2, 8, LINE(20, 40, 10), {BULK(80)}, MOST(111, 0, 1)},
    {"queue-40", 2, 8, LINE(20, 40, 40), {BULK(85), REQUESTS}, {.cost = 109, .queue = 25, .request_median = 25}},
    {"queue-200", 2, 8, LINE(20, 40, 200), {BULK(85), REQUESTS}, {.cost = 109, .queue = 25, .request_median = 25}},

    {"loss-0.2", 2, 8, LINE(20, 40, 40, .loss = 0.2), {BULK(75)}, MOST(110, 25, 0.5)},
    {"loss-1", 2, 8, LINE(50, 40, 40, .loss = 1), {BULK(60)}, MOST(112, 25, 0.5)},
    {"loss-3", 2, 8, LINE(20, 40, 40, .loss = 3), {BULK(50)}, MOST(116, 25, 1)},
    {"loss-10", 3, 12, LINE(10, 40, 40, .loss = 10), {BULK(30)}, MOST(130, 25, 2)},

    {"jitter-10", 3, 10, LINE(30, 30, 40, .jitter = 10), {BULK(75)}, MOST(110, 0, 1)},
    {"jitter-10-loss", 3, 12, LINE(30, 30, 40, .jitter = 10, .loss = 1), {BULK(60)}, MOST(112, 0, 1)},
    {"jitter-40-loss", 3, 12, LINE(30, 20, 100, .jitter = 40, .loss = 1), {BULK(40)}, MOST(112, 0, 1)},

    {"uneven-down", 2, 6, LINE(50, 40, 40, .back_rate = 2.5), {BULK(85)}, MOST(108, 25, 0.5)},
    {"uneven-up", 3, 12, LINE(50, 40, 40, .back_rate = 2.5), {BACK(80)}, MOST(112, 25, 2)},
    {"uneven-both", 3, 8, LINE(50, 40, 40, .back_rate = 2.5), {BULK(75), BACK(50)}, MOST(110, 30, 1)},
    {"even-both", 3, 9, LINE(10, 40, 100), {BULK(78), BACK(78)}, MOST(111, 30, 1)},

    {"change-50-to-5", 5, 12, LINE(50, 40, 40, .change_at = 2, .new_rate = 5), {BULK(80)}, MOST(112, 40, 0)},
    {"change-5-to-50", 6, 9, LINE(5, 40, 200, .change_at = 3, .new_rate = 50), {BULK(38), BULK(38)}, MOST(111, 0, 1)},
    {"change-trip", 26, 34, LINE(10, 20, 100, .change_at = 3, .new_round_trip = 100), {BULK(70)}, MOST(110, 50, 1)},

    {"way-to-relay", 4, 7, LINE(20, 40, 40, RELAY(80, 2)), {BULK(70)}, MOST(120, 25, 0)},
    {"way-to-stream", 4, 7, LINE(20, 40, 40, STREAM(2)), {BULK(80)}, MOST(112, 0, 0)},
    /* The call finds the block, so that the transfer begins on the other way. */
    {"way-from-relay", 4, 7, LINE(10, 20, 40, RELAY(100, 0, .mended_at = 4)), {BULK(78, .start = 3), VOICE}, MOST(112, 25, 1)},
    {"way-to-longer", 5, 9, LINE(10, 80, 100, RELAY(20, 0, .mended_at = 4)), {BULK(85, .start = 3), VOICE}, MOST(110, 25, 1)},
    {"way-from-stream", 4, 7, LINE(10, 40, 100, STREAM(0, .mended_at = 4)), {BULK(85, .start = 3), VOICE}, MOST(112, 25, 1)},
    /* The pipe keeps the line's queue half full, and a call has to wait for that. */
    {"way-stream", 5, 8, LINE(20, 40, 40, STREAM(0)), {BULK(85, .start = 3), VOICE}, {.cost = 108, HEARD(45, 60)}},

    {"policer", 4, 14, LINE(10, 40, 50, .polices = true), {BULK(75)}, MOST(118, 0, 1)},
    {"marks", 2, 8, LINE(20, 40, 200, .mark_above = 5), {BULK(75)}, MOST(109, 10, 0.1)},

    {"voice-2M", 3, 20, LINE(2, 40, 200), {BULK(75), VOICE}, {HEARD(30, 80)}},
    {"voice-50M", 2, 7, LINE(50, 40, 200), {BULK(85), VOICE}, {HEARD(15, 50)}},
    {"voice-start", 0, 4, LINE(50, 40, 40), {BULK(70, .start = 0.5), VOICE}, {HEARD(15, 50)}},
    /* The depth of a queue shows only when it overflows. */
    {"voice-shallow", 2, 12, LINE(10, 40, 10), {BULK(75), VOICE}, {.voice_loss = 0.5, .voice_median = 10, .voice_worst = 25}},
    {"voice-flood", 3, 10, LINE(10, 40, 200), {FLOOD(75, .rate = 20), VOICE}, {HEARD(25, 60)}},

    {"cubic-joins-5", 8, 20, LINE(10, 40, 5), {BULK(25), PLAIN(25, .start = 3)}, MOST(115, 0, 0)},
    {"cubic-joins-10", 8, 20, LINE(10, 40, 10), {BULK(25), PLAIN(25, .start = 3)}, MOST(115, 0, 0)},
    {"cubic-joins-40", 8, 20, LINE(10, 40, 40), {BULK(25), PLAIN(25, .start = 3)}, MOST(115, 0, 0)},
    {"cubic-joins-200", 10, 30, LINE(10, 40, 200), {BULK(25), PLAIN(25, .start = 3)}, MOST(115, 0, 0)},
    {"cubic-first-5", 8, 20, LINE(10, 40, 5), {BULK(25, .start = 3), PLAIN(25)}, MOST(115, 0, 0)},
    {"cubic-first-10", 8, 20, LINE(10, 40, 10), {BULK(25, .start = 3), PLAIN(25)}, MOST(115, 0, 0)},
    {"cubic-first-40", 8, 20, LINE(10, 40, 40), {BULK(25, .start = 3), PLAIN(25)}, MOST(115, 0, 0)},
    {"cubic-first-200", 10, 30, LINE(10, 40, 200), {BULK(25, .start = 3), PLAIN(25)}, MOST(115, 0, 0)},
    {"cubic-leaves", 15, 22, LINE(10, 40, 200), {BULK(85), PLAIN(0, .start = 2, .stop = 10)}, MOST(110, 25, 0)},

    {"links-together", 5, 20, LINE(10, 40, 40), {BULK(35), SECOND(35)}, MOST(112, 35, 0)},
    {"links-late", 12, 25, LINE(10, 40, 200), {BULK(35), SECOND(35, .start = 4)}, MOST(112, 60, 0)},

    {"released-2M", 4, 20, LINE(2, 40, 200, .released = true), {BULK(80)}, MOST(115, 50, 2)},
    {"released-50M", 2, 8, LINE(50, 40, 200, .released = true), {BULK(85), VOICE}, {.cost = 109, HEARD(20, 60)}},
    {"released-mixed", 4, 11, LINE(50, 40, 40, .released = true), {MIXED(0, .stop = 3), MIXED(45, .start = 4)}, MOST(115, 0, 0.5)},

    /* The first flow fills the cache. 45% is 2.2 times the time that the new bytes alone need. */
    {"mixed", 4, 11, LINE(50, 40, 40), {MIXED(0, .stop = 3), MIXED(45, .start = 4)}, MOST(115, 0, 0.5)},
    {0},
};
/* clang-format on */
