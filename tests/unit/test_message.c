#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "common/address.h"
#include "daemon/control/channel.h"
#include "daemon/control/message.h"

#define HELLO "{'type':'hello','versions':[1],'features':[],'ciphers':[],"
#define FEATURES                                                                                   \
    "{'type':'hello','versions':[1],'ciphers':[],'mode':'tap','port':1,'instance':'i','features':"
#define ADDRESSES "{'type':'addresses','obstacle':'none','addresses':"
#define FOUR "'::/0','::/0','::/0','::/0',"
#define SUMMARY "{'type':'summary','filter':0,"
#define KEY "'AQIDBAUGBwgJCgsMDQ4PEBESExQVFhcYGRobHB0eHyA='"
#define SIGHTING "{'type':'sighting','key':" KEY ",'state':'ready',"
#define CARRY "{'type':'carry','key':" KEY ","
#define NAME "'0123456789abcdef'"
#define OFFER "{'type':'offers','offers':[{"
#define ROOM "{'type':'room',"
#define TOO_MUCH "9007199254740993"

static uint8_t data[RE_FILTER_MAX];
static struct message message;
static struct error error;

static bool read_object(json_t *object)
{
    bool accepted;

    assert_non_null(object);
    accepted = message_read(object, &message, data, &error);
    json_decref(object);
    return accepted;
}

/* JSON with single quotes. */
static bool read_text(const char *text)
{
    char line[512];

    snprintf(line, sizeof line, "%s", text);
    for (char *quote; (quote = strchr(line, '\'')) != NULL;)
        *quote = '"';
    return read_object(json_loads(line, 0, NULL));
}

static void a_later_hello_is_read_as_far_as_it_is_known(void **state)
{
    (void)state;
    assert_true(read_text("{'type':'hello','versions':[2,1],'features':[{},'summaries','x'],"
                          "'mode':'tun','ciphers':['x','chacha20-poly1305',3],'port':9,"
                          "'instance':'i','x':[]}"));
    assert_true(message.hello.speaks_ours && message.hello.reads_summaries);
    assert_int_equal(message.hello.mode, CONFIG_TUN);
    assert_int_equal(message.hello.cipher_count, 1);
    assert_int_equal(message.hello.ciphers[0], RE_CHACHA20_POLY1305);
    assert_int_equal(message.hello.port, 9);
    assert_string_equal(message.hello.instance, "i");

    assert_true(read_text("{'type':'hello','versions':[2],'mode':7}"));
    assert_false(message.hello.speaks_ours);
    assert_true(read_text("{'type':'addresses','addresses':['::1/9'],'obstacle':'x'}"));
    assert_int_equal(message.addresses.items[0].length, 9);
    assert_int_equal(message.obstacle, OBSTACLE_NONE);
    assert_true(read_text("{'type':'x','pages':-1}"));
    assert_int_equal(message.type, MESSAGE_UNKNOWN);
}

static void receipts_are_a_feature_that_a_released_hello_lacks(void **state)
{
    struct message sent = {.type = MESSAGE_HELLO,
                           .hello = {.cipher_count = 1, .port = 1, .instance = "i"}};

    (void)state;
    for (unsigned features = 0; features < 64; features++) {
        sent.hello.reads_receipts = features & 1;
        sent.hello.reads_summaries = features & 2;
        sent.hello.reads_addresses = features & 4;
        sent.hello.reads_recalls = features & 8;
        sent.hello.has_store = features & 16;
        sent.hello.reads_detours = features & 32;
        assert_true(read_object(message_write(&sent)));
        assert_int_equal(message.hello.reads_receipts, sent.hello.reads_receipts);
        assert_int_equal(message.hello.reads_summaries, sent.hello.reads_summaries);
        assert_int_equal(message.hello.reads_addresses, sent.hello.reads_addresses);
        assert_int_equal(message.hello.reads_recalls, sent.hello.reads_recalls);
        assert_int_equal(message.hello.has_store, sent.hello.has_store);
        assert_int_equal(message.hello.reads_detours, sent.hello.reads_detours);
    }
    assert_true(read_text(FEATURES "['receipts']}"));
    assert_true(message.hello.reads_receipts);
    assert_true(read_text(FEATURES "['summaries','addresses']}"));
    assert_false(message.hello.reads_receipts);
}

static void a_refusal_names_the_member(void **state)
{
    static const char *const cases[][2] = {
        {"{}", "type"},
        {"{'type':'hello','versions':1}", "versions"},
        {HELLO "'mode':'x','port':1,'instance':'i'}", "mode"},
        {HELLO "'mode':'tap','port':65536,'instance':'i'}", "port"},
        {HELLO "'mode':'tap','port':1,'instance':''}", "instance"},
        {HELLO "'mode':'tap','port':1,'instance':'123456789012345678901234567890123'}", "instance"},
        {"{'type':'session','session':16777216,'pages':0,'summaries':0}", "session"},
        {"{'type':'grant','pages':65537}", "pages"},
        {"{'type':'grant','pages':-1}", "pages"},
        {"{'type':'grant','pages':1.0}", "pages"},
        {"{'type':'bye','stopping':1}", "stopping"},
        {ADDRESSES "'10.0.0.1/8'}", "addresses"},
        {ADDRESSES "[1]}", "addresses"},
        {ADDRESSES "['10.0.0.1/33']}", "addresses"},
        {ADDRESSES "['10.0.0.1/8\\u001b']}", "addresses"},
        {ADDRESSES "[" FOUR FOUR FOUR FOUR "'::/0']}", "addresses"},
        {"{'type':'addresses','addresses':[]}", "obstacle"},
        {"{'type':'summary','filter':64,'size':0,'pieces':0,'keys':''}", "filter"},
        {SUMMARY "'size':1025,'pieces':0,'keys':''}", "size"},
        {SUMMARY "'size':1024,'pieces':2,'keys':'AAAA'}", "size"},
        {SUMMARY "'size':1024,'pieces':1,'bits':'AAAA'}", "size"},
        {SUMMARY "'size':1024,'pieces':1,'keys':'AAA'}", "keys"},
        {SUMMARY "'size':1024,'pieces':1,'keys':'AA!A'}", "keys"},
        {"{'type':'ways','relays':[" KEY "," KEY "," KEY "," KEY "," KEY "]}", "relays"},
        {"{'type':'ways','relays':[],'stream':0}", "stream"},
        {"{'type':'stream','instance':''}", "instance"},
        {"{'type':'seek','keys':['AAAA'],'addresses':[]}", "keys"},
        {"{'type':'seek','keys':[1],'addresses':[]}", "keys"},
        {"{'type':'seek','keys':[]}", "addresses"},
        {"{'type':'seek','keys':[],'addresses':['7470']}", "addresses"},
        {SIGHTING "'number':65536,'addresses':[]}", "number"},
        {SIGHTING "'number':0,'addresses':['192.0.2.1']}", "addresses"},
        {SIGHTING "'number':0,'addresses':['192.0.2.1:0']}", "addresses"},
        {SIGHTING "'number':0,'addresses':['localhost:1']}", "addresses"},
        {SIGHTING "'number':0,'addresses':['[::ffff:127.0.0.1]:1']}", "addresses"},
        {CARRY "'call':2147483648,'data':''}", "call"},
        {CARRY "'call':0}", "data"},
        {CARRY "'call':0,'data':'','last':'yes'}", "last"},
        {"{'type':'carried','call':0}", "key"},
        {"{'type':'deputies'}", "hosts"},
        {"{'type':'deputies','hosts':" NAME "}", "hosts"},
        {"{'type':'deputies','hosts':[" NAME ",1]}", "hosts"},
        {"{'type':'origins','hosts':['0123456789ABCDEF']}", "hosts"},
        {"{'type':'origins','hosts':['0123456789abcde']}", "hosts"},
        {"{'type':'origins','hosts':['0123456789abcdef0']}", "hosts"},
        {"{'type':'origins','hosts':['0x23456789abcdef']}", "hosts"},
        {"{'type':'origins','hosts':['-123456789abcdef']}", "hosts"},
        {"{'type':'offers','hosts':[]}", "offers"},
        {"{'type':'offers','offers':[" NAME "]}", "state"},
        {OFFER "'state':'ready','rate':0}]}", "host"},
        {OFFER "'host':" NAME ",'state':1,'rate':0}]}", "state"},
        {OFFER "'host':" NAME ",'state':'ready'}]}", "rate"},
        {OFFER "'host':" NAME ",'state':'ready','rate':" TOO_MUCH "}]}", "rate"},
        {ROOM "'size':-1,'turnover':0,'cost':0}", "size"},
        {ROOM "'size':" TOO_MUCH ",'turnover':0,'cost':0}", "size"},
        {ROOM "'size':0,'turnover':" TOO_MUCH ",'cost':0}", "turnover"},
        {ROOM "'size':0,'turnover':0,'cost':1000001}", "cost"},
        {ROOM "'size':0,'turnover':0,'cost':0.5}", "cost"},
        {ROOM "'size':0,'turnover':0,'cost':0,'declines':1}", "declines"},
    };

    (void)state;
    for (size_t i = 0; i < RE_COUNT(cases); i++) {
        assert_false(read_text(cases[i][0]));
        assert_non_null(strstr(error.text, cases[i][1]));
    }
}

static void filters_of_every_size_cross_whole_and_no_larger(void **state)
{
    static uint8_t bits[RE_FILTER_MAX + 1];
    struct message sent = {.type = MESSAGE_SUMMARY, .change = {.whole = true, .data.data = bits}};

    (void)state;
    for (size_t i = 0; i < sizeof bits; i++)
        bits[i] = (uint8_t)(i * 7 + 1);
    for (uint32_t size = RE_FILTER_MIN; size <= RE_FILTER_MAX; size *= 2) {
        sent.change.data.length = sent.change.size = size;
        assert_true(read_object(message_write(&sent)));
        assert_int_equal(message.change.data.length, size);
        assert_memory_equal(message.change.data.data, bits, size);
    }
    sent.change.data.length++;
    assert_false(read_object(message_write(&sent)));
}

static void a_later_sighting_is_read_as_far_as_it_is_known(void **state)
{
    char text[ADDRESS_TEXT_SIZE];

    (void)state;
    assert_true(read_text(SIGHTING "'number':7,'addresses':['192.0.2.1:1','[2001:db8::1]:2',{}]}"));
    assert_int_equal(message.sighting.key.bytes[KEY_SIZE - 1], KEY_SIZE);
    assert_int_equal(message.sighting.state, RELAY_READY);
    assert_int_equal(message.sighting.number, 7);
    assert_int_equal(message.sighting.address_count, 2);
    address_format(&message.sighting.addresses[1], text);
    assert_string_equal(text, "[2001:db8::1]:2");

    assert_true(
        read_text("{'type':'sighting','key':" KEY ",'state':'x','number':0,'addresses':[]}"));
    assert_int_equal(message.sighting.state, RELAY_PEER_AWAY);
}

static void a_relays_bandwidth_is_one_that_could_be_configured(void **state)
{
    (void)state;
    assert_true(read_text(SIGHTING "'number':7,'addresses':[],'bandwidth':2000}"));
    assert_int_equal(message.sighting.bandwidth, 2000);
    assert_true(read_text(SIGHTING "'number':7,'addresses':[]}"));
    assert_int_equal(message.sighting.bandwidth, 0);
    assert_false(read_text(SIGHTING "'number':7,'addresses':[],'bandwidth':1999}"));
    assert_false(read_text(SIGHTING "'number':7,'addresses':[],'bandwidth':125000000001}"));
}

static void the_longest_seek_and_carry_fit_a_line_and_no_longer_are_read(void **state)
{
    static struct public_key keys[MESSAGE_SOUGHT_MAX + 1];
    struct message sent = {
        .seek.keys = {keys, MESSAGE_SOUGHT_MAX},
        .carry = {.call = MESSAGE_CALL_MAX,
                  .last = true,
                  .data = {(const uint8_t *)keys, MESSAGE_CARRIED_MAX}},
    };

    (void)state;
    for (size_t i = 0; i < RE_COUNT(keys); i++)
        memset(&keys[i], (int)i, sizeof keys[i]);
    for (size_t i = 0; i < 2; i++) {
        json_t *object;

        sent.type = i == 0 ? MESSAGE_SEEK : MESSAGE_RELAYED;
        object = message_write(&sent);
        assert_true(json_dumpb(object, NULL, 0, JSON_COMPACT) < CHANNEL_LINE_MAX);
        assert_true(read_object(object));
        assert_memory_equal(i == 0 ? (const void *)message.seek.keys.items
                                   : message.carry.data.data,
                            keys, i == 0 ? sizeof keys - sizeof *keys : MESSAGE_CARRIED_MAX);
    }
    assert_true(message.carry.last && !message.carry.first);
    assert_int_equal(message.carry.call, MESSAGE_CALL_MAX);
    sent.carry.data.length++;
    assert_false(read_object(message_write(&sent)));
    sent.type = MESSAGE_SEEK;
    sent.seek.keys.count++;
    assert_false(read_object(message_write(&sent)));
}

static void a_later_offer_is_read_as_far_as_it_is_known(void **state)
{
    static const struct mention wanted = {UINT64_C(0x0123456789abcdef), OFFER_PEER_AWAY, 7};

    (void)state;
    assert_true(read_text(OFFER "'host':" NAME ",'state':'x','rate':7,'x':[]}]}"));
    assert_int_equal(message.mentions.count, 1);
    assert_memory_equal(message.mentions.items, &wanted, sizeof wanted);
}

static void the_longest_lists_of_hosts_fit_a_line_and_no_longer_are_read(void **state)
{
    static const enum message_type types[] = {MESSAGE_DEPUTIES, MESSAGE_ORIGINS, MESSAGE_OFFERS};
    static struct mention hosts[MESSAGE_MENTIONS_MAX + 1];

    (void)state;
    for (size_t i = 0; i < RE_COUNT(types); i++) {
        struct message sent = {.type = types[i], .mentions = {hosts, MESSAGE_MENTIONS_MAX}};
        bool offers = sent.type == MESSAGE_OFFERS;
        json_t *object;

        for (size_t j = 0; j < RE_COUNT(hosts); j++)
            hosts[j] = (struct mention){j % 2 ? j : ~(uint64_t)j, offers ? OFFER_UNWILLING : 0,
                                        offers ? UINT64_C(1) << 53 : 0};
        object = message_write(&sent);
        assert_true(json_dumpb(object, NULL, 0, JSON_COMPACT) < CHANNEL_LINE_MAX);
        assert_true(read_object(object));
        assert_int_equal(message.type, sent.type);
        assert_int_equal(message.mentions.count, MESSAGE_MENTIONS_MAX);
        assert_memory_equal(message.mentions.items, hosts, sizeof hosts - sizeof *hosts);
        sent.mentions.count++;
        assert_false(read_object(message_write(&sent)));
    }
}

static void a_room_is_written_within_what_may_be_read(void **state)
{
    struct message sent = {.type = MESSAGE_ROOM, .room = {UINT64_MAX, 5, 0.2496, true}};

    (void)state;
    assert_true(read_object(message_write(&sent)));
    assert_int_equal(message.room.size, UINT64_C(1) << 53);
    assert_int_equal(message.room.turnover, 5);
    assert_true(message.room.cost == 0.25 && message.room.declines);
    sent.room = (struct re_room){.cost = 1e30};
    assert_true(read_object(message_write(&sent)));
    assert_true(message.room.cost == 1000 && !message.room.declines);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_later_hello_is_read_as_far_as_it_is_known),
        cmocka_unit_test(receipts_are_a_feature_that_a_released_hello_lacks),
        cmocka_unit_test(a_refusal_names_the_member),
        cmocka_unit_test(filters_of_every_size_cross_whole_and_no_larger),
        cmocka_unit_test(a_later_sighting_is_read_as_far_as_it_is_known),
        cmocka_unit_test(a_relays_bandwidth_is_one_that_could_be_configured),
        cmocka_unit_test(the_longest_seek_and_carry_fit_a_line_and_no_longer_are_read),
        cmocka_unit_test(a_later_offer_is_read_as_far_as_it_is_known),
        cmocka_unit_test(the_longest_lists_of_hosts_fit_a_line_and_no_longer_are_read),
        cmocka_unit_test(a_room_is_written_within_what_may_be_read),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
