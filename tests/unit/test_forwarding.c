#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "daemon/net/macs.h"
#include "daemon/net/routes.h"

enum {
    AGING_MS = 300000,
    UNKNOWN = -1,
    ROUTES = 300,
};

static void learn(struct macs *macs, uint32_t host, uint16_t vlan, uint16_t port, uint64_t now_ms)
{
    uint8_t mac[MAC_SIZE] = {2};

    memcpy(mac + 2, &host, sizeof host);
    macs_learn(macs, mac, vlan, port, now_ms);
}

static int port_of(const struct macs *macs, uint32_t host, uint16_t vlan, uint64_t now_ms)
{
    uint8_t mac[MAC_SIZE] = {2};
    uint16_t port;

    memcpy(mac + 2, &host, sizeof host);
    return macs_lookup(macs, mac, vlan, now_ms, &port) ? port : UNKNOWN;
}

static void hosts_move_age_and_leave_with_their_port(void **state)
{
    static const uint8_t group[MAC_SIZE] = {1};
    struct macs *macs = macs_new(1, AGING_MS);
    uint16_t port;

    (void)state;
    learn(macs, 1, 0, 5, 0);
    learn(macs, 1, 7, 6, 0);
    assert_int_equal(port_of(macs, 1, 0, 0), 5);
    learn(macs, 1, 0, 0, 0);
    assert_int_equal(port_of(macs, 1, 0, AGING_MS), 0);
    assert_int_equal(port_of(macs, 1, 0, AGING_MS + 1000), UNKNOWN);
    assert_int_equal(port_of(macs, 1, 7, 0), 6);
    macs_forget_port(macs, 6);
    assert_int_equal(port_of(macs, 1, 7, 0), UNKNOWN);
    macs_learn(macs, group, 0, 1, 0);
    assert_false(macs_lookup(macs, group, 0, 0, &port));
    macs_free(macs);
}

static void a_flooding_port_displaces_only_itself(void **state)
{
    struct macs *macs = macs_new(2, AGING_MS);

    (void)state;
    for (uint32_t host = 0; host < 500; host++)
        learn(macs, host, 0, 1, 0);
    for (uint32_t host = 1000; host < 10 * MACS_CAPACITY; host++)
        learn(macs, host, 0, 2, 5000);
    for (uint32_t host = 500; host < 1000; host++)
        learn(macs, host, 0, 1, 5000);
    for (uint32_t host = 0; host < 1000; host++)
        assert_int_equal(port_of(macs, host, 0, 5000), 1);
    macs_free(macs);
}

/* Few bits vary, so that prefixes nest and repeat. */
static struct re_prefix random_prefix(unsigned short seed[3])
{
    struct re_prefix prefix = {.version = nrand48(seed) % 2 ? 4 : 6};
    int size = prefix.version == 4 ? 4 : 16;

    prefix.length = (uint8_t)(nrand48(seed) % (8 * size + 1));
    for (int i = 0; i < 3; i++)
        prefix.address[nrand48(seed) % size] |= (uint8_t)(nrand48(seed) & 0x81);
    return prefix;
}

static int search_all(const struct route *list, size_t count, const struct re_prefix *target)
{
    const struct route *best = NULL;

    for (size_t i = 0; i < count; i++) {
        if (re_prefix_contains(&list[i].prefix, target->version, target->address) &&
            (!best || list[i].prefix.length > best->prefix.length))
            best = &list[i];
    }
    return best ? best->value : UNKNOWN;
}

static void the_longest_match_is_that_of_a_full_search(void **state)
{
    unsigned short seed[3] = {1, 2, 3};
    struct route list[ROUTES] = {0};

    (void)state;
    for (size_t count = 0; count < ROUTES; count++) {
        for (size_t i = 0; i < count; i++)
            list[i] = (struct route){random_prefix(seed), (uint16_t)i};

        struct routes *routes = routes_new(list, count);

        for (int i = 0; i < 200; i++) {
            struct re_prefix target = random_prefix(seed);
            uint16_t value;
            bool found = routes_lookup(routes, target.version, target.address, &value);

            assert_int_equal(found ? value : UNKNOWN, search_all(list, count, &target));
        }
        routes_free(routes);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hosts_move_age_and_leave_with_their_port),
        cmocka_unit_test(a_flooding_port_displaces_only_itself),
        cmocka_unit_test(the_longest_match_is_that_of_a_full_search),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
