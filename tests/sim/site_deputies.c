/* What daemon/peers/ does for detours: it lines deputies up, and tells offers and rooms. */
#include "libre/base/util.h"
#include "tests/sim/require.h"
#include "tests/sim/site.h"

enum {
    SITE_REGION = WORLD_HOSTS + 1,
    GREETING_TRIPS = 6, /* one way each, from a start until all three hosts have spoken */
};

#define BACKLOG_DELAY (100 * RE_MILLISECOND)
#define BACKLOG_TIME (700 * RE_MILLISECOND)
#define RATE_MEMORY (30 * RE_SECOND)

static uint64_t size_of(const struct host *host)
{
    return (uint64_t)host->pool.count * RE_PAGE_SIZE + host->setup.depot.store_size;
}

/* The senders that were in the old rota are gone. */
void site_start_host(struct site *site, size_t number)
{
    struct site_host *host = &site->hosts[number];

    re_rota_free(host->rota);
    host->rota = NULL;
    if (site_is_origin(site, number)) {
        host->rota = re_rota_new(size_of(&site->world->hosts[number]), chance_next(&site->chance));
        require(host->rota != NULL, "there is memory");
    }
    re_trunk_init(&host->trunk);
    host->turnover = (struct re_turnover){0};
    host->started = site->world->now;
    for (struct site_peer *peer = host->peers; peer < host->peers + WORLD_HOSTS; peer++) {
        free(peer->steering);
        *peer = (struct site_peer){.site = site, .link = peer->link};
    }
}

static bool is_in_site(const struct site *site, size_t host)
{
    return !site->setup.siteless && site_is_member(site, host) &&
           site->hosts[host].trouble != TROUBLE_ABSENCE;
}

static void line_up(const struct site *site, size_t origin, size_t host, size_t hops,
                    struct re_steering *steering)
{
    steering->deputies[steering->count++] = (struct re_deputy){
        .owner = site->hosts[origin].peers[host].link->sender->recaller.depot.owner,
        .region = is_in_site(site, host) ? SITE_REGION : host,
        .candidate = {host, (uint32_t)hops},
    };
}

/* A host's name is its number. Returns NULL if the destination has no deputies. */
static struct re_steering *make_steering(const struct site *site, size_t origin, size_t destination)
{
    struct re_steering *steering = calloc(1, sizeof *steering);
    size_t first_cache = site->setup.origins + site->setup.members;

    require(steering != NULL, "there is memory");
    steering->placement = site->setup.placement;
    line_up(site, origin, destination, site->setup.caches + 1, steering);
    for (size_t i = 0; i < first_cache && is_in_site(site, destination); i++)
        if (i != destination && is_in_site(site, i))
            line_up(site, origin, i, site->setup.caches + 1, steering);
    for (size_t i = site->setup.caches; i-- > 0;)
        if (site->hosts[first_cache + i].trouble != TROUBLE_ABSENCE)
            line_up(site, origin, first_cache + i, i + 1, steering);
    if (steering->count > 1)
        return steering;
    free(steering);
    return NULL;
}

static bool have_one_lineup(const struct re_steering *one, const struct re_steering *other)
{
    if (one == NULL || other == NULL || one->count != other->count)
        return false;
    for (size_t i = 0; i < one->count; i++)
        if (one->deputies[i].owner != other->deputies[i].owner ||
            one->deputies[i].region != other->deputies[i].region)
            return false;
    return true;
}

static void configure_link(struct site *site, size_t origin, size_t number)
{
    struct site_host *host = &site->hosts[origin];
    struct site_peer *peer = &host->peers[number];
    struct re_sender *sender = peer->link->sender;
    struct re_steering *spare =
        site_is_member(site, number) ? make_steering(site, origin, number) : NULL;

    if (!have_one_lineup(spare, peer->steering)) {
        struct re_steering *old = peer->steering;

        peer->steering = spare;
        spare = old;
    }
    re_sender_join(sender, host->rota);
    re_courier_share(&sender->courier, is_in_site(site, number) ? &host->trunk : NULL);
    if (sender->steering != peer->steering)
        re_sender_steer(sender, peer->steering);
    free(spare);
    require(re_receiver_expect_detours(peer->link->reverse->receiver, site_is_member(site, number)),
            "there is memory");
}

static struct re_usage usage_of(const struct link *link)
{
    const struct re_mirror *mirror = &link->receiver->decoder.mirror;

    return (struct re_usage){
        .stored = mirror->opened * RE_PAGE_SIZE,
        .saved = link->rx.history_saved_bytes + link->rx.summary_saved_bytes +
                 link->rx.recall_saved_bytes,
        .evicted = mirror->evicted * RE_PAGE_SIZE,
        .evicted_in_use =
            link->host->depot.store == NULL ? mirror->evicted_in_use * RE_PAGE_SIZE : 0,
    };
}

/* A link's counters begin anew when its peer restarts. */
static void observe_usage(struct site_host *host, struct site_peer *peer, re_time now)
{
    struct re_usage before = peer->usage;
    struct re_usage after = usage_of(peer->link);
    struct re_usage change = {
        after.stored - before.stored, after.saved - RE_MIN(after.saved, before.saved),
        after.evicted - before.evicted, after.evicted_in_use - before.evicted_in_use};

    peer->usage = after;
    re_turnover_add(&peer->turnover, &change, now);
    re_turnover_add(&host->turnover, &change, now);
}

static uint64_t onward_rate(struct site_peer *peer, re_time now)
{
    const struct link *link = peer->link;
    const struct re_queue *queue = &link->sender->queue;
    re_time least = link->sender->courier.pacer.window.gauge.least;
    struct site_backlog before = peer->backlog;
    struct site_backlog present = {now, link->tx.passed_bytes, link->line.bytes};

    if (re_queue_standing(queue, now) < BACKLOG_DELAY + 2 * least) {
        present.passed_bytes = queue->bytes == 0 ? present.passed_bytes : before.passed_bytes;
        before = peer->backlog = present;
    }
    if (now < before.began + BACKLOG_TIME || present.passed_bytes == before.passed_bytes)
        return now < peer->rate_until ? peer->offer.rate : 0;
    peer->backlog = present;
    peer->rate_until = now + RATE_MEMORY;
    return RE_MAX((present.wire_bytes - before.wire_bytes) * RE_SECOND / (now - before.began), 1);
}

static void make_offer(struct site_peer *peer, re_time now)
{
    const struct re_sender *sender = peer->link->sender;
    bool ready = sender->path.unanswered <= 1 && !re_courier_is_mute(&sender->courier, now);
    uint64_t rate = ready ? onward_rate(peer, now) : 0;
    bool is_news = ready != peer->offer.ready || (rate == 0) != (peer->offer.rate == 0);

    peer->offer = (struct site_offer){is_news ? now : peer->offer.said, ready, rate};
}

static void hear_deputy(struct site *site, size_t origin, size_t destination,
                        struct re_deputy *deputy)
{
    size_t number = (size_t)deputy->candidate.name;
    const struct site_host *host = &site->hosts[number];
    const struct site_offer *offer = &host->peers[destination].offer;
    re_time delay = host->peers[origin].link->line.delay;
    re_time started = RE_MAX(host->started,
                             RE_MAX(site->hosts[origin].started, site->hosts[destination].started));
    re_time now = site->world->now;

    deputy->candidate.room = re_turnover_room(&host->turnover, &host->peers[origin].turnover,
                                              size_of(&site->world->hosts[number]));
    if (number == destination || now < started + WORLD_ROUND + GREETING_TRIPS * delay) {
        deputy->offered = false;
    } else if (now > offer->said + delay) {
        deputy->offered = offer->ready;
        deputy->rate = offer->rate;
    }
}

static void hear_deputies(struct site *site, size_t origin)
{
    for (size_t destination = 0; destination < site_host_count(site); destination++) {
        struct re_steering *steering = site->hosts[origin].peers[destination].steering;

        for (size_t i = 0; steering != NULL && i < steering->count; i++)
            hear_deputy(site, origin, destination, &steering->deputies[i]);
    }
}

void site_configure(struct site *site)
{
    for (size_t origin = 0; origin < site->setup.origins; origin++) {
        for (size_t i = site->setup.origins; i < site_host_count(site); i++)
            configure_link(site, origin, i);
        hear_deputies(site, origin);
    }
}

void site_tick(struct site *site)
{
    for (size_t number = site->setup.origins; number < site_host_count(site); number++) {
        struct site_host *host = &site->hosts[number];

        for (size_t i = 0; i < site_host_count(site) && !site->world->hosts[number].frozen; i++)
            if (site_is_origin(site, i))
                observe_usage(host, &host->peers[i], site->world->now);
            else if (site_is_member(site, i) && i != number)
                make_offer(&host->peers[i], site->world->now);
    }
    for (size_t origin = 0; origin < site->setup.origins; origin++)
        hear_deputies(site, origin);
}
