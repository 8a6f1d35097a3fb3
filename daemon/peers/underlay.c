#include "daemon/peers/underlay.h"

#include <stdlib.h>

#include "common/address.h"
#include "daemon/data/plane.h"
#include "daemon/host/lookup.h"
#include "daemon/peers/connection.h"
#include "daemon/peers/health.h"
#include "daemon/system/log.h"

#define LOOKUP_INTERVAL (2 * RE_SECOND)
#define SUSPICION (3 * RE_ROUND_TRIP_MAX)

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
        re_path_set_ceiling(path, underlay->ceiling);
    if (moved) {
        underlay->abandoned = before.source;
        underlay->suspect_until = now + SUSPICION;
        re_path_probe(path);
    }
    plane_resume(peer->peers->plane);
}

static bool connection_is_stranded(const struct peer *peer)
{
    struct in6_addr local;

    if (peer->current == NULL)
        return false;
    local = widened(channel_local_address(peer->current->channel));
    return IN6_ARE_ADDR_EQUAL(&local, &peer->underlay.abandoned);
}

static void leave_abandoned_source(struct peer *peer)
{
    struct link *link = peer->link;
    struct udp_route *route = &link->tx.destination.route;

    log_debug("peer %s: the route to it has moved to another address of this host",
              peer->config->name);
    peer->underlay.suspect_until = 0;
    plane_pause(peer->peers->plane);
    if (IN6_ARE_ADDR_EQUAL(&route->local, &peer->underlay.abandoned)) {
        route->local = in6addr_any;
        link->rx.cut_off = false;
        re_path_restart(&link->tx.sender->path, link->tx.sender->path.ceiling);
    }
    plane_resume(peer->peers->plane);
    if (peer->dialer != NULL && connection_is_stranded(peer))
        connection_close_all(peer, false);
}

void underlay_review(struct peer *peer, const struct health *health, re_time now)
{
    if (!health->has_session)
        return;
    if (health->too_large || now >= peer->underlay.due)
        refresh(peer, &health->route, now);
    /* An address that the peer has dialled may be the only one that passes its NAT. */
    if (now < peer->underlay.suspect_until &&
        (health->failing ||
         (connection_is_stranded(peer) && channel_dialled(peer->current->channel))))
        leave_abandoned_source(peer);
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
