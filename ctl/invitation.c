#include "ctl/invitation.h"

#include <ifaddrs.h>
#include <net/if.h>
#include <netinet/in.h>
#include <string.h>
#include <unistd.h>

#include <linux/in6.h> /* after the C library's, whose definitions it then leaves alone */

#include "common/address.h"
#include "common/option.h"

/* Reserved addresses (RFC 7600, RFC 9637), to which nothing but a default route leads. */
#define ELSEWHERE_IPV4 "192.0.0.8:9"
#define ELSEWHERE_IPV6 "[3fff::8]:9"

static void guess_name(char name[CONFIG_NAME_SIZE])
{
    char host[CONFIG_HOST_SIZE] = "";
    struct error ignored;

    gethostname(host, sizeof host - 1);
    host[strcspn(host, ".")] = '\0';
    if (!config_peer_name(host, name, &ignored))
        snprintf(name, CONFIG_NAME_SIZE, "peer");
}

static bool is_specific(const struct sockaddr *address)
{
    const struct in6_addr *six = &((const struct sockaddr_in6 *)address)->sin6_addr;

    if (address->sa_family == AF_INET)
        return ((const struct sockaddr_in *)address)->sin_addr.s_addr != INADDR_ANY;
    return address->sa_family == AF_INET6 && !IN6_IS_ADDR_UNSPECIFIED(six) &&
           !IN6_IS_ADDR_LINKLOCAL(six);
}

static bool is_loopback(const struct sockaddr_storage *address)
{
    if (address->ss_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(&((const struct sockaddr_in6 *)address)->sin6_addr);
    return ntohl(((const struct sockaddr_in *)address)->sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

/*
 * The address that this host would send from. Connecting a UDP socket chooses one and sends
 * nothing. A temporary IPv6 address would be gone within days.
 */
static bool find_source_towards(const char *destination, struct sockaddr_storage *source)
{
    const int lasting = IPV6_PREFER_SRC_PUBLIC;
    struct sockaddr_storage remote;
    socklen_t size = sizeof *source;

    if (!address_parse(destination, "", &remote))
        return false;

    int fd = socket(remote.ss_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return false;
    if (remote.ss_family == AF_INET6)
        setsockopt(fd, IPPROTO_IPV6, IPV6_ADDR_PREFERENCES, &lasting, sizeof lasting);

    bool found = connect(fd, (const struct sockaddr *)&remote, sizeof remote) == 0 &&
                 getsockname(fd, (struct sockaddr *)source, &size) == 0;

    close(fd);
    return found && is_specific((const struct sockaddr *)source) && !is_loopback(source);
}

/* The first address of a running device. The kernel lists IPv4 before IPv6. */
static bool find_first_address(bool with_ipv6, struct sockaddr_storage *address)
{
    struct ifaddrs *list;
    bool found = false;

    if (getifaddrs(&list) != 0)
        return false;
    for (const struct ifaddrs *at = list; at && !found; at = at->ifa_next) {
        bool four = at->ifa_addr && at->ifa_addr->sa_family == AF_INET;

        found = at->ifa_addr && (four || with_ipv6) && is_specific(at->ifa_addr) &&
                (at->ifa_flags & (IFF_RUNNING | IFF_LOOPBACK)) == IFF_RUNNING;
        if (found)
            memcpy(address, at->ifa_addr,
                   four ? sizeof(struct sockaddr_in) : sizeof(struct sockaddr_in6));
    }
    freeifaddrs(list);
    return found;
}

static bool find_own_address(const struct sockaddr_storage *listen,
                             struct sockaddr_storage *address)
{
    bool with_ipv6 = listen->ss_family == AF_INET6;

    *address = *listen;
    return is_specific((const struct sockaddr *)listen) ||
           find_source_towards(ELSEWHERE_IPV4, address) ||
           (with_ipv6 && find_source_towards(ELSEWHERE_IPV6, address)) ||
           find_first_address(with_ipv6, address);
}

static void guess_endpoint(struct config_endpoint *endpoint, const struct config *config)
{
    struct sockaddr_storage address;
    char text[ADDRESS_TEXT_SIZE];

    if (!find_own_address(&config->listen, &address))
        return;
    address_format(&address, text);
    *strrchr(text, ':') = '\0';
    address_split(text, endpoint->host, sizeof endpoint->host, &endpoint->port);
}

static bool set_if_given(struct config_peer *peer, const char *key, const char *value,
                         struct error *error)
{
    return !value || option_parse(option_find(option_peer_keys, key), value, peer, error);
}

bool invitation_read(struct invitation *invitation, const struct invitation_request *request,
                     struct error *error)
{
    struct config_peer *peer = &invitation->peer;
    struct config_endpoint *endpoint = &peer->endpoint;

    *invitation = (struct invitation){0};
    if (!request->peer_name)
        guess_name(peer->name);
    else if (!config_peer_name(request->peer_name, peer->name, error))
        return false;
    if (!set_if_given(peer, "endpoint", request->endpoint, error) ||
        !set_if_given(peer, "via", request->via, error) ||
        !set_if_given(peer, "share-group", request->share_group, error) ||
        !set_if_given(peer, "site", request->site, error) ||
        !set_if_given(peer, "through", request->through, error))
        return false;
    if (config_names_have(&peer->via_names, peer->name))
        return error_set(error, "via = %s: that is this host, which cannot be its own relay",
                         peer->name);
    if (config_names_have(&peer->through_names, peer->name))
        return error_set(error, "through = %s: that is this host, which cannot be its own cache",
                         peer->name);
    invitation->takes_site = !request->site;
    invitation->takes_through = !request->through;
    invitation->guesses_endpoint = !request->endpoint && peer->via_names.count == 0;

    /* Again, because a missing port here means the one that we listen on. */
    endpoint->port = 0;
    return !endpoint->host[0] ||
           address_split(request->endpoint, endpoint->host, sizeof endpoint->host, &endpoint->port);
}

void invitation_complete(struct invitation *invitation, const struct config *config,
                         const struct public_key *key)
{
    struct config_endpoint *endpoint = &invitation->peer.endpoint;

    invitation->peer.public_key = *key;
    if (invitation->takes_site)
        memcpy(invitation->peer.site, config->site, sizeof config->site);
    if (invitation->takes_through)
        invitation->peer.through_names = config->own_through_names;
    if (invitation->guesses_endpoint)
        guess_endpoint(endpoint, config);
    if (endpoint->host[0] && endpoint->port == 0)
        endpoint->port = address_port(&config->listen);
}

static void print_addresses(const struct config *config, const char *first, const char *between,
                            FILE *out)
{
    for (size_t i = 0; i < config->addresses.count; i++) {
        struct re_prefix host = config->addresses.items[i];
        char text[ADDRESS_TEXT_SIZE];

        host.length = host.version == 4 ? 32 : 128;
        prefix_format(&host, text);
        fprintf(out, "%s%s", i ? between : first, text);
    }
}

void invitation_print(const struct invitation *invitation, const struct config *config, FILE *out)
{
    const struct config_peer *peer = &invitation->peer;
    const struct config_endpoint *endpoint = &peer->endpoint;
    char key[KEY_TEXT_SIZE];

    fputs("retapctl", out);
    if (strcmp(config->name, CONFIG_DEFAULT_NAME) != 0)
        fprintf(out, " --interface %s", config->name);
    key_format(peer->public_key.bytes, key);
    fprintf(out, " add-peer %s %s", peer->name, key);
    if (endpoint->host[0])
        fprintf(out, strchr(endpoint->host, ':') ? " --endpoint '[%s]:%u'" : " --endpoint %s:%u",
                endpoint->host, endpoint->port);
    for (size_t i = 0; i < peer->via_names.count; i++)
        fprintf(out, "%s%s", i ? "," : " --via ", peer->via_names.items[i]);
    if (peer->site[0])
        fprintf(out, " --site %s", peer->site);
    print_addresses(config, " --allowed-ips ", ",", out);
}

void invitation_print_section(const struct invitation *invitation, const struct config *config,
                              FILE *out)
{
    const struct config_peer *peer = &invitation->peer;

    fprintf(out, "[peer %s]\n", peer->name);
    for (const struct option_key *key = option_peer_keys; key->name; key++) {
        if (option_is_set(key, peer))
            option_print(key, peer, out);
    }
    print_addresses(config, "allowed-ips = ", "\nallowed-ips = ", out);
    if (config->addresses.count > 0)
        fputc('\n', out);
}
