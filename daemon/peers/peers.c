#include "daemon/peers/peers.h"

#include <stdlib.h>

#include "daemon/data/link.h"
#include "daemon/data/plane.h"
#include "daemon/peers/cache.h"
#include "daemon/peers/connection.h"
#include "daemon/peers/deputies.h"
#include "daemon/peers/directory.h"
#include "daemon/peers/health.h"
#include "daemon/peers/owners.h"
#include "daemon/peers/peer.h"
#include "daemon/peers/summaries.h"
#include "daemon/system/clock.h"

/* What is to become of one peer of a new configuration, made ready before anything changes. */
struct successor {
    struct peer *peer;
    struct dialer *dialer;
    bool is_new;
    bool moves; /* it has another endpoint than before */
};

struct peer *peers_find(const struct peers *peers, const char *name)
{
    for (size_t i = 0; i < peers->count; i++)
        if (strcmp(peers->list[i]->config->name, name) == 0)
            return peers->list[i];
    return NULL;
}

static bool is_known(void *context, const struct public_key *key)
{
    return directory_find(context, key) != NULL;
}

static void on_accepted(void *context, struct channel *channel)
{
    peer_take_channel(directory_find(context, channel_peer_key(channel)), channel, NULL);
}

const struct listener_handler peers_listener_handler = {is_known, on_accepted};

static void on_tick(uv_timer_t *timer)
{
    struct peers *peers = timer->data;
    struct health health[CONFIG_PEERS_MAX];
    size_t count = peers->count;
    bool active = false;
    re_time now;

    plane_pause(peers->plane);
    now = clock_now();
    peers->plane->mtu = device_mtu(peers->device);
    cache_balance(peers);
    summaries_tick(peers, now);
    for (size_t i = 0; i < count; i++) {
        health[i] = health_observe(peers->list[i], now);
        way_observe(peers->list[i], &health[i], now);
    }
    switchboard_observe(peers);
    detours_observe(peers, now);
    plane_forget_sought(peers->plane);
    plane_resume(peers->plane);

    reach_tick(peers, now);
    for (size_t i = 0; i < count; i++) {
        cache_announce(peers->list[i]);
        way_act(peers->list[i], &health[i], now);
        health_act(peers->list[i], &health[i], now);
        ringing_tick(peers->list[i], health[i].sought, peer_take_channel, now);
        active |= health[i].active;
    }
    calls_review(peers, now);
    switchboard_act(peers);
    detours_act(peers);
    uv_timer_set_repeat(timer, active ? PEERS_TICK_MS : PEERS_IDLE_TICK_MS);
    uv_timer_again(timer);
}

void peers_open(struct peers *peers)
{
    re_list_init(&peers->calls);
    uv_timer_init(peers->loop, &peers->summary_timer);
    uv_timer_init(peers->loop, &peers->tick_timer);
    uv_async_init(peers->loop, &peers->shortage, cache_on_shortage);
    peers->summary_timer.data = peers->tick_timer.data = peers->shortage.data = peers;
    peers->plane->shortage = &peers->shortage;
}

void peers_close(struct peers *peers)
{
    /* A goodbye through a relay has to come before the one to that relay. */
    for (size_t i = 0; i < peers->count; i++)
        if (peers->list[i]->current != NULL && connection_is_relayed(peers->list[i]->current))
            peer_part(peers->list[i]);
    while (peers->count > 0)
        peer_free(peers->list[--peers->count]);
    detours_close(peers);
    uv_close((uv_handle_t *)&peers->summary_timer, NULL);
    uv_close((uv_handle_t *)&peers->tick_timer, NULL);
    uv_close((uv_handle_t *)&peers->shortage, NULL);
}

static bool same_endpoint(const struct config_endpoint *left, const struct config_endpoint *right)
{
    return left->port == right->port && strcmp(left->host, right->host) == 0;
}

/* A link stays with its catalog and its workers for life. */
static bool can_keep(const struct peer *peer, const struct config *whole,
                     const struct config_peer *config)
{
    return strcmp(peer->config->share_group, config->share_group) == 0 &&
           (peer->link == NULL || peer->link->tx.worker->number == 0 ||
            !deputies_concern(whole, config));
}

static bool prepare(struct peers *peers, const struct config *whole,
                    const struct config_peer *config, struct successor *next)
{
    next->peer = directory_find(peers, &config->public_key);
    next->is_new = next->peer == NULL || !can_keep(next->peer, whole, config);
    if (next->is_new)
        next->peer = peer_new(peers, config);
    if (next->peer == NULL)
        return false;
    next->moves = next->is_new || !same_endpoint(&next->peer->config->endpoint, &config->endpoint);
    if (!next->moves || config->endpoint.host[0] == '\0')
        return true;
    next->dialer = peer_make_dialer(next->peer, config);
    return next->dialer != NULL;
}

static void abandon(struct successor *successors, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        dialer_free(successors[i].dialer);
        if (successors[i].is_new)
            peer_free(successors[i].peer);
    }
}

static void free_departed(struct peers *peers, const struct successor *successors, size_t count)
{
    for (size_t i = 0; i < peers->count; i++) {
        size_t next = 0;

        while (next < count && successors[next].peer != peers->list[i])
            next++;
        if (next < count)
            continue;
        owners_dismiss(peers->list[i]);
        peer_free(peers->list[i]);
    }
}

static void switch_over(struct peers *peers, const struct config *config,
                        const struct successor *successors, struct routes *routes)
{
    plane_pause(peers->plane);
    plane_adopt(peers->plane, config, routes);
    peers->config = config;
    peers->count = config->peer_count;
    peers->round_due = 0;
    for (size_t i = 0; i < peers->count; i++) {
        struct peer *peer = peers->list[i] = successors[i].peer;

        peer->config = &config->peers[i];
        if (successors[i].is_new)
            owners_admit(peer);
        if (peer->link != NULL)
            link_configure(peer->link, i);
        way_greet(peer);
    }
    directory_sort(peers);
    relays_configure(peers);
    switchboard_configure(peers);
    detours_configure(peers);
    plane_resume(peers->plane);
}

static void redial(const struct successor *next, bool cipher_changed)
{
    struct peer *peer = next->peer;

    if (next->moves) {
        dialer_free(peer->dialer);
        peer->dialer = next->dialer;
        peer->trouble.reason = NULL;
    }
    if (next->dialer != NULL || cipher_changed)
        connection_close_all(peer, false);
    if (next->dialer != NULL)
        dialer_start(peer->dialer);
    if (peer->dialer != NULL)
        dialer_forgive(peer->dialer, peer->peers->config);
}

bool peers_configure(struct peers *peers, const struct config *config)
{
    struct successor successors[CONFIG_PEERS_MAX] = {0};
    struct routes *routes = plane_make_routes(config);
    bool cipher_changed = config->cipher != peers->config->cipher;
    size_t count = config->peer_count;
    bool ready = routes != NULL;

    for (size_t i = 0; ready && i < count; i++)
        ready = prepare(peers, config, &config->peers[i], &successors[i]);
    if (!ready) {
        abandon(successors, count);
        routes_free(routes);
        return false;
    }
    free_departed(peers, successors, count);
    switch_over(peers, config, successors, routes);
    for (size_t i = 0; i < count; i++)
        redial(&successors[i], cipher_changed);
    underlay_exempt_endpoints(peers);
    reach_review(peers);
    uv_timer_start(&peers->tick_timer, on_tick, 0, PEERS_TICK_MS);
    return true;
}
