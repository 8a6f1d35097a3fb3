/*
 * Prefixes are ranges that nest. They are sorted by their start, outer before inner, so the longest
 * match is the last range that starts at or before the address, or one of those around it.
 */
#include "daemon/net/routes.h"

#include <endian.h>
#include <stdlib.h>
#include <string.h>

/* An address as a number. IPv4 fills the top bits. */
struct point {
    uint64_t high;
    uint64_t low;
};

struct range {
    struct point first;
    struct point last;
    const struct range *outer;
    uint32_t position; /* in the caller's list */
    uint16_t value;
    uint8_t length;
};

struct family {
    struct range *ranges;
    size_t count;
};

struct routes {
    struct family ipv4;
    struct family ipv6;
    struct range ranges[];
};

static struct point point_read(uint8_t version, const uint8_t *address)
{
    uint64_t words[2] = {0, 0};

    if (version == 4)
        memcpy(words, address, 4);
    else
        memcpy(words, address, sizeof words);
    return (struct point){be64toh(words[0]), be64toh(words[1])};
}

static bool point_before(struct point a, struct point b)
{
    return a.high < b.high || (a.high == b.high && a.low < b.low);
}

static uint64_t host_bits(int length)
{
    if (length >= 64)
        return 0;
    return length <= 0 ? UINT64_MAX : UINT64_MAX >> length;
}

static struct range range_from_route(const struct route *route, size_t position)
{
    struct point point = point_read(route->prefix.version, route->prefix.address);
    struct point host = {host_bits(route->prefix.length), host_bits(route->prefix.length - 64)};

    return (struct range){
        .first = {point.high & ~host.high, point.low & ~host.low},
        .last = {point.high | host.high, point.low | host.low},
        .position = (uint32_t)position,
        .value = route->value,
        .length = route->prefix.length,
    };
}

static int range_compare(const void *left, const void *right)
{
    const struct range *a = left;
    const struct range *b = right;

    if (point_before(a->first, b->first))
        return -1;
    if (point_before(b->first, a->first))
        return 1;
    if (a->length != b->length)
        return a->length - b->length;
    return a->position < b->position ? 1 : -1; /* the first of equals is the innermost */
}

static const struct range *range_around(const struct range *range, struct point point)
{
    while (range && point_before(range->last, point))
        range = range->outer;
    return range;
}

static struct family family_build(struct range *ranges, uint8_t version, const struct route *list,
                                  size_t count)
{
    size_t used = 0;

    for (size_t i = 0; i < count; i++) {
        if (list[i].prefix.version == version)
            ranges[used++] = range_from_route(&list[i], i);
    }
    qsort(ranges, used, sizeof *ranges, range_compare);
    for (size_t i = 1; i < used; i++)
        ranges[i].outer = range_around(&ranges[i - 1], ranges[i].first);
    return (struct family){ranges, used};
}

struct routes *routes_new(const struct route *list, size_t count)
{
    struct routes *routes = malloc(sizeof *routes + count * sizeof(struct range));

    if (!routes)
        return NULL;
    routes->ipv4 = family_build(routes->ranges, 4, list, count);
    routes->ipv6 = family_build(routes->ranges + routes->ipv4.count, 6, list, count);
    return routes;
}

void routes_free(struct routes *routes)
{
    free(routes);
}

bool routes_lookup(const struct routes *routes, uint8_t version, const uint8_t *address,
                   uint16_t *value)
{
    const struct family *family = version == 4 ? &routes->ipv4 : &routes->ipv6;
    const struct range *range = family->ranges;
    struct point point = point_read(version, address);

    if (family->count == 0 || point_before(point, range->first))
        return false;
    for (size_t left = family->count; left > 1; left -= left / 2) {
        if (!point_before(point, range[left / 2].first))
            range += left / 2;
    }
    range = range_around(range, point);
    if (range)
        *value = range->value;
    return range != NULL;
}
