/* Socket addresses and prefixes as text. Nothing here looks up a name. */
#ifndef COMMON_ADDRESS_H
#define COMMON_ADDRESS_H

#include <sys/socket.h>

#include "libre/base/settings.h"

enum {
    ADDRESS_TEXT_SIZE = 64,
};

/* "192.0.2.1:7470" or "[2001:db8::1]:7470". IPv4-mapped is shown as IPv4, AF_UNSPEC as "none". */
void address_format(const struct sockaddr_storage *address, char text[ADDRESS_TEXT_SIZE]);

/* In host byte order. */
uint16_t address_port(const struct sockaddr_storage *address);
void address_set_port(struct sockaddr_storage *address, uint16_t port);

/* Reads [ADDRESS:]PORT. A bare port gets the address `fallback`, such as "::". */
bool address_parse(const char *text, const char *fallback, struct sockaddr_storage *address);

/*
 * Splits HOST, HOST:PORT, [IPV6] or [IPV6]:PORT. Leaves `port` alone if there is none.
 * An IPv6 address needs its brackets: without them its last group could be a port.
 */
bool address_split(const char *text, char *host, size_t host_size, uint16_t *port);

/* Reads a port from 1 to 65535. */
bool address_parse_port(const char *text, uint16_t *port);

/* The length is left 0. So is the version, for NULL and for what is no IP address. */
struct re_prefix prefix_from_address(const struct sockaddr *address);
socklen_t prefix_to_address(const struct re_prefix *prefix, uint16_t port,
                            struct sockaddr_storage *address);

void prefix_format(const struct re_prefix *prefix, char text[ADDRESS_TEXT_SIZE]);

/* Reads ADDRESS[/LENGTH]. Without a length, the prefix holds that one address. */
bool prefix_parse(const char *text, struct re_prefix *prefix);

/* Whether it holds one address alone: a /32 or a /128. */
bool prefix_is_host(const struct re_prefix *prefix);

/* The same address in a /24 or a /64. */
struct re_prefix prefix_with_usual_subnet(struct re_prefix prefix);

/* Clears the bits past the length. */
void prefix_mask(struct re_prefix *prefix);

#endif
