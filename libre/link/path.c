#include "libre/link/path.h"

#include "libre/base/util.h"

enum {
    PRECISION = 8,
    SMOOTHING = 4,
    SILENT_ROUNDS = 4,
    QUICK_ROUNDS = 8, /* after so many without an answer, rounds slow down */
    SLOW_FACTOR = 4,
    SLOW_ROUNDS = 16, /* after so many, their length doubles, up to the keepalive interval */
    DOUBLINGS_MAX = 10,
    MISSES_MAX = 3, /* a full queue, too, drops large probes and passes tiny ones */
};

#define REORDERING_ALLOWANCE (10 * RE_MILLISECOND)

/* What is left of 1500, 1492, 1420, 1400 and 1280 bytes after IPv4 or IPv6 and UDP. */
static const size_t common_sizes[] = {1472, 1452, 1392, 1372, 1252, 1232};

void re_path_init(struct re_path *path, re_time keepalive)
{
    *path = (struct re_path){.keepalive = keepalive};
    re_path_restart(path, RE_DATAGRAM_USUAL);
}

void re_path_set_ceiling(struct re_path *path, size_t ceiling)
{
    ceiling = RE_MAX(RE_DATAGRAM_MIN, RE_MIN(ceiling, RE_DATAGRAM_MAX));
    if (ceiling == path->ceiling)
        return;
    path->ceiling = ceiling;
    path->size = RE_MIN(path->size, ceiling);
    path->doubted = path->too_large = path->wanted = 0;
    path->in_round = false;
    path->search_due = 0;
    path->search_pause = RE_SEARCH_PAUSE_MIN;
}

void re_path_restart(struct re_path *path, size_t ceiling)
{
    *path = (struct re_path){
        .size = RE_DATAGRAM_USUAL - path->wrapping,
        .wrapping = path->wrapping,
        .keepalive = path->keepalive,
        .round_trip = path->round_trip,
        .expected_round_trip = path->expected_round_trip,
    };
    re_path_set_ceiling(path, ceiling);
}

static re_time round_trip_of(const struct re_path *path)
{
    return path->round_trip != 0 ? RE_MAX(path->round_trip, path->loaded_round_trip)
                                 : RE_MIN(path->expected_round_trip, RE_ROUND_TRIP_MAX);
}

static re_time timeout_of(const struct re_path *path)
{
    return RE_PROBE_TIMEOUT + 2 * round_trip_of(path);
}

static re_time round_length(const struct re_path *path)
{
    re_time slow = SLOW_FACTOR * timeout_of(path);

    if (path->unanswered < QUICK_ROUNDS)
        return timeout_of(path);
    if (path->unanswered < SLOW_ROUNDS)
        return slow;
    return RE_MAX(slow, RE_MIN(slow << RE_MIN(path->unanswered - SLOW_ROUNDS, DOUBLINGS_MAX),
                               path->keepalive));
}

static void end_idle_pause(struct re_path *path)
{
    path->round_due = RE_MIN(path->round_due, path->round_began + SLOW_FACTOR * timeout_of(path));
}

void re_path_probe(struct re_path *path)
{
    if (path->in_round)
        end_idle_pause(path);
    else
        path->round_due = 0;
}

static void want(struct re_path *path, size_t size)
{
    path->wanted = size;
    if (path->unanswered == 0)
        path->round_due = 0;
}

/* Only traffic makes the path worth a search, so an idle link pays for none. */
void re_path_sent(struct re_path *path, size_t size, re_time now)
{
    if (path->in_round)
        end_idle_pause(path);
    if (path->doubted == 0)
        path->doubt_due = now + RE_PATH_DOUBT + 2 * round_trip_of(path);
    path->doubted = RE_MAX(path->doubted, size);
    if (size >= path->size && path->size + PRECISION <= path->ceiling && now >= path->search_due &&
        !path->in_round && path->wanted == 0)
        want(path, path->ceiling);
}

void re_path_used(struct re_path *path, re_time now)
{
    re_path_sent(path, 1, now);
}

void re_path_reported(struct re_path *path, size_t size)
{
    if (size >= path->doubted)
        path->doubted = 0;
}

void re_path_lost(struct re_path *path, re_time now)
{
    if (now < path->check_due || path->in_round || path->wanted != 0 ||
        path->size == RE_DATAGRAM_MIN)
        return;
    path->check_due = now + RE_SIZE_CHECK_PAUSE;
    want(path, path->size);
}

/* The next size to try between what works and what does not, or 0 if they have met. */
static size_t next_candidate(const struct re_path *path)
{
    if (path->size + PRECISION >= path->too_large)
        return 0;
    for (size_t i = 0; path->size == RE_DATAGRAM_MIN && i < RE_COUNT(common_sizes); i++)
        if (common_sizes[i] - path->wrapping < path->too_large)
            return common_sizes[i] - path->wrapping;
    return path->grown ? (path->size + path->too_large) / 2 : path->size + PRECISION;
}

static void end_round(struct re_path *path, bool fits, re_time now)
{
    bool searching = path->too_large != 0 || path->probed > path->size || !fits;

    path->in_round = false;
    path->wanted = 0;
    path->round_due = now + path->keepalive;
    if (!fits && path->probed <= path->size && ++path->misses < MISSES_MAX) {
        want(path, path->probed);
        return;
    }
    path->misses = 0;
    if (!searching)
        return;
    if (fits) {
        path->grown = path->grown || path->probed == path->size + PRECISION;
        path->size = RE_MAX(path->size, path->probed);
    } else {
        path->too_large = path->probed;
        if (path->probed <= path->size) {
            path->size = RE_DATAGRAM_MIN;
            path->search_pause = RE_SEARCH_PAUSE_MIN;
        }
    }
    path->doubted = 0;
    if (next_candidate(path) != 0) {
        want(path, next_candidate(path));
        return;
    }
    path->too_large = 0;
    path->grown = false;
    path->search_due = now + path->search_pause;
    path->search_pause = RE_MIN(2 * path->search_pause, RE_SEARCH_PAUSE_MAX);
}

void re_path_confirmed(struct re_path *path, re_time round_trip)
{
    path->loaded_round_trip = RE_MIN(round_trip, RE_ROUND_TRIP_MAX);
    path->unanswered = 0;
}

void re_path_echoed(struct re_path *path, re_time token, size_t size, re_time now)
{
    re_time sample;

    if (token > path->round_began || token > now)
        return;
    sample = RE_MIN(now - token, RE_ROUND_TRIP_MAX) + 1;
    path->round_trip =
        path->round_trip == 0 ? sample : (path->round_trip * (SMOOTHING - 1) + sample) / SMOOTHING;
    if (path->least_round_trip == 0 || sample < path->least_round_trip)
        path->least_round_trip = sample;
    path->loaded_round_trip = RE_MIN(path->loaded_round_trip, sample);
    path->unanswered = 0;
    if (path->in_round)
        end_idle_pause(path);
    if (!path->in_round || token != path->round_began)
        return;
    if (size >= path->probed) {
        end_round(path, true, now);
    } else if (!path->tiny_echoed) {
        path->tiny_echoed = true;
        path->round_due = now + path->round_trip / 2 + REORDERING_ALLOWANCE;
    }
}

static bool doubt_counts(const struct re_path *path)
{
    return path->doubted != 0 && !path->in_round && path->wanted == 0;
}

bool re_path_tick(struct re_path *path, re_time now)
{
    if (doubt_counts(path) && now >= path->doubt_due) {
        want(path, path->doubted > RE_DATAGRAM_MIN ? path->size : 0);
        path->doubted = 0;
    }
    if (path->in_round && path->tiny_echoed && now >= path->round_due)
        end_round(path, false, now);
    if (now < path->round_due)
        return false;

    path->unanswered += path->in_round;
    path->in_round = true;
    path->tiny_echoed = false;
    path->probed = path->unanswered < SILENT_ROUNDS ? path->wanted : 0;
    path->round_began = now;
    path->round_due = now + round_length(path);
    return true;
}

re_time re_path_deadline(const struct re_path *path)
{
    return doubt_counts(path) ? RE_MIN(path->round_due, path->doubt_due) : path->round_due;
}

bool re_path_is_silent(const struct re_path *path)
{
    return path->unanswered >= QUICK_ROUNDS;
}
