/* What must hold of a site at all times, and at its end. */
#include "libre/base/util.h"
#include "tests/sim/require.h"
#include "tests/sim/site.h"

enum {
    ROUND_TRIPS = 4, /* beside the time for passing a deputy over, on a long line */
};

/* Something will serve the rota again. A keepalive is no such thing. */
static bool will_serve(const struct link *link)
{
    const struct re_sender *sender = link->sender;

    return link->touched || (sender->serve_due != RE_NEVER && link->due <= sender->serve_due) ||
           sender->courier.transit.flying > 0 || sender->recaller.floor < sender->recaller.next;
}

static void check_origin(const struct site *site, size_t origin)
{
    const struct host *host = &site->world->hosts[origin];
    bool waits = false, served = false;
    size_t load = 0;

    for (size_t i = 0; i < host->link_count; i++) {
        const struct re_sender *sender = host->links[i]->sender;

        if (sender->rota == NULL)
            continue;
        require(sender->courier.trunk_load <= sender->courier.transit.flying,
                "a trunk counts only what is on its way");
        load += sender->courier.trunk_load;
        waits |= sender->queue.bytes > 0;
        served |= will_serve(host->links[i]);
    }
    require(load == site->hosts[origin].trunk.load, "a trunk's load is that of its links");
    require(!waits || served, "no lane stays parked without a deadline that would serve it");
}

/* It counts from the first frame that the deputy was sent in vain. */
static void check_passing_over(struct site_peer *peer, re_time now)
{
    const struct link *link = peer->link;
    bool entrusted = link->tx.entrusted_bytes > peer->entrusted_bytes;

    peer->entrusted_bytes = link->tx.entrusted_bytes;
    if (!link->reverse->host->frozen)
        peer->entrusted_since = 0;
    else if (entrusted && peer->entrusted_since == 0)
        peer->entrusted_since = now;
    else if (entrusted)
        require(now <= peer->entrusted_since + SITE_PASSING_OVER +
                           ROUND_TRIPS * re_sender_round_trip(link->sender),
                "a deputy that has stopped is passed over within 2 s, and for good");
}

void site_check(struct site *site)
{
    for (size_t origin = 0; origin < site->setup.origins; origin++) {
        check_origin(site, origin);
        for (size_t i = site->setup.origins; i < site_host_count(site); i++)
            check_passing_over(&site->hosts[origin].peers[i], site->world->now);
    }
}

/* A bundle of acks is stored too. */
static bool has_own_frames(const struct site *site, const struct link *link)
{
    for (const struct site_flow *entry = site->flows; entry < site->flows + SITE_FLOWS; entry++)
        if (entry->flow != NULL &&
            (entry->flow->forth.link == link || entry->flow->back.link == link))
            return true;
    return false;
}

void site_check_rest(const struct site *site)
{
    const struct world *world = site->world;

    for (size_t origin = 0; origin < site->setup.origins; origin++) {
        require(site->hosts[origin].trunk.load == 0, "a trunk's load returns to 0");
        require(re_list_is_empty(&site->hosts[origin].rota->waiting), "a rota at rest is empty");
    }
    for (const struct link *link = world->links; link < world->links + world->link_count; link++)
        if (!site_is_origin(site, site_number(site, link->host)) && !has_own_frames(site, link))
            require(link->reverse->receiver->decoder.mirror.opened == 0,
                    "what is passed on is not stored again");
}

/* The destination is not made to wait for such a one. */
static bool has_given_up_a_deputy(const struct re_steering *steering)
{
    for (size_t i = RE_DIRECT + 1; steering != NULL && i < steering->count; i++)
        if (steering->deputies[i].barred_until != 0)
            return true;
    return false;
}

bool site_was_lossless(const struct site *site)
{
    const struct world *world = site->world;
    uint64_t losses = site->bottlenecks[0].counts.drops + site->bottlenecks[1].counts.drops;

    for (const struct link *link = world->links; link < world->links + world->link_count; link++)
        losses += link->tx.shed_frames + has_given_up_a_deputy(link->sender->steering);
    return losses == 0;
}
