/* Plans for a host that the test machines cannot be. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "common/address.h"
#include "daemon/host/conflict.h"
#include "daemon/host/plan.h"

static void a_kernel_without_rules_gets_plain_routes_and_a_warning(void **state)
{
    struct re_prefix networks[2];
    struct config_peer peer = {.allowed_ips = {networks, 2}};
    struct config config = {
        .mode = CONFIG_TUN, .install_routes = true, .peers = &peer, .peer_count = 1};
    struct conflict warning = {CONFLICT_NO_POLICY, .subject.version = 6};
    struct plan_names names = {0};
    struct intent intent = {0};
    struct census census = census_new(&intent.allowed, 5);
    struct plan plan;

    (void)state;
    prefix_parse("fd09::/32", &networks[0]);
    prefix_parse("2000::/3", &networks[1]);
    census.has_policy[0] = true;
    assert_true(intent_read(&intent, &config));
    assert_true(plan_make(&plan, &intent, &names, &census));
    assert_int_equal(plan.rules.count, 0);
    assert_int_equal(plan.routes.count, 2);
    for (size_t i = 0; i < plan.routes.count; i++)
        assert_int_equal(((const struct host_route *)set_at(&plan.routes, i))->table,
                         RT_TABLE_MAIN);
    assert_int_equal(plan.conflicts.count, 1);
    assert_non_null(set_find(&plan.conflicts, &warning));
    plan_clear(&plan);
    intent_clear(&intent);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_kernel_without_rules_gets_plain_routes_and_a_warning),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
