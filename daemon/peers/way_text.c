#include "daemon/peers/way_text.h"

#include "common/address.h"
#include "daemon/peers/connection.h"

static const char *relay_name(const struct peer *peer)
{
    return relays_in_use(peer) != NULL ? relays_in_use(peer)->config->name : NULL;
}

void way_describe(const struct peer *peer, const struct udp_route *route, char text[WAY_TEXT_SIZE])
{
    struct sockaddr_storage remote = udp_route_remote(route);
    char address[ADDRESS_TEXT_SIZE];

    address_format(&remote, address);
    if (relay_name(peer) != NULL)
        snprintf(text, WAY_TEXT_SIZE, "through %s", relay_name(peer));
    else
        snprintf(text, WAY_TEXT_SIZE, "at %s%s", address,
                 peer->link != NULL && peer->link->ways.current == RE_WAY_TCP ? " over TCP" : "");
}

static const char *why_not_udp(const struct peer *peer)
{
    if (peer->link->ways.current == RE_WAY_TCP ||
        (connection_for_ways(peer) != NULL && connection_answers(peer)))
        return "udp-blocked";
    return peer->way.has_address ? "no-answer" : "no-address";
}

json_t *way_report(const struct peer *peer, bool has_session)
{
    static const char *const kinds[] = {"udp", "tcp", "relay"};
    const struct connection *control = connection_in_use(peer);
    size_t way = has_session ? peer->link->ways.current : RE_WAY_UDP;

    /* clang-format off */
    return json_pack(
        "{s:s?, s:s?, s:s?, s:s?, s:I, s:o}",
        "kind", has_session ? kinds[RE_MIN(way, RE_WAY_RELAY)] : NULL,
        "relay", has_session ? relay_name(peer) : NULL,
        "why", way != RE_WAY_UDP ? why_not_udp(peer) : NULL,
        "control_relay", control != NULL && connection_is_relayed(control) ? control->relay : NULL,
        "changes", (json_int_t)peer->way.changes,
        "relays", relays_report(peer));
    /* clang-format on */
}
