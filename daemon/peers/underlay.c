#include "daemon/peers/underlay.h"

#include <stdlib.h>

#include "common/address.h"
#include "daemon/data/link.h"
#include "daemon/data/plane.h"
#include "daemon/host/lookup.h"
#include "daemon/peers/connection.h"
#include "daemon/peers/health.h"
#include "daemon/system/log.h"

#define LOOKUP_INTERVAL (2 * RE_SECOND)
#define LEAVE_INTERVAL (4 * RE_SECOND)

static struct in6_addr widened(const struct sockaddr_storage *address)
{
    return udp_route_between(address, address).local;
}

/* Leaves `underlay` as it is while there is no route. */
static void look_up(const struct peers *peers, const struct udp_route *route,
                    struct underlay *underlay)
{
    size_t headers = udp_route_overhead(route) - RE_ETHERNET_HEADER;
    struct lookup_flow flow = {
        .remote = udp_route_remote(route),
        .protocol = IPPROTO_UDP,
        .source_port = address_port(&peers->config->listen),
        .fwmark = peers->config->fwmark,
    };
    struct lookup_way way;

    if (lookup_route(peers->lookup, &flow, &way) != 0)
        return;
    underlay->ceiling = way.mtu - RE_MIN(way.mtu, headers);
    underlay->source = widened(&way.source);
}

size_t underlay_begin(struct peer *peer, const struct udp_route *route)
{
    peer->underlay = (struct underlay){0};
    look_up(peer->peers, route, &peer->underlay);
    return peer->underlay.ceiling;
}

static void refresh(struct peer *peer, const struct udp_route *route, re_time now)
{
    struct underlay *underlay = &peer->underlay;
    struct underlay before = *underlay;
    struct re_path *path = &peer->link->tx.sender->path;
    bool moved;

    underlay->due = now + LOOKUP_INTERVAL;
    look_up(peer->peers, route, underlay);
    moved = !IN6_IS_ADDR_UNSPECIFIED(&before.source) &&
            !IN6_ARE_ADDR_EQUAL(&before.source, &underlay->source);
    if (!moved && underlay->ceiling == before.ceiling)
        return;
    plane_pause(peer->peers->plane);
    if (underlay->ceiling != 0)
        peer->link->tx.ceiling = underlay->ceiling;
    link_review_limits(peer->link, now);
    if (moved) {
        underlay->abandoned = before.source;
        underlay->leave_due = now;
        re_path_probe(path);
    }
    plane_resume(peer->peers->plane);
}

static bool is_abandoned(const struct underlay *underlay, struct in6_addr source)
{
    return !IN6_IS_ADDR_UNSPECIFIED(&source) && IN6_ARE_ADDR_EQUAL(&source, &underlay->abandoned);
}

/*
 * If the new source brings no answer either, the peer's next datagram restores the old one. So the
 * two take turns until one works.
 */
static void leave_source(struct peer *peer, re_time now)
{
    struct link *link = peer->link;

    log_debug("peer %s: the route to it has moved to another address of this host",
              peer->config->name);
    peer->underlay.leave_due = now + LEAVE_INTERVAL;
    plane_pause(peer->peers->plane);
    link->tx.destination.route.local = in6addr_any;
    link_set_cut_off(link, false);
    re_sender_change_path(link->tx.sender);
    plane_resume(peer->peers->plane);
}

void underlay_review(struct peer *peer, const struct health *health, re_time now)
{
    struct underlay *underlay = &peer->underlay;
    struct channel *channel = peer->current != NULL ? peer->current->channel : NULL;
    bool stranded;

    if (!health->has_session)
        return;
    if (health->too_large || now >= underlay->due)
        refresh(peer, &health->route, now);
    stranded = channel != NULL && is_abandoned(underlay, widened(channel_local_address(channel)));

    /* An address that the peer has dialled may be the only one that passes its NAT. */
    if (!health->failing && !(stranded && channel_dialled(channel)))
        return;
    if (is_abandoned(underlay, health->route.local) && now >= underlay->leave_due)
        leave_source(peer, now);
    if (stranded && peer->dialer != NULL)
        connection_close_all(peer, false);
}

static size_t addresses_of(const struct peer *peer, const struct sockaddr_storage **addresses)
{
    return peer->dialer != NULL ? dialer_addresses(peer->dialer, addresses) : 0;
}

void underlay_exempt_endpoints(const struct peers *peers)
{
    const struct sockaddr_storage *addresses;
    struct re_prefix *prefixes;
    bool name_missing = false;
    size_t count = 0;

    for (size_t i = 0; i < peers->count; i++) {
        size_t found = addresses_of(peers->list[i], &addresses);

        name_missing |= found == 0 && device_needs_name(peers->list[i]->config);
        count += found;
    }
    prefixes = calloc(count + 1, sizeof *prefixes);
    if (prefixes == NULL)
        return;
    count = 0;
    for (size_t i = 0; i < peers->count; i++) {
        for (size_t j = addresses_of(peers->list[i], &addresses); j > 0; j--) {
            struct in6_addr address = widened(&addresses[j - 1]);

            prefixes[count].version = 6;
            memcpy(prefixes[count++].address, &address, sizeof address);
        }
    }
    device_set_endpoints(peers->device, prefixes, count, name_missing);
    free(prefixes);
}
