#include "ctl/invitation.h"

#include <ifaddrs.h>
#include <net/if.h>
#include <netinet/in.h>
#include <string.h>
#include <unistd.h>

#include "common/address.h"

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

/* The first address of a running device. The kernel lists IPv4 before IPv6. */
static void find_own_address(struct sockaddr_storage *address)
{
    struct ifaddrs *list;

    if (getifaddrs(&list) != 0)
        return;
    for (const struct ifaddrs *at = list; at; at = at->ifa_next) {
        if (at->ifa_addr && is_specific(at->ifa_addr) &&
            (at->ifa_flags & (IFF_RUNNING | IFF_LOOPBACK)) == IFF_RUNNING) {
            bool four = at->ifa_addr->sa_family == AF_INET;

            memcpy(address, at->ifa_addr,
                   four ? sizeof(struct sockaddr_in) : sizeof(struct sockaddr_in6));
            break;
        }
    }
    freeifaddrs(list);
}

static void guess_endpoint(struct config_endpoint *endpoint, const struct config *config)
{
    struct sockaddr_storage address = config->listen;
    char text[ADDRESS_TEXT_SIZE];

    if (!is_specific((const struct sockaddr *)&address))
        find_own_address(&address);
    if (!is_specific((const struct sockaddr *)&address))
        return;
    address_format(&address, text);
    *strrchr(text, ':') = '\0';
    address_split(text, endpoint->host, sizeof endpoint->host, &endpoint->port);
}

void invitation_guess(struct invitation *invitation, const struct config *config)
{
    if (!invitation->name[0])
        guess_name(invitation->name);
    if (!invitation->endpoint.host[0])
        guess_endpoint(&invitation->endpoint, config);
    if (invitation->endpoint.port == 0)
        invitation->endpoint.port = address_port(&config->listen);
}

void invitation_print(const struct invitation *invitation, const struct config *config,
                      const struct public_key *key, FILE *out)
{
    const struct config_endpoint *endpoint = &invitation->endpoint;
    char text[ADDRESS_TEXT_SIZE];

    fputs("retapctl", out);
    if (strcmp(config->name, CONFIG_DEFAULT_NAME) != 0)
        fprintf(out, " --interface %s", config->name);
    key_format(key->bytes, text);
    fprintf(out, " add-peer %s %s", invitation->name, text);
    if (endpoint->host[0])
        fprintf(out, strchr(endpoint->host, ':') ? " --endpoint '[%s]:%u'" : " --endpoint %s:%u",
                endpoint->host, endpoint->port);

    for (size_t i = 0; i < config->addresses.count; i++) {
        struct re_prefix host = config->addresses.items[i];

        host.length = host.version == 4 ? 32 : 128;
        prefix_format(&host, text);
        fprintf(out, "%s%s", i ? "," : " --allowed-ips ", text);
    }
}
