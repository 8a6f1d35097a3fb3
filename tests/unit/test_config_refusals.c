/* Configuration files that are refused, each with its line and cause, and the limits. */
#include "tests/unit/scratch.h"

#include <stdlib.h>

#include "common/config.h"
#include "common/option.h"

/* The first test vector of RFC 8032. */
#define PRIVATE "nWGxne/9WmC6hEr0kuwsxERJxWl7MmkZcDusAxyuf2A="
#define PUBLIC "11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo="

#define HEAD "[interface]\n"
#define PEER HEAD "[peer a]\npublic-key = " PUBLIC "\n"

static struct error error;

static bool accepts(const char *text)
{
    scratch_write_text("x.conf", text);

    struct config *config = config_load("x.conf", NULL, &error);
    bool accepted = config != NULL;

    config_free(config);
    return accepted;
}

static void assert_refused(const char *text, const char *message)
{
    if (accepts(text))
        fail_msg("accepted: %.200s", text);
    assert_contains(error.text, message);
}

static void each_fault_has_its_line(void **state)
{
    static const char *const cases[][2] = {
        {"", "x.conf:1: there is no [interface]"},
        {"mtu = 1400\n", "x.conf:1: expected [interface]"},
        {HEAD "\r\nlsiten = 1", "x.conf:3: unknown key 'lsiten'; did you mean 'listen'?"},
        {HEAD "cachsize = 1G", "did you mean 'cache-size'?"},
        {HEAD "xyzzy = 1", ":2: unknown key 'xyzzy'; retap.conf(5) lists"},
        {HEAD "endpoint = a", ":2: endpoint belongs under [peer NAME]"},
        {PEER "mtu = 1400", ":4: mtu belongs under [interface]"},
        {HEAD "mtu = 1400\nMTU = 1400", ":3: mtu is already set on line 2"},
        {HEAD "mtu", ":2: expected 'key = value'"},
        {HEAD "mtu = # 1400", ":2: mtu has no value"},
        {HEAD "name = \"a", ":2: a quote is not closed"},
        {HEAD HEAD, ":2: section [interface] is already on line 1"},
        {HEAD "[peer a", ":2: this section lacks its closing"},
        {HEAD "[peers]", ":2: unknown section [peers]"},
        {HEAD "[Peer]", ":2: this peer has no name"},
        {HEAD "[peer a b]", ":2: 'a b' cannot be a peer's name"},
        {HEAD "[peer a]\n\n[peer b]", ":2: peer a has no public-key"},
        {HEAD "[peer a]", ":2: peer a has no public-key"},
        {PEER "[peer A]", ":4: peer a is already on line 2"},
        {PEER "[peer b]\npublic-key = " PUBLIC, ":5: public-key " PUBLIC " is already on line 3"},
        {PEER "allowed-ips = 10.0.0.0/8, 10.1.1.1/8", ":4: allowed-ips 10.0.0.0/8 is already"},
        {HEAD "[peer a]\npublic-key = AAAA", ":3: public-key = AAAA: expected the 44"},
        {HEAD "mtu = 575", ":2: mtu = 575: expected a value from 576 to 9000, or 'auto'"},
        {HEAD "mtu = 9001", "from 576 to 9000"},
        {HEAD "mtu = 1,400", "from 576 to 9000"},
        {HEAD "store-size = 100", "from 16M to 16T, or 'off'"},
        {HEAD "store-size = 17T", "from 16M to 16T"},
        {HEAD "cache-size = 512", "from 4M to 1T"},
        {HEAD "cache-size = 1,5G", "from 4M to 1T"},
        {HEAD "fwmark = 0x100000000", ":2: fwmark = 0x100000000: expected a number of 32 bits"},
        {HEAD "fwmark = 4294967296", "such as 0x7470, or 'off'"},
        {HEAD "fwmark = 18446744073709551617", "expected a number of 32 bits"},
        {HEAD "fwmark = -1", "expected a number of 32 bits"},
        {HEAD "fwmark = 0x", "expected a number of 32 bits"},
        {HEAD "fwmark = 0x0x1", "expected a number of 32 bits"},
        {HEAD "fwmark = 1f", "expected a number of 32 bits"},
        {HEAD "fwmark = 0x1/0xff", "expected a number of 32 bits"},
        {HEAD "dscp = 64", ":2: dscp = 64: expected a value from 0 to 63, or 'inherit'"},
        {HEAD "dscp = 0xb8", "from 0 to 63"},
        {HEAD "dscp = 4294967297", "from 0 to 63"},
        {HEAD "dscp = off", "from 0 to 63"},
        {HEAD "bandwidth = 50Mbit", ":2: bandwidth belongs under [peer NAME]"},
        {PEER "bandwidth = 50M", ":4: bandwidth = 50M: this may mean bits or bytes a second; "
                                 "write 50Mbit for bits, 50MB/s for bytes, or 'auto'"},
        {PEER "bandwidth = 50", "write 50Mbit for bits, 50MB/s for bytes"},
        {PEER "bandwidth = 64000", "write 64000bit for bits, 64000B/s for bytes"},
        {PEER "bandwidth = 1.5 G/s", "write 1.5Gbit for bits, 1.5GB/s for bytes"},
        {PEER "bandwidth = 50MB", "write 50Mbit for bits, 50MB/s for bytes"},
        {PEER "bandwidth = 50MBPS", "write 50Mbit for bits, 50MB/s for bytes"},
        {PEER "bandwidth = 0", "expected a rate from 16kbit to 1Tbit, or 'auto'"},
        {PEER "bandwidth = 15.99kbit", "from 16kbit to 1Tbit"},
        {PEER "bandwidth = 126GB/s", "from 16kbit to 1Tbit"},
        {PEER "bandwidth = 2305843009213793952B/s", "from 16kbit to 1Tbit"},
        {PEER "bandwidth = 99999999999Tbit", "such as 50Mbit"},
        {PEER "bandwidth = 16.000 kbit/s", "at most two decimals"},
        {PEER "bandwidth = 1,5Mbit", "such as 50Mbit"},
        {PEER "bandwidth = -5Mbit", "such as 50Mbit"},
        {PEER "bandwidth = 5Mbit/h", "such as 50Mbit"},
        {PEER "bandwidth = bps", "such as 50Mbit"},
        {PEER "via = hub", ":4: via = hub: there is no such peer; a relay needs a section"},
        {PEER "via = hbu\n[peer hub]\npublic-key = " PRIVATE, ":4: via = hbu: there is no such "
                                                              "peer; did you mean 'hub'?"},
        {PEER "via = A", ":4: via = A: a peer cannot be its own relay"},
        {PEER "via = b\nvia = B", ":5: via = B: this peer is in the list already"},
        {PEER "via = b, none", ":4: via = none: this word stands for an empty list"},
        {PEER "via = b c d e f", ":4: via has more than the limit of 4 items"},
        {PEER "via = ../b", "expected up to 63 letters"},
        {HEAD "include = */a.conf", ":2: include = */a.conf: wildcards work in a file's name"},
        {HEAD "include = peers.d\\*.conf", "expected no backslash"},
        {HEAD "include = a\033b", "include = a?b: expected a path in UTF-8"},
        {HEAD "mode = bridge", "expected tap or tun"},
        {HEAD "dedup = maybe", "expected yes or no"},
        {HEAD "listen = 65536", "a port from 1 to 65535"},
        {HEAD "name = ../etc", "expected up to 15 letters"},
        {HEAD "name = sixteen-letters-", "expected up to 15 letters"},
        {HEAD "address = 10.0.0.1/33", "expected ADDRESS/LENGTH"},
        {HEAD "bypass = tcp/90-80", "expected a rule"},
        {HEAD "bypass = tcp/655350", "expected a rule"},
        {PEER "endpoint = fd00::1:7470", "expected HOST, HOST:PORT or [IPV6]:PORT"},
        {PEER "endpoint = 10.0.0.256", "expected HOST"},
        {HEAD "bridge = br0\nmode = tun", ":2: bridge needs mode = tap"},
        {HEAD "mtu = 1279\naddress = fd77::1/64", ":2: an IPv6 address needs an mtu of 1280"},
        {HEAD "private-key-file = /caf\xe9", ":2: private-key-file = /caf?: expected a path in"},
        {HEAD "mode = \033[2J", "mode = ?[2J:"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_refused(cases[i][0], cases[i][1]);
}

static void only_near_misses_are_suggested(void **state)
{
    static const char *const cases[][2] = {
        {HEAD "mut = 1", "did you mean 'mtu'?"},
        {HEAD "adress = 1", "did you mean 'address'?"},
        {HEAD "compression = 1", "did you mean 'compress'?"},
        {PEER "pubkey = 1", "did you mean 'public-key'?"},
        {PEER "AllowedIP = 1", "did you mean 'allowed-ips'?"},
        {HEAD "port = 1", "lists the keys"},
        {HEAD "rules = 1", "lists the keys"},
        {HEAD "route = 1", "lists the keys"},
        {HEAD "device = 1", "lists the keys"},
        {HEAD "secret = 1", "lists the keys"},
        {PEER "remote-ip = 1", "lists the keys"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_refused(cases[i][0], cases[i][1]);
}

static void wireguards_keys_are_read_or_explained(void **state)
{
    static const char *const cases[][2] = {
        {HEAD "PrivateKey = " PRIVATE, "private-key-file"},
        {HEAD "ListenPort = 51820", "retap's key is 'listen'"},
        {HEAD "DNS = 10.0.0.1", ":2: unknown key 'DNS', which is WireGuard's: retap has no"},
        {HEAD "dns = 10.0.0.1", "no counterpart"},
        {HEAD "Table = off", "install-routes = no"},
        {HEAD "PreUp = true", "ExecStartPre="},
        {HEAD "PostUp = iptables -A FORWARD -i %i -j ACCEPT; true", "ExecStartPost="},
        {HEAD "PreDown = true", "ExecStop="},
        {HEAD "PostDown = true", "ExecStopPost="},
        {HEAD "SaveConfig = true", "no counterpart"},
        {PEER "PresharedKey = " PRIVATE, "no counterpart"},
        {PEER "persistent-keepalive = 25", "'keepalive', under [interface]"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++) {
        assert_refused(cases[i][0], cases[i][1]);
        assert_lacks(error.text, "did you mean");
        assert_lacks(error.text, PRIVATE);
    }
    assert_true(accepts("[Interface]\nAddress = 10.0.0.1/24\nMTU = 1420\nFwMark = 0xca6c\n"
                        "[Peer a]\nPublicKey = " PUBLIC "\nAllowedIPs = 0.0.0.0/0, ::/0\n"
                        "Endpoint = example.org:51820"));
}

static void own_key_is_no_peer(void **state)
{
    (void)state;
    assert_true(accepts(PEER));
    scratch_write_text("x.key", PRIVATE "\r\n");
    assert_refused(PEER, "x.conf:3: this public-key is the host's own");
}

static void pasted_secret_is_not_repeated(void **state)
{
    static const char *const cases[] = {
        HEAD "private-key-file = " PRIVATE,
        HEAD "PrivateKey = " PRIVATE,
        HEAD PRIVATE,
        PRIVATE,
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++) {
        assert_false(accepts(cases[i]));
        assert_lacks(error.text, "7MmkZcDusAxyuf2A");
    }
}

/* A file of exactly `size` bytes, in comment lines of `line` bytes. */
static const char *padded(size_t size, size_t line)
{
    FILE *out = scratch_capture();

    fputs(HEAD, out);
    for (size_t i = 0; i < size - strlen(HEAD); i++)
        fputc(i % (line + 1) == line ? '\n' : '#', out);
    return scratch_captured(out);
}

static const char *with_peers(unsigned count)
{
    FILE *out = scratch_capture();

    fputs(HEAD, out);
    for (unsigned i = 0; i < count; i++) {
        const uint8_t key[KEY_SIZE] = {1, (uint8_t)i, (uint8_t)(i >> 8)};
        char text[KEY_TEXT_SIZE];

        key_format(key, text);
        fprintf(out, "[peer p%u]\npublic-key = %s\n", i, text);
    }
    return scratch_captured(out);
}

static const char *with_rules(unsigned count)
{
    FILE *out = scratch_capture();

    fputs(HEAD, out);
    for (unsigned port = 1; port <= count; port++)
        fprintf(out, "bypass = tcp/%u\n", port);
    return scratch_captured(out);
}

static void limits_are_exact(void **state)
{
    (void)state;
    assert_true(accepts(padded(CONFIG_FILE_MAX, CONFIG_LINE_MAX)));
    assert_refused(padded(CONFIG_FILE_MAX + 1, 80), "x.conf: larger than the limit of 1024 KiB");
    assert_refused(padded(9000, CONFIG_LINE_MAX + 1), ":2: longer than the limit of 4096 bytes");
    assert_true(accepts(with_peers(CONFIG_PEERS_MAX)));
    assert_refused(with_peers(CONFIG_PEERS_MAX + 1), ":2050: more than the limit of 1024 peers");
    assert_true(accepts(with_rules(CONFIG_RULES_MAX)));
    assert_refused(with_rules(CONFIG_RULES_MAX + 1), ":1026: bypass has more than the limit");
}

static void a_cache_must_fit_the_address_space(void **state)
{
    struct option_key key = *option_find(option_interface_keys, "cache-size");
    struct config config;

    (void)state;
    assert_int_equal(accepts(HEAD "cache-size = 4G"), SIZE_MAX > UINT32_MAX);
    key.addressable &= UINT32_MAX; /* as a 32-bit build has it */
    assert_true(option_parse(&key, "4080M", &config, &error));
    assert_false(option_parse(&key, "4G", &config, &error));
    assert_contains(error.text, "cache-size = 4G: a 32-bit program cannot address more than 4080M");
}

static void what_is_no_text_file_is_named(void **state)
{
    (void)state;
    assert_null(config_load("none.conf", NULL, &error));
    assert_contains(error.text, "none.conf: cannot read the configuration: No such file");
    assert_null(config_load(".", NULL, &error));
    assert_contains(error.text, "Is a directory");
    assert_null(config_load("/dev/zero", NULL, &error));
    assert_contains(error.text, "larger than the limit");

    scratch_write("x.conf", "[\0i\0n\0", 6);
    assert_null(config_load("x.conf", NULL, &error));
    assert_contains(error.text, "x.conf:1: this is not text in UTF-8");

    scratch_write_text("too long for a device.conf", HEAD);
    assert_null(config_load("too long for a device.conf", NULL, &error));
    assert_contains(error.text, "add a line such as 'name = retap0'");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(each_fault_has_its_line),
        scratch_test(own_key_is_no_peer),
        scratch_test(pasted_secret_is_not_repeated),
        scratch_test(limits_are_exact),
        scratch_test(what_is_no_text_file_is_named),
        scratch_test(only_near_misses_are_suggested),
        scratch_test(wireguards_keys_are_read_or_explained),
        scratch_test(a_cache_must_fit_the_address_space),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
