#include "tests/unit/libre_support.h"

enum {
    BODY = 40,
};

#define INTERVAL (120 * RE_SECOND)

struct datagram {
    uint8_t bytes[BODY + RE_DATAGRAM_OVERHEAD];
};

static struct re_counters tx;
static struct re_counters rx;
static struct re_sealer sealer;
static struct re_opener opener;
static re_time now;

static struct re_secrets secrets_of(uint32_t session, enum re_cipher cipher)
{
    struct re_secrets secrets = {.cipher = cipher, .session = session};

    memcpy(secrets.epochs, noise(session, sizeof secrets.epochs).data, sizeof secrets.epochs);
    return secrets;
}

static void start_session(uint32_t session, enum re_cipher cipher)
{
    struct re_secrets secrets = secrets_of(session, cipher);

    assert_true(re_opener_add(&opener, &secrets) && re_sealer_start(&sealer, &secrets, now));
}

static void begin(void)
{
    re_sealer_stop(&sealer);
    re_opener_clear(&opener);
    tx = rx = (struct re_counters){0};
    sealer = (struct re_sealer){.counters = &tx, .rekey_interval = INTERVAL};
    opener = (struct re_opener){.counters = &rx};
    start_session(1, RE_AES_256_GCM);
}

static struct datagram seal(void)
{
    struct datagram datagram;

    assert_true(re_seal(&sealer, noise(0, BODY), datagram.bytes, now));
    return datagram;
}

static bool opens(struct datagram datagram)
{
    uint8_t body[RE_DATAGRAM_MAX];
    struct re_opened opened;

    if (re_open(&opener, (struct re_bytes){datagram.bytes, sizeof datagram.bytes}, body, &opened,
                now) != RE_AUTHENTIC)
        return false;
    assert_int_equal(opened.body.length, BODY);
    assert_memory_equal(opened.body.data, noise(0, BODY).data, BODY);
    return true;
}

TEST(every_changed_bit_is_refused_and_spoils_nothing)
{
    begin();
    for (enum re_cipher cipher = 0; re_cipher_names[cipher] != NULL; cipher++) {
        struct datagram good;

        start_session(0x700 + 3 * cipher, cipher);
        good = seal();
        for (size_t bit = 0; bit < 8 * sizeof good.bytes; bit++) {
            struct datagram bad = good;

            bad.bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
            assert_false(opens(bad));
        }
        assert_true(opens(good));
    }
    assert_int_equal(rx.datagrams, 2);
    assert_int_equal(rx.rekeys, 0);
}

TEST(each_datagram_in_the_window_opens_once)
{
    static struct datagram datagrams[RE_REPLAY_WINDOW + 1];

    begin();
    for (size_t i = 0; i < RE_COUNT(datagrams); i++)
        datagrams[i] = seal();
    for (size_t i = RE_REPLAY_WINDOW; i > 0; i--)
        assert_true(opens(datagrams[i]));
    for (size_t i = 0; i < RE_COUNT(datagrams); i++)
        assert_false(opens(datagrams[i]));
    assert_int_equal(rx.replayed_datagrams, RE_COUNT(datagrams));
    assert_int_equal(opener.arrivals.missing, 1);
}

TEST(the_window_agrees_with_a_plain_set)
{
    static bool added[MEGABYTE];
    struct re_seen seen = {0};
    struct chance chance = {1};

    while (seen.next < MEGABYTE - 3 * RE_REPLAY_WINDOW) {
        size_t ahead = chance_of(&chance, 0.001) ? 2 * RE_REPLAY_WINDOW : 70;
        size_t next = (size_t)seen.next;
        size_t behind = RE_MIN(next, RE_REPLAY_WINDOW + 70);
        size_t number = chance_between(&chance, next - behind, next + ahead);
        bool is_new = !added[number] && number + RE_REPLAY_WINDOW >= seen.next;

        assert_int_equal(re_seen_is_new(&seen, number), is_new);
        re_seen_add(&seen, number);
        added[number] = true;
    }
}

TEST(keys_change_by_time_and_by_volume_without_a_loss)
{
    static const struct re_epoch_secret wiped;
    struct datagram first;
    struct datagram second;

    begin();
    now += INTERVAL - 1;
    first = seal();
    second = seal();
    assert_int_equal(tx.rekeys, 0);
    now++;
    assert_true(opens(seal()) && opens(first));
    sealer.units = RE_EPOCH_UNITS - 1;
    assert_true(opens(seal()));
    assert_int_equal(tx.rekeys, 1);
    assert_true(opens(seal()));
    assert_int_equal(tx.rekeys, 2);
    assert_int_equal(rx.rekeys, 2);
    assert_false(opens(second));
    assert_memory_equal(&sealer.keys.secrets.epochs[1], &wiped, sizeof wiped);
    assert_memory_equal(&opener.sessions[0].keys.secrets.epochs[0], &wiped, sizeof wiped);
}

TEST(a_wiped_key_is_no_way_in)
{
    begin();
    for (size_t i = 0; i < 3; i++, now += INTERVAL)
        assert_true(opens(seal()));
    assert_true(re_sealer_start(&sealer, &(struct re_secrets){.session = 1}, now));
    sealer.counter = 100;
    assert_false(opens(seal()));
}

TEST(a_session_asks_for_a_successor_and_stops_before_a_nonce_repeats)
{
    struct datagram datagram;

    begin();
    for (size_t epoch = 0; epoch < 2 * RE_EPOCHS; epoch++, now += INTERVAL) {
        assert_true(opens(seal()));
        assert_int_equal(re_sealer_wants_successor(&sealer), epoch >= RE_EPOCH_RENEW);
    }
    sealer.units = RE_EPOCH_UNITS;
    assert_false(re_seal(&sealer, noise(0, BODY), datagram.bytes, now));

    start_session(2, RE_AES_256_GCM);
    sealer.counter = UINT32_MAX;
    assert_true(opens(seal()));
    assert_false(re_seal(&sealer, noise(0, BODY), datagram.bytes, now));
}

TEST(an_old_session_lingers_and_then_ends)
{
    struct datagram late[2];

    begin();
    late[0] = seal();
    late[1] = seal();
    start_session(2, RE_AES_256_GCM);
    assert_true(opens(seal()));
    now += RE_SESSION_LINGER;
    re_opener_expire(&opener, now);
    assert_true(opens(late[0]));
    re_opener_expire(&opener, ++now);
    assert_false(opens(late[1]));
    assert_true(opens(seal()));
}

TEST(handshakes_that_come_to_nothing_leave_the_session_in_use)
{
    begin();
    assert_true(opens(seal()));
    for (uint32_t session = 2; session < 10; session++) {
        struct re_secrets secrets = secrets_of(session, RE_AES_256_GCM);

        assert_true(re_opener_add(&opener, &secrets));
    }
    assert_true(opens(seal()));
}

#ifdef HAVE_IPSEC_MB
struct party {
    const struct re_aead *aead;
    void *sealing;
    void *opening;
    uint8_t sealed[RE_DATAGRAM_MAX + 1];
};

static struct party party_of(const struct re_aead *aead)
{
    return (struct party){.aead = aead,
                          .sealing = aead->create(RE_AES_256_GCM, true),
                          .opening = aead->create(RE_AES_256_GCM, false)};
}

/* Seals with a key of its own for each length, and opens that, whole and with one bit changed. */
static void seal_and_open(struct party *party, size_t length)
{
    const uint8_t *key = noise(length, RE_KEY_SIZE + RE_NONCE_SIZE + RE_DATAGRAM_MAX).data;
    const uint8_t *header = key + RE_KEY_SIZE + RE_NONCE_SIZE;
    const uint8_t *text = header + RE_DATAGRAM_HEADER;
    struct re_aead_job job = {
        key + RE_KEY_SIZE, {header, RE_DATAGRAM_HEADER}, text, party->sealed, length};
    uint8_t opened[RE_DATAGRAM_MAX];

    assert_true(party->aead->set_key(party->sealing, key));
    assert_true(party->aead->set_key(party->opening, key));
    assert_true(party->aead->seal(party->sealing, &job));
    assert_int_equal(party->sealed[length + RE_TAG_SIZE], 0);

    job.input = party->sealed;
    job.output = opened;
    party->sealed[length + length % RE_TAG_SIZE] ^= 1;
    assert_false(party->aead->open(party->opening, &job));
    party->sealed[length + length % RE_TAG_SIZE] ^= 1;
    assert_true(party->aead->open(party->opening, &job));
    assert_memory_equal(opened, text, length);
}

TEST(both_libraries_give_the_same_bytes_at_every_length)
{
    struct party parties[] = {party_of(&re_aead_openssl), party_of(&re_aead_ipsec_mb)};
    bool has_both = parties[1].sealing != NULL; /* the processor may lack AES */

    assert_null(re_aead_ipsec_mb.create(RE_CHACHA20_POLY1305, true));
    for (size_t length = 1; has_both && length <= RE_DATAGRAM_MAX - RE_DATAGRAM_OVERHEAD;
         length++) {
        seal_and_open(&parties[0], length);
        seal_and_open(&parties[1], length);
        assert_memory_equal(parties[0].sealed, parties[1].sealed, length + RE_TAG_SIZE);
    }
    for (size_t i = 0; i < (has_both ? 2 : 1); i++) {
        parties[i].aead->destroy(parties[i].sealing);
        parties[i].aead->destroy(parties[i].opening);
    }
    if (!has_both)
        skip();
}
#endif

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_changed_bit_is_refused_and_spoils_nothing),
        cmocka_unit_test(each_datagram_in_the_window_opens_once),
        cmocka_unit_test(the_window_agrees_with_a_plain_set),
        cmocka_unit_test(keys_change_by_time_and_by_volume_without_a_loss),
        cmocka_unit_test(a_wiped_key_is_no_way_in),
        cmocka_unit_test(a_session_asks_for_a_successor_and_stops_before_a_nonce_repeats),
        cmocka_unit_test(an_old_session_lingers_and_then_ends),
        cmocka_unit_test(handshakes_that_come_to_nothing_leave_the_session_in_use),
#ifdef HAVE_IPSEC_MB
        cmocka_unit_test(both_libraries_give_the_same_bytes_at_every_length),
#endif
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
