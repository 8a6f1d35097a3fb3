#include "daemon/peers/deputies.h"

#include <stdlib.h>
#include <xxhash.h>

#include "daemon/data/link.h"
#include "daemon/data/plane.h"

_Static_assert((int)CONFIG_VIA_MAX <= (int)RE_THROUGH_MAX, "all of `through` has a place");

struct site {
    struct site *next;
    char name[CONFIG_NAME_SIZE];
    bool in_use;
    struct re_trunk trunk;
};

/* The destination, its neighbours by key, and then the caches on the way, backwards. */
struct lineup {
    size_t count;
    struct peer *peers[RE_DEPUTIES];
    uint32_t hops[RE_DEPUTIES];
};

static bool is_in_other_site(const struct config *config, const struct config_peer *peer)
{
    return peer->site[0] != '\0' && !config_is_neighbour(config, peer);
}

bool deputies_concern(const struct config *config, const struct config_peer *peer)
{
    for (size_t i = 0; i < config->peer_count; i++)
        for (size_t j = 0; j < config->peers[i].through_count; j++)
            if (&config->peers[config->peers[i].through[j]] == peer)
                return true;
    return peer->through_count > 0 || is_in_other_site(config, peer);
}

static struct site *find_site(struct peers *peers, const char *name)
{
    struct site *site = peers->detours.sites;

    while (site != NULL && strcmp(site->name, name) != 0)
        site = site->next;
    if (site != NULL || (site = calloc(1, sizeof *site)) == NULL)
        return site;
    snprintf(site->name, sizeof site->name, "%s", name);
    re_trunk_init(&site->trunk);
    site->next = peers->detours.sites;
    peers->detours.sites = site;
    return site;
}

static void free_unused_sites(struct peers *peers)
{
    for (struct site **place = &peers->detours.sites; *place != NULL;) {
        struct site *site = *place;

        if (site->in_use) {
            site->in_use = false;
            place = &site->next;
        } else {
            *place = site->next;
            free(site);
        }
    }
}

static void line_up(struct lineup *lineup, struct peer *peer, size_t hops)
{
    for (size_t i = 0; i < lineup->count; i++)
        if (lineup->peers[i] == peer)
            return;
    lineup->hops[lineup->count] = (uint32_t)hops;
    lineup->peers[lineup->count++] = peer;
}

static void make_lineup(struct peer *destination, struct lineup *lineup)
{
    const struct config_peer *config = destination->config;
    const struct peers *peers = destination->peers;
    const struct site *site = destination->detours.site;

    lineup->count = 0;
    line_up(lineup, destination, config->through_count + 1);
    if (config_is_neighbour(peers->config, config))
        return;
    for (size_t i = 0, members = 0; site != NULL && i < peers->count && members < RE_SITE_MAX;
         i++) {
        if (peers->by_key[i]->detours.site != site)
            continue;
        line_up(lineup, peers->by_key[i], config->through_count + 1);
        members++;
    }
    for (size_t i = config->through_count; i-- > 0;)
        line_up(lineup, peers->list[config->through[i]], i + 1);
}

static struct re_deputy deputy_of(const struct peer *peer, uint32_t hops)
{
    const char *site = peer->config->site;
    uint64_t name = key_name(&peer->config->public_key);

    return (struct re_deputy){
        .owner = peer->owner,
        .region = *site != '\0' ? XXH3_64bits(site, strlen(site)) : name,
        .candidate = {name, hops},
    };
}

static bool has_lineup(const struct re_steering *steering, const struct lineup *lineup)
{
    for (size_t i = 0; i < RE_MIN(steering->count, lineup->count); i++) {
        const struct re_deputy *has = &steering->deputies[i];
        struct re_deputy wanted = deputy_of(lineup->peers[i], lineup->hops[i]);

        if (has->owner != wanted.owner || has->region != wanted.region ||
            has->candidate.name != wanted.candidate.name ||
            has->candidate.hops != wanted.candidate.hops)
            return false;
    }
    return steering->count == lineup->count;
}

static struct re_steering *steering_new(const struct lineup *lineup)
{
    struct re_steering *steering = lineup->count > 1 ? calloc(1, sizeof *steering) : NULL;

    if (steering == NULL)
        return NULL;
    steering->count = lineup->count;
    for (size_t i = 0; i < lineup->count; i++)
        steering->deputies[i] = deputy_of(lineup->peers[i], lineup->hops[i]);
    return steering;
}

static void set_up_link(const struct peer *peer)
{
    const struct peer_detours *detours = &peer->detours;

    if (peer->link != NULL)
        link_set_detours(peer->link, detours->in_rota,
                         detours->site != NULL ? &detours->site->trunk : NULL, detours->steering);
}

/* A list that has not changed is kept, and so flows stay on their ways. */
static void renew_steering(struct peer *peer)
{
    struct re_steering *old = peer->detours.steering;
    struct lineup lineup = {0};

    if (peer->detours.in_rota)
        make_lineup(peer, &lineup);
    if (old == NULL || !has_lineup(old, &lineup))
        peer->detours.steering = steering_new(&lineup);
    if (peer->detours.steering != NULL)
        peer->detours.steering->placement = peer->peers->config->placement;
    set_up_link(peer);
    if (old != peer->detours.steering)
        free(old);
}

void deputies_configure(struct peers *peers)
{
    for (size_t i = 0; i < peers->count; i++) {
        struct peer *peer = peers->list[i];
        struct peer_detours *detours = &peer->detours;

        detours->in_rota =
            deputies_concern(peers->config, peer->config) && plane_open_rota(peers->plane);
        detours->site = detours->in_rota && is_in_other_site(peers->config, peer->config)
                            ? find_site(peers, peer->config->site)
                            : NULL;
        if (detours->site != NULL)
            detours->site->in_use = true;
    }
    for (size_t i = 0; i < peers->count; i++)
        renew_steering(peers->list[i]);
    free_unused_sites(peers);
}

void deputies_dismiss(struct peer *peer)
{
    free(peer->detours.steering);
    peer->detours.steering = NULL;
}

static const struct peer *peer_at(const struct peer *destination, size_t place)
{
    return destination->peers->by_owner[destination->detours.steering->deputies[place].owner];
}

/* NULL if nothing keeps the deputy from serving. */
static const char *find_obstacle(const struct peer *destination, const struct peer *deputy)
{
    const struct mention *offer = mentions_find(&deputy->detours.offers, destination);

    if ((deputy->up && !deputy->detours.listed) ||
        (destination->up && !destination->detours.listed))
        return "too-old";
    if (!deputy->detours.present)
        return "down";
    if (!destination->up)
        return message_offer_states[OFFER_PEER_AWAY];
    if (mentions_find(&destination->detours.deputies, deputy) == NULL)
        return "not-named";
    if (offer == NULL)
        return message_offer_states[OFFER_UNWILLING];
    if (offer->state != OFFER_READY)
        return message_offer_states[offer->state];
    return deputy->detours.has_room && destination->detours.has_room ? NULL : "down";
}

void deputies_apply(struct peer *destination)
{
    struct re_steering *steering = destination->detours.steering;

    set_up_link(destination);
    for (size_t i = 0; steering != NULL && i < steering->count; i++) {
        const struct peer *peer = peer_at(destination, i);
        struct re_deputy *deputy = &steering->deputies[i];

        deputy->candidate.room = peer->detours.room;
        deputy->offered = i != RE_DIRECT && find_obstacle(destination, peer) == NULL;
        deputy->rate =
            deputy->offered ? mentions_find(&peer->detours.offers, destination)->rate : 0;
    }
}

static const char *state_of(const struct peer *destination, size_t place, re_time now)
{
    const struct re_steering *steering = destination->detours.steering;
    const char *obstacle = find_obstacle(destination, peer_at(destination, place));

    if (obstacle != NULL)
        return obstacle;
    if (!steering->deputies[place].offered)
        return "down"; /* until the next tick */
    return re_steering_passes_over(steering, place, now) ? "slow" : "ready";
}

struct deputy_figures *deputies_copy(const struct peer *destination, re_time now)
{
    const struct re_steering *steering = destination->detours.steering;
    struct deputy_figures *figures =
        steering != NULL ? calloc(steering->count, sizeof *figures) : NULL;

    for (size_t i = RE_DIRECT + 1; figures != NULL && i < steering->count; i++)
        figures[i - 1] = (struct deputy_figures){peer_at(destination, i)->config->name,
                                                 state_of(destination, i, now),
                                                 steering->deputies[i].plain_bytes};
    return figures;
}

json_t *deputies_report(const struct deputy_figures *figures)
{
    json_t *list = json_array();

    for (; figures != NULL && figures->name != NULL; figures++)
        json_array_append_new(list, json_pack("{s:s, s:s, s:I}", "name", figures->name, "state",
                                              figures->state, "plain_bytes",
                                              (json_int_t)figures->plain_bytes));
    return list;
}
