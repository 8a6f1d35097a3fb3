#include "daemon/control/backoff.h"

#include "libre/base/util.h"

enum {
    CALM_MS = 5000,   /* a connection that lasts this long makes pauses short again */
    BRISK_ROUNDS = 4, /* those with pauses of up to a second */
    EAGER_LOOKUPS = 8,
    DOUBLINGS_MAX = 16,
    JITTER_MAX_MS = 200,
};

void backoff_resume(struct backoff *backoff, uint64_t now_ms)
{
    bool calm = now_ms > backoff->round_began_ms + CALM_MS;

    backoff->rounds = calm ? 0 : RE_MIN(backoff->rounds, BRISK_ROUNDS);
}

bool backoff_begin_round(struct backoff *backoff, uint64_t now_ms, uint32_t chance)
{
    bool looks_up = backoff->wanted || backoff->rounds < EAGER_LOOKUPS ||
                    now_ms >= backoff->looked_up_ms + backoff->keepalive_ms;

    backoff->rounds += backoff->rounds < DOUBLINGS_MAX;
    backoff->wanted = false;
    backoff->round_began_ms = now_ms;
    backoff->chance = chance;
    if (looks_up)
        backoff->looked_up_ms = now_ms;
    return looks_up;
}

static uint64_t longest_pause_ms(const struct backoff *backoff)
{
    if (backoff->wanted)
        return backoff->refusals > 0 ? BACKOFF_REFUSED_WANTED_MS : BACKOFF_WANTED_MS;
    if (backoff->refusals > 0)
        return RE_MAX(BACKOFF_REFUSED_IDLE_MS, backoff->keepalive_ms);
    return BACKOFF_IDLE_MS;
}

/* Pauses are shortened by chance, so that peers that lost one host do not call together. */
uint64_t backoff_next_round_ms(const struct backoff *backoff)
{
    uint64_t doublings =
        backoff->refusals > 0 ? 2 * (uint64_t)backoff->refusals : backoff->rounds - 1;
    uint64_t pause_ms = (uint64_t)BACKOFF_MIN_MS << RE_MIN(doublings, DOUBLINGS_MAX);

    if (backoff->rounds == 0)
        return 0;
    pause_ms = RE_MIN(pause_ms, longest_pause_ms(backoff));
    return backoff->round_began_ms + pause_ms -
           backoff->chance % RE_MIN(pause_ms / 4, JITTER_MAX_MS);
}
