#include <errno.h>
#include <net/if.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/rtnetlink.h>

#include "common/address.h"
#include "daemon/host/device.h"
#include "daemon/host/lookup.h"
#include "tests/unit/sandbox.h"

static struct re_prefix addresses[2];
static struct re_prefix network;
static struct config_peer peer = {.allowed_ips = {&network, 1}};
static struct config config;
static struct device *device;
static struct error error;

static void on_deleted(void *context)
{
    (void)context;
    device_close(device);
    device = NULL;
}

static struct device *open_device(void)
{
    static const struct public_key key = {{1}};

    if (access("/dev/net/tun", R_OK | W_OK) != 0)
        skip();
    return device_open(&loop, &config, &key, on_deleted, NULL, &error);
}

static int set_up(void **state)
{
    (void)state;
    prefix_parse("10.77.0.1/24", &addresses[0]);
    prefix_parse("fd77::1/64", &addresses[1]);
    prefix_parse("10.88.0.0/16", &network);
    peer.endpoint = (struct config_endpoint){0};
    config = (struct config){
        .listen = sandbox_address("7470"),
        .name = "retap0",
        .mode = CONFIG_TUN,
        .addresses = {addresses, 2},
        .install_routes = true,
        .peers = &peer,
        .peer_count = 1,
    };
    return 0;
}

static int tear_down(void **state)
{
    on_deleted(state);
    assert_int_equal(if_nametoindex("retap0"), 0);
    sandbox_check_loop();
    return 0;
}

/* Connecting a UDP socket only consults the routing table. */
static bool succeeds(bool binding, const char *text)
{
    struct sockaddr_storage address = sandbox_address(text);
    int descriptor = socket(address.ss_family, SOCK_DGRAM, 0);
    int result =
        (binding ? bind : connect)(descriptor, (struct sockaddr *)&address, sizeof address);

    close(descriptor);
    return result == 0;
}

static bool is_local(const char *address)
{
    return succeeds(true, address);
}

static bool is_routed(const char *address)
{
    return succeeds(false, address);
}

static void set_flags(short flags)
{
    struct ifreq request = {.ifr_name = "retap0", .ifr_flags = flags};
    int descriptor = socket(AF_INET, SOCK_DGRAM, 0);

    assert_int_equal(ioctl(descriptor, SIOCSIFFLAGS, &request), 0);
    close(descriptor);
}

static void applying_gives_the_state_of_a_fresh_start(void **state)
{
    (void)state;
    device = open_device();
    assert_non_null(device);
    assert_true(is_local("[fd77::1]:1"));
    assert_true(is_local("10.77.0.1:1"));
    assert_true(is_routed("10.88.1.1:1"));
    assert_int_equal(device_mtu(device), RE_MTU_AUTO);

    prefix_parse("10.77.0.2/24", &addresses[0]);
    prefix_parse("10.99.0.0/16", &network);
    config.addresses.count = 1;
    config.mtu = 9000;
    assert_true(device_apply(device, &config, &error));
    assert_false(is_local("[fd77::1]:1"));
    assert_false(is_local("10.77.0.1:1"));
    assert_true(is_local("10.77.0.2:1"));
    assert_false(is_routed("10.88.1.1:1"));
    assert_true(is_routed("10.99.1.1:1"));
    assert_int_equal(device_mtu(device), 9000);
}

static void down_and_up_is_survived(void **state)
{
    (void)state;
    device = open_device();
    set_flags(0);
    assert_false(is_routed("10.88.1.1:1"));
    set_flags(IFF_UP);
    RUN_UNTIL(is_routed("10.88.1.1:1"));
    assert_true(is_local("[fd77::1]:1"));
}

static int look_up(const char *remote, uint16_t source_port, struct lookup_way *way)
{
    struct lookup_flow flow = {sandbox_address(remote), IPPROTO_UDP, source_port, 0};
    struct lookup *lookup = lookup_open();
    int cause = lookup_route(lookup, &flow, way);

    lookup_close(lookup);
    return cause;
}

static void assert_way(const char *remote, const char *source, uint32_t mtu)
{
    char text[ADDRESS_TEXT_SIZE];
    struct lookup_way way;

    assert_int_equal(look_up(remote, 0, &way), 0);
    address_format(&way.source, text);
    assert_string_equal(text, source);
    assert_int_equal(way.interface, if_nametoindex("retap0"));
    assert_int_equal(way.mtu, mtu);
}

static void a_lookup_tells_the_way_of_a_flow(void **state)
{
    struct lookup_way way;

    (void)state;
    device = open_device();
    assert_way("10.88.1.1:1", "10.77.0.1:0", RE_MTU_AUTO);
    assert_way("[fd77::2]:1", "[fd77::1]:0", RE_MTU_AUTO);
    assert_int_equal(look_up("203.0.113.9:1", 0, &way), ENETUNREACH);

    prefix_parse("0.0.0.0/0", &network);
    assert_true(device_apply(device, &config, &error));
    assert_int_equal(look_up("203.0.113.9:1", 7471, &way), 0);
    assert_int_equal(look_up("203.0.113.9:1", 7470, &way), ENETUNREACH);
}

/* The sandbox has no other way out, so what is not routed has stayed outside the overlay. */
static void a_resolved_endpoint_stays_outside_at_once(void **state)
{
    struct re_prefix endpoint;

    (void)state;
    device = open_device();
    prefix_parse("::ffff:10.88.1.1", &endpoint);
    device_set_endpoints(device, &endpoint, 1, false);
    assert_false(is_routed("10.88.1.1:1"));
    assert_true(is_routed("10.88.1.2:1"));
    device_set_endpoints(device, NULL, 0, false);
    assert_true(is_routed("10.88.1.1:1"));
}

static void dns_stays_outside_a_full_tunnel_until_the_name_is_found(void **state)
{
    struct re_prefix endpoint;

    (void)state;
    prefix_parse("0.0.0.0/0", &network);
    strcpy(peer.endpoint.host, "exit.example");
    device = open_device();
    assert_false(is_routed("203.0.113.9:53"));
    assert_true(is_routed("203.0.113.9:80"));
    assert_true(device_needs_name(&peer));
    prefix_parse("198.51.100.3", &endpoint); /* of some other peer */
    device_set_endpoints(device, &endpoint, 1, true);
    assert_false(is_routed("203.0.113.9:53"));
    device_set_endpoints(device, &endpoint, 1, false);
    assert_true(is_routed("203.0.113.9:53"));
}

static void deletion_is_reported(void **state)
{
    struct {
        struct nlmsghdr header;
        struct ifinfomsg link;
    } request = {.header = {sizeof request, RTM_DELLINK, NLM_F_REQUEST, 0, 0}};

    (void)state;
    device = open_device();
    assert_non_null(device);
    request.link.ifi_index = (int)if_nametoindex("retap0");

    int descriptor = socket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE);

    assert_int_equal(send(descriptor, &request, sizeof request, 0), sizeof request);
    close(descriptor);
    RUN_UNTIL(!device);
}

static void a_tap_keeps_its_mac_across_restarts(void **state)
{
    uint8_t first[MAC_SIZE];

    config.mode = CONFIG_TAP;
    device = open_device();
    memcpy(first, device_mac(device), MAC_SIZE);
    assert_int_equal(first[0] & 3, 2);
    assert_null(open_device());
    assert_non_null(strstr(error.text, "in use"));
    tear_down(state);
    device = open_device();
    assert_memory_equal(device_mac(device), first, MAC_SIZE);
}

static void a_failed_start_leaves_no_device(void **state)
{
    (void)state;
    config.mode = CONFIG_TAP;
    strcpy(config.bridge, "missing");
    assert_null(open_device());
    assert_non_null(strstr(error.text, "bridge missing"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(applying_gives_the_state_of_a_fresh_start, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(down_and_up_is_survived, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_lookup_tells_the_way_of_a_flow, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_resolved_endpoint_stays_outside_at_once, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(dns_stays_outside_a_full_tunnel_until_the_name_is_found,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(deletion_is_reported, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_tap_keeps_its_mac_across_restarts, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_failed_start_leaves_no_device, set_up, tear_down),
    };

    sandbox_enter();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
