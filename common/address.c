#include "common/address.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

#include "common/quantity.h"

void address_format(const struct sockaddr_storage *address, char text[ADDRESS_TEXT_SIZE])
{
    const struct sockaddr_in *four = (const struct sockaddr_in *)address;
    const struct sockaddr_in6 *six = (const struct sockaddr_in6 *)address;
    char host[INET6_ADDRSTRLEN];

    if (address->ss_family == AF_INET) {
        inet_ntop(AF_INET, &four->sin_addr, host, sizeof host);
        snprintf(text, ADDRESS_TEXT_SIZE, "%s:%u", host, ntohs(four->sin_port));
    } else if (address->ss_family != AF_INET6) {
        snprintf(text, ADDRESS_TEXT_SIZE, "none");
    } else if (IN6_IS_ADDR_V4MAPPED(&six->sin6_addr)) {
        inet_ntop(AF_INET, &six->sin6_addr.s6_addr[12], host, sizeof host);
        snprintf(text, ADDRESS_TEXT_SIZE, "%s:%u", host, ntohs(six->sin6_port));
    } else {
        inet_ntop(AF_INET6, &six->sin6_addr, host, sizeof host);
        snprintf(text, ADDRESS_TEXT_SIZE, "[%s]:%u", host, ntohs(six->sin6_port));
    }
}

uint16_t address_port(const struct sockaddr_storage *address)
{
    if (address->ss_family == AF_INET)
        return ntohs(((const struct sockaddr_in *)address)->sin_port);
    return ntohs(((const struct sockaddr_in6 *)address)->sin6_port);
}

void address_set_port(struct sockaddr_storage *address, uint16_t port)
{
    if (address->ss_family == AF_INET)
        ((struct sockaddr_in *)address)->sin_port = htons(port);
    else
        ((struct sockaddr_in6 *)address)->sin6_port = htons(port);
}

static bool copy_part(char *part, size_t size, const char *text, size_t length)
{
    if (length == 0 || length >= size)
        return false;
    memcpy(part, text, length);
    part[length] = '\0';
    return true;
}

bool address_parse_port(const char *text, uint16_t *port)
{
    uint64_t number;

    if (!quantity_parse(&quantity_count, text, &number) || number == 0 || number > UINT16_MAX)
        return false;
    *port = (uint16_t)number;
    return true;
}

bool address_split(const char *text, char *host, size_t host_size, uint16_t *port)
{
    bool bracketed = text[0] == '[';
    const char *start = text + bracketed;
    const char *end = strchrnul(start, bracketed ? ']' : ':');

    if (!copy_part(host, host_size, start, (size_t)(end - start)))
        return false;
    if (bracketed && (*end++ != ']' || !strchr(host, ':')))
        return false;
    return *end == '\0' || (*end == ':' && address_parse_port(end + 1, port));
}

bool address_parse(const char *text, const char *fallback, struct sockaddr_storage *address)
{
    struct sockaddr_in *four = (struct sockaddr_in *)address;
    struct sockaddr_in6 *six = (struct sockaddr_in6 *)address;
    char given[INET6_ADDRSTRLEN];
    const char *host = fallback;
    uint16_t port = 0;

    if (!address_parse_port(text, &port)) {
        if (!address_split(text, given, sizeof given, &port) || port == 0)
            return false;
        host = given;
    }
    memset(address, 0, sizeof *address);
    if (strchr(host, ':')) {
        six->sin6_family = AF_INET6;
        six->sin6_port = htons(port);
        return inet_pton(AF_INET6, host, &six->sin6_addr) == 1 &&
               !IN6_IS_ADDR_V4MAPPED(&six->sin6_addr);
    }
    four->sin_family = AF_INET;
    four->sin_port = htons(port);
    return inet_pton(AF_INET, host, &four->sin_addr) == 1;
}

struct re_prefix prefix_from_address(const struct sockaddr *address)
{
    const struct sockaddr_in *four = (const void *)address;
    const struct sockaddr_in6 *six = (const void *)address;
    struct re_prefix prefix = {0};

    if (address != NULL && address->sa_family == AF_INET) {
        prefix.version = 4;
        memcpy(prefix.address, &four->sin_addr, sizeof four->sin_addr);
    } else if (address != NULL && address->sa_family == AF_INET6) {
        prefix.version = 6;
        memcpy(prefix.address, &six->sin6_addr, sizeof six->sin6_addr);
    }
    return prefix;
}

socklen_t prefix_to_address(const struct re_prefix *prefix, uint16_t port,
                            struct sockaddr_storage *address)
{
    struct sockaddr_in four = {.sin_family = AF_INET, .sin_port = htons(port)};
    struct sockaddr_in6 six = {.sin6_family = AF_INET6, .sin6_port = htons(port)};

    if (prefix->version == 4) {
        memcpy(&four.sin_addr, prefix->address, sizeof four.sin_addr);
        memcpy(address, &four, sizeof four);
        return sizeof four;
    }
    memcpy(&six.sin6_addr, prefix->address, sizeof six.sin6_addr);
    memcpy(address, &six, sizeof six);
    return sizeof six;
}

void prefix_format(const struct re_prefix *prefix, char text[ADDRESS_TEXT_SIZE])
{
    char host[INET6_ADDRSTRLEN];

    inet_ntop(prefix->version == 4 ? AF_INET : AF_INET6, prefix->address, host, sizeof host);
    snprintf(text, ADDRESS_TEXT_SIZE, "%s/%u", host, prefix->length);
}

bool prefix_parse(const char *text, struct re_prefix *prefix)
{
    const char *slash = strchrnul(text, '/');
    char host[INET6_ADDRSTRLEN];

    if (!copy_part(host, sizeof host, text, (size_t)(slash - text)))
        return false;

    bool six = strchr(host, ':') != NULL;
    uint64_t longest = six ? 128 : 32;
    uint64_t length = longest;

    if (*slash && (!quantity_parse(&quantity_count, slash + 1, &length) || length > longest))
        return false;
    *prefix = (struct re_prefix){.version = six ? 6 : 4, .length = (uint8_t)length};
    return inet_pton(six ? AF_INET6 : AF_INET, host, prefix->address) == 1;
}

bool prefix_is_host(const struct re_prefix *prefix)
{
    return prefix->length == (prefix->version == 4 ? 32 : 128);
}

struct re_prefix prefix_with_usual_subnet(struct re_prefix prefix)
{
    prefix.length = prefix.version == 4 ? 24 : 64;
    return prefix;
}

void prefix_mask(struct re_prefix *prefix)
{
    for (size_t bit = prefix->length; bit < 8 * sizeof prefix->address; bit++)
        prefix->address[bit / 8] &= (uint8_t) ~(0x80U >> bit % 8);
}
