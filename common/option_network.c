/* The option types for addresses, endpoints, prefixes and bypass rules. */
#include "common/option_types.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "common/address.h"
#include "common/config.h"

static bool parse_listen(const struct option_key *key, const char *text, void *field,
                         struct error *error)
{
    return address_parse(text, key->type == &option_listen_any ? "::" : "127.0.0.1", field) ||
           error_set(error, "expected PORT, IPV4:PORT or [IPV6]:PORT, with a port from 1 to 65535");
}

static void print_listen(const struct option_key *key, const void *field, size_t index, FILE *out)
{
    char text[ADDRESS_TEXT_SIZE];

    (void)key, (void)index;
    address_format(field, text);
    fputs(text, out);
}

static bool is_host_name(const char *text)
{
    for (const char *at = text; *at; at++) {
        if (!isalnum((unsigned char)*at) && !strchr("._-", *at))
            return false;
    }
    return text[0] != '\0';
}

/* An IPv6 address may have a zone. Digits and dots alone are never taken for a name. */
static bool is_host(const char *host)
{
    const char *zone = strchrnul(host, '%');
    char address[INET6_ADDRSTRLEN + 1];
    struct in6_addr binary;

    if (host[strspn(host, "0123456789.")] == '\0')
        return inet_pton(AF_INET, host, &binary) == 1;
    if (!strchr(host, ':'))
        return is_host_name(host);
    snprintf(address, sizeof address, "%.*s", (int)(zone - host), host);
    return inet_pton(AF_INET6, address, &binary) == 1 && (!*zone || is_host_name(zone + 1));
}

static bool parse_endpoint(const struct option_key *key, const char *text, void *field,
                           struct error *error)
{
    struct config_endpoint *endpoint = field;

    (void)key;
    endpoint->port = CONFIG_DEFAULT_PORT;
    if (!address_split(text, endpoint->host, sizeof endpoint->host, &endpoint->port) ||
        !is_host(endpoint->host))
        return error_set(error, "expected HOST, HOST:PORT or [IPV6]:PORT");
    for (char *at = endpoint->host; *at && *at != '%'; at++)
        *at = (char)tolower((unsigned char)*at);
    return true;
}

static void print_endpoint(const struct option_key *key, const void *field, size_t index, FILE *out)
{
    const struct config_endpoint *endpoint = field;

    (void)key, (void)index;
    fprintf(out, strchr(endpoint->host, ':') ? "[%s]:%u" : "%s:%u", endpoint->host, endpoint->port);
}

/* Makes room for one more item. A list is full whenever its count is a power of two. */
static void *grow(void *items, size_t count, size_t item_size)
{
    return (count & (count - 1)) == 0 ? reallocarray(items, count ? 2 * count : 1, item_size)
                                      : items;
}

static bool parse_prefix(const struct option_key *key, const char *text, void *field,
                         struct error *error)
{
    struct config_prefixes *list = field;
    struct re_prefix prefix;

    if (!prefix_parse(text, &prefix))
        return error_set(error, "expected ADDRESS/LENGTH, such as 10.77.0.1/24 or fd77::1/64");
    if (key->type == &option_networks)
        prefix_mask(&prefix);

    struct re_prefix *items = grow(list->items, list->count, sizeof prefix);

    if (!items)
        return error_set(error, "out of memory");
    items[list->count++] = prefix;
    list->items = items;
    return true;
}

static void print_prefix(const struct option_key *key, const void *field, size_t index, FILE *out)
{
    const struct config_prefixes *list = field;
    char text[ADDRESS_TEXT_SIZE];

    (void)key;
    prefix_format(&list->items[index], text);
    fputs(text, out);
}

static size_t count_prefixes(const void *field)
{
    return ((const struct config_prefixes *)field)->count;
}

static bool parse_ports(const char *text, struct re_rule *rule)
{
    const char *dash = strchr(text, '-');
    char first[sizeof "65535" + 1];

    snprintf(first, sizeof first, "%.*s", (int)strcspn(text, "-"), text);
    return strlen(first) < sizeof "65535" && address_parse_port(first, &rule->first_port) &&
           address_parse_port(dash ? dash + 1 : first, &rule->last_port) &&
           rule->first_port <= rule->last_port;
}

static bool parse_rule(const struct option_key *key, const char *text, void *field,
                       struct error *error)
{
    struct re_settings *settings = field;
    struct re_rule rule = {0};

    (void)key;
    if (strncasecmp(text, "tcp/", 4) == 0)
        rule.protocol = IPPROTO_TCP;
    if (strncasecmp(text, "udp/", 4) == 0)
        rule.protocol = IPPROTO_UDP;
    if (rule.protocol ? !parse_ports(text + 4, &rule) : !prefix_parse(text, &rule.prefix))
        return error_set(error, "expected a rule such as tcp/443, udp/5000-5100 or 10.0.5.0/24");
    prefix_mask(&rule.prefix);

    struct re_rule *rules = grow((void *)settings->rules, settings->rule_count, sizeof rule);

    if (!rules)
        return error_set(error, "out of memory");
    rules[settings->rule_count++] = rule;
    settings->rules = rules;
    return true;
}

static void print_rule(const struct option_key *key, const void *field, size_t index, FILE *out)
{
    const struct re_rule *rule = &((const struct re_settings *)field)->rules[index];
    char text[ADDRESS_TEXT_SIZE];

    (void)key;
    if (rule->protocol == 0) {
        prefix_format(&rule->prefix, text);
        fputs(text, out);
        return;
    }
    fprintf(out, "%s/%u", rule->protocol == IPPROTO_TCP ? "tcp" : "udp", rule->first_port);
    if (rule->last_port != rule->first_port)
        fprintf(out, "-%u", rule->last_port);
}

static size_t count_rules(const void *field)
{
    return ((const struct re_settings *)field)->rule_count;
}

const struct option_type option_listen_any = {parse_listen, print_listen, NULL};
const struct option_type option_listen_loopback = {parse_listen, print_listen, NULL};
const struct option_type option_endpoint = {parse_endpoint, print_endpoint, NULL};
const struct option_type option_addresses = {parse_prefix, print_prefix, count_prefixes};
const struct option_type option_networks = {parse_prefix, print_prefix, count_prefixes};
const struct option_type option_rules = {parse_rule, print_rule, count_rules};
