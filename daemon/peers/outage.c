#include "daemon/peers/outage.h"

#include <xxhash.h>

#include "common/address.h"
#include "daemon/peers/connection.h"
#include "daemon/peers/health.h"
#include "daemon/peers/way_text.h"
#include "daemon/system/log.h"

/* Hosts seldom start together, and a long path takes a while to answer. */
#define GRACE (5 * RE_SECOND)

static bool is_news(struct outage *outage, const char *text)
{
    uint64_t hash = XXH3_64bits(text, strlen(text));

    for (size_t i = 0; i < RE_MIN(outage->fault_count, OUTAGE_FAULTS); i++)
        if (outage->faults[i] == hash)
            return false;
    outage->faults[outage->fault_count++ % OUTAGE_FAULTS] = hash;
    return true;
}

void outage_note_failure(struct peer *peer, const struct failure *failure)
{
    if (failure->kind < FAILURE_NAME_NOT_FOUND || !is_news(&peer->outage, failure->cause.text)) {
        log_debug("peer %s: %s", peer->config->name, failure->cause.text);
        return;
    }
    log_warning("peer %s: %s", peer->config->name, failure->cause.text);
    peer->outage.told = peer->outage.told_of_control = true;
}

void outage_note_farewell(struct peer *peer)
{
    peer->outage.farewell = true;
}

/* Returns false while no cause is certain. */
static bool tell_cause(const struct peer *peer, const struct health *health, const char *address,
                       re_time now)
{
    const struct outage *outage = &peer->outage;
    const char *name = peer->config->name;

    if (!outage->was_up && (now < peer->state_began + GRACE || connection_is_under_way(peer)))
        return false;
    if (outage->farewell)
        log_info("peer %s: down: it has stopped, or has removed this host", name);
    else if (health_lacks_relay(peer))
        log_warning("peer %s: down: none of its relays is ready; `retapctl stats` shows why", name);
    else if (peer->trouble.reason != NULL)
        log_warning("peer %s: down: %s", name, peer->trouble.detail.text);
    else if (health->silent && (health->relayed || !udp_route_is_set(&health->route)))
        log_warning("peer %s: down: no answer, directly or through a relay", name);
    else if (health->silent)
        log_warning("peer %s: down: no answer from %s", name, address);
    else if (outage->was_up)
        log_info("peer %s: down: its session has ended", name);
    else
        return false;
    return true;
}

static void review_down(struct peer *peer, const struct health *health, const char *address,
                        re_time now)
{
    struct outage *outage = &peer->outage;

    if (health->silent && !outage->told_of_udp && connection_answers(peer) &&
        !connection_is_relayed(peer->current)) {
        log_warning("peer %s: down: TCP works, but UDP to %s gets no answer; let it through the "
                    "firewalls",
                    peer->config->name, address);
        outage->told = outage->told_of_udp = true;
    }
    outage->told = outage->told || tell_cause(peer, health, address, now);
}

static void review_up(struct peer *peer, re_time now)
{
    struct outage *outage = &peer->outage;

    outage->told = false;
    if (connection_in_use(peer) != NULL) {
        outage->told_of_control = outage->farewell = false;
    } else if (!outage->told_of_control && peer->trouble.reason != NULL &&
               now > peer->control_lost + 2 * GRACE) {
        log_warning("peer %s: data flows, but there is no control connection: %s",
                    peer->config->name, peer->trouble.detail.text);
        outage->told_of_control = true;
    }
}

void outage_review(struct peer *peer, const struct health *health, re_time now)
{
    struct sockaddr_storage remote = udp_route_remote(&health->route);
    char address[ADDRESS_TEXT_SIZE];

    address_format(&remote, address);
    if (health->up && !peer->up) {
        char way[WAY_TEXT_SIZE];

        peer->outage = (struct outage){.was_up = true};
        way_describe(peer, &health->route, way);
        log_info("peer %s: up, %s", peer->config->name, way);
    }
    if (health->up != peer->up)
        peer->state_began = now;
    peer->up = health->up;
    if (peer->up)
        review_up(peer, now);
    else
        review_down(peer, health, address, now);
}
