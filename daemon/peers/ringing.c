#include "daemon/peers/ringing.h"

#include "daemon/peers/connection.h"

enum {
    BRISK_TRIES = 4,
    DOUBLINGS_MAX = 4,
};

#define DIALER_HEAD_START RE_SECOND
#define LEADER_HEAD_START (500 * RE_MILLISECOND)
#define CALL_PAUSE (1500 * RE_MILLISECOND)

/* A relay that wavers must neither put off the calls through another, nor take their turn. */
void ringing_take_news(struct peer *peer, const struct peer *relay, bool ready)
{
    struct peer_ringing *ringing = &peer->ringing;

    if (!ready) {
        calls_end_through(peer, relay);
        return;
    }
    if (!relays_has_other(peer, relay))
        ringing->due = 0;
    else if (ringing->tries > 0)
        ringing->due = RE_MIN(ringing->due, ringing->placed + CALL_PAUSE);
    ringing->tries = 0;
}

/* The relays take turns, and earlier calls ring on. */
static bool place_call(struct peer *peer, calls_taker *taker)
{
    const struct peer_relays *relays = &peer->relays;

    for (size_t i = 0; i < relays->count; i++) {
        size_t turn = (peer->ringing.turn + i) % relays->count;

        if (relays_is_ready(&relays->uses[turn]) &&
            calls_place(peer, relays->uses[turn].relay, taker)) {
            peer->ringing.turn = turn + 1;
            return true;
        }
    }
    return false;
}

static re_time first_due(const struct peer *peer, re_time now)
{
    re_time due = now + (peer->dialer != NULL ? DIALER_HEAD_START : 0) +
                  (connection_leads(peer) ? 0 : LEADER_HEAD_START);

    return RE_MAX(due, peer->ringing.placed + CALL_PAUSE);
}

void ringing_tick(struct peer *peer, bool sought, calls_taker *taker, re_time now)
{
    struct peer_ringing *ringing = &peer->ringing;
    unsigned doublings = ringing->tries - RE_MIN(ringing->tries, BRISK_TRIES);

    if (connection_in_use(peer) != NULL || peer->relays.count == 0) {
        *ringing =
            (struct peer_ringing){.placed = ringing->placed, .turn = peer->up ? 0 : ringing->turn};
        return;
    }
    if (ringing->due == 0)
        ringing->due = first_due(peer, now);
    if (sought && ringing->tries > 0)
        ringing->due = RE_MIN(ringing->due, ringing->placed + 2 * CALL_PAUSE);
    if (now < ringing->due || !relays_has_ready(peer) || calls_is_answered(peer) ||
        connection_is_under_way(peer) || !place_call(peer, taker))
        return;
    ringing->placed = now;
    ringing->due = now + (CALL_PAUSE << RE_MIN(doublings, DOUBLINGS_MAX));
    ringing->tries++;
}
