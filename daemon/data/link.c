#include "daemon/data/link.h"

#include <openssl/rand.h>
#include <stdlib.h>

#include "daemon/data/departure.h"
#include "daemon/data/errands.h"
#include "daemon/data/inbound.h"
#include "daemon/data/worker.h"
#include "daemon/system/clock.h"

enum {
    RELAY_MARGIN = 16, /* one part in so many */
};

static size_t free_slot(const struct plane *plane)
{
    size_t slot = 0;

    while (slot < plane->slot_end && plane->by_slot[slot] != NULL)
        slot++;
    return slot;
}

struct link *link_new(struct plane *plane, size_t position, uint16_t owner,
                      struct re_catalog *catalog, size_t lane, bool in_rota)
{
    struct link *link = aligned_alloc(CACHE_LINE_SIZE, sizeof *link);
    size_t slot = free_slot(plane);

    if (link == NULL)
        return NULL;
    *link =
        (struct link){.plane = plane, .slot = (uint16_t)slot, .owner = owner, .era = ++plane->eras};
    link->tx.worker = plane->workers[in_rota ? 0 : slot % plane->sender_count];
    link->tx.sealer.counters = &link->tx.counters;
    link->rx.worker = plane->workers[plane->worker_count - 1 - lane % plane->socket_count];
    link->rx.opener.counters = &link->rx.counters;
    link->rx.receiver = re_receiver_new(&(struct re_receiver_setup){
        .catalog = catalog,
        .shared = plane->config->peers[position].share_group[0] != '\0',
        .workspace = link->rx.worker->workspace,
        .counters = &link->rx.counters,
        .sinks = inbound_sinks(link),
        .ethernet = plane->config->mode == CONFIG_TAP,
        .depot = errands_depot(link),
    });
    if (link->rx.receiver == NULL ||
        RAND_bytes((uint8_t *)&link->session_serial, sizeof link->session_serial) != 1) {
        re_receiver_free(link->rx.receiver);
        free(link);
        return NULL;
    }
    plane->by_slot[slot] = plane->by_owner[owner] = link;
    plane->slot_end = RE_MAX(plane->slot_end, slot + 1);
    link_configure(link, position);
    return link;
}

static void stop_relaying_by(const struct link *relay)
{
    const struct plane *plane = relay->plane;

    for (size_t slot = 0; slot < plane->slot_end; slot++)
        for (size_t i = 0; plane->by_slot[slot] != NULL && i < RE_RELAYS_MAX; i++)
            if (plane->by_slot[slot]->relays[i].link == relay)
                plane->by_slot[slot]->relays[i].link = NULL;
}

void link_free(struct link *link)
{
    struct plane *plane;

    if (link == NULL)
        return;
    plane = link->plane;
    link_flush(link);
    re_receiver_free(link->rx.receiver);
    if (plane->by_position[link->position] == link)
        plane->by_position[link->position] = NULL;
    plane->by_slot[link->slot] = plane->by_owner[link->owner] = NULL;
    stop_relaying_by(link);
    while (plane->slot_end > 0 && plane->by_slot[plane->slot_end - 1] == NULL)
        plane->slot_end--;
    free(link);
}

static void configure_sender(struct link *link)
{
    const struct config *config = link->plane->config;
    struct re_sender *sender = link->tx.sender;

    re_sender_configure(sender, &config->codec);
    sender->path.keepalive = config->keepalive_ms * RE_MILLISECOND;
    sender->batch.time = config->batch_ms * RE_MILLISECOND;
    sender->inherits_dscp = config->dscp == CONFIG_DSCP_INHERIT;
    sender->courier.pacer.ceiling = link->tx.turnstile.ceiling;
}

void link_configure(struct link *link, size_t position)
{
    const struct config *config = link->plane->config;

    link->name = config->peers[position].name;
    link->detours.name = key_name(&config->peers[position].public_key);
    link->position = (uint16_t)position;
    link->plane->by_position[position] = link;
    link->tx.sealer.rekey_interval = config->rekey_interval_ms * RE_MILLISECOND;
    re_flows_review(&link->rx.intake.flows, &config->codec);
    link->tx.turnstile.ceiling = config->peers[position].bandwidth;
    if (link->tx.sender != NULL)
        configure_sender(link);
}

static void apply_detours(struct link *link)
{
    const struct link_detours *detours = &link->detours;
    struct re_sender *sender = link->tx.sender;

    re_sender_join(sender, detours->in_rota ? link->plane->rota : NULL);
    re_courier_share(&sender->courier, detours->trunk);
    if (sender->steering != detours->steering)
        re_sender_steer(sender, detours->steering);
}

void link_set_detours(struct link *link, bool in_rota, struct re_trunk *trunk,
                      struct re_steering *steering)
{
    link->detours.in_rota = in_rota;
    link->detours.trunk = trunk;
    link->detours.steering = steering;
    if (link->tx.sender != NULL)
        apply_detours(link);
}

void link_end_sessions(struct link *link)
{
    if (link->tx.sender != NULL)
        re_sender_abandon(link->tx.sender);
    link_set_stream(link, -1);
    re_sealer_stop(&link->tx.sealer);
    re_receiver_abandon(link->rx.receiver);
    re_opener_clear(&link->rx.opener);
    macs_forget_port(link->plane->macs, link->slot);
    link->era = ++link->plane->eras;
}

void link_set_cut_off(struct link *link, bool cut_off)
{
    if (cut_off && !link->rx.cut_off)
        macs_forget_port(link->plane->macs, link->slot);
    link->rx.cut_off = cut_off;
}

static void drop_sender(struct link *link)
{
    link_end_sessions(link);
    re_sender_free(link->tx.sender);
    link->tx.sender = NULL;
}

void link_flush(struct link *link)
{
    drop_sender(link);
    re_mirror_clear(link_mirror(link));
}

bool link_restart(struct link *link)
{
    struct re_sender_setup setup = {
        .pool = &link->plane->pool,
        .workspace = link->tx.worker->workspace,
        .settings = &link->plane->config->codec,
        .counters = &link->tx.counters,
        .unsaved = &link->tx.unsaved,
        .output = departure_output(link),
        .keepalive = link->plane->config->keepalive_ms * RE_MILLISECOND,
        .paced = true,
        .depot = errands_depot(link),
    };

    drop_sender(link);
    re_receiver_restart(link->rx.receiver);
    if (RAND_bytes((uint8_t *)&setup.seed, sizeof setup.seed) == 1)
        link->tx.sender = re_sender_new(&setup);
    if (link->tx.sender == NULL)
        return false;
    configure_sender(link);
    apply_detours(link);
    return true;
}

bool link_accept_session(struct link *link, struct re_secrets *secrets, bool receipts, bool brief)
{
    uint32_t socket = (uint32_t)(link->rx.worker->socket - link->plane->sockets);

    secrets->session = socket << SESSION_SOCKET_SHIFT | (uint32_t)link->slot << SESSION_SLOT_SHIFT |
                       ++link->session_serial % (1 << SESSION_SLOT_SHIFT);
    link->rx.receiver->receipts = receipts;
    link->rx.receiver->brief = receipts && brief;
    return re_opener_add(&link->rx.opener, secrets);
}

static const struct link_relay *relay_in_use(const struct link *link)
{
    size_t way = link->ways.current;

    return way >= RE_WAY_RELAY && link->relays[way - RE_WAY_RELAY].link != NULL
               ? &link->relays[way - RE_WAY_RELAY]
               : NULL;
}

/* 0 if it is unknown. Over TCP any size passes, and larger ones would gain little. */
static size_t direct_ceiling(const struct link *link)
{
    return link->ways.current == RE_WAY_UDP ? link->tx.ceiling : RE_DATAGRAM_USUAL;
}

/* Of two rates, where 0 stands for no limit. */
static uint64_t lower_rate(uint64_t one, uint64_t other)
{
    return one != 0 && other != 0 ? RE_MIN(one, other) : RE_MAX(one, other);
}

/*
 * A relay drops what exceeds its `bandwidth`, whatever the flow; here frames can wait their turn.
 * The margin is for longer headers on its second hop, and for others that send a little.
 */
static uint64_t rate_through(const struct link_relay *relay)
{
    return lower_rate(relay->link->tx.turnstile.ceiling,
                      relay->bandwidth - relay->bandwidth / RELAY_MARGIN);
}

void link_review_limits(struct link *link, re_time now)
{
    const struct link_relay *relay = relay_in_use(link);
    struct re_sender *sender = link->tx.sender;
    size_t size = RE_MIN(direct_ceiling(relay != NULL ? relay->link : link), RE_DATAGRAM_MAX);

    if (size > sender->path.wrapping)
        re_path_set_ceiling(&sender->path, size - sender->path.wrapping);
    sender->courier.pacer.ceiling = lower_rate(re_turnstile_remainder(&link->tx.turnstile, now),
                                               relay != NULL ? rate_through(relay) : 0);
}

void link_take_way(struct link *link)
{
    re_sender_change_way(link->tx.sender, link->ways.current);
    link_review_limits(link, clock_now());
}

void link_count_stream(struct link *link)
{
    struct tcp_traffic overhead;

    if (link->stream == NULL)
        return;
    overhead = stream_take_overhead(link->stream);
    link->tx.counters.wire_bytes += overhead.sent_bytes;
    link->rx.counters.wire_bytes += overhead.received_bytes;
}

void link_set_stream(struct link *link, int descriptor)
{
    link_count_stream(link);
    stream_close(link->stream);
    link->stream = descriptor >= 0 ? worker_open_stream(link, descriptor) : NULL;
    if (link->tx.sender != NULL)
        link->tx.sender->courier.backed_up = false;
}

/* A route that is known to work beats the guess, whose port a NAT may have changed. */
static void guess_anew(struct link *link, const struct udp_route *guess)
{
    bool heard = link->rx.opener.used_serial == link->rx.opener.serial &&
                 udp_route_is_set(&link->rx.heard_from);

    link->tx.destination.route = heard ? link->rx.heard_from : *guess;
    link->rx.heard_from = (struct udp_route){0};
}

bool link_start_session(struct link *link, const struct re_secrets *secrets,
                        const struct udp_route *guess)
{
    struct destination *destination = &link->tx.destination;
    bool works = departure_is_ready(link) && !re_path_is_silent(&link->tx.sender->path);
    bool moves = guess != NULL && !IN6_ARE_ADDR_EQUAL(&destination->route.remote.sin6_addr,
                                                      &guess->remote.sin6_addr);

    re_sender_end_session(link->tx.sender, clock_now());
    if (!works)
        link->ways = (struct re_ways){0};
    if (!works || moves)
        guess_anew(link, guess != NULL ? guess : &(struct udp_route){0});
    if (!works || (moves && link->ways.current == RE_WAY_UDP))
        link_take_way(link);
    destination->gso = link->plane->config->udp_gso;
    re_courier_expect(&link->tx.sender->courier, link->rx.receiver->receipts);
    re_path_probe(&link->tx.sender->path);
    return re_sealer_start(&link->tx.sealer, secrets, clock_now());
}

struct re_mirror *link_mirror(const struct link *link)
{
    return &link->rx.receiver->decoder.mirror;
}
