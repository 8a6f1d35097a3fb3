/* Any bytes as a datagram, and any records in an authentic one, for both halves of a link. */
#include <openssl/rand.h>

#include "libre/link/sealer.h"
#include "tests/fuzz/loop.h"

/* The low bits of a step. The others move the counter, or choose the sample. */
enum {
    SEALED,
    STRANGER,
    SEND,
    WAIT,
    KINDS,
};

static struct re_opener opener;
static struct re_sealer sealer;

static enum re_verdict arrive(struct re_bytes datagram)
{
    static uint8_t body[RE_DATAGRAM_MAX];
    struct re_opened opened;
    enum re_verdict verdict = re_open(&opener, datagram, body, &opened, loop.now);

    if (verdict == RE_AUTHENTIC)
        loop_take(opened.body, opened.number);
    return verdict;
}

static void arrive_sealed(struct re_bytes body, unsigned shift)
{
    static uint8_t datagram[RE_DATAGRAM_MAX];
    struct re_bytes sealed = {datagram, body.length + RE_DATAGRAM_OVERHEAD};

    if (sealed.length > sizeof datagram)
        return;
    sealer.counter ^= shift;
    require(re_seal(&sealer, body, datagram, loop.now), "the session has keys");
    arrive(sealed);
    require(arrive(sealed) != RE_AUTHENTIC, "no datagram is opened twice");
}

static void step(uint8_t kind, struct re_bytes value)
{
    if (kind % KINDS == SEALED) {
        arrive_sealed(value, kind / KINDS);
    } else if (kind % KINDS == STRANGER) {
        require(arrive(value) != RE_AUTHENTIC, "only a peer with the key gets in");
    } else if (kind % KINDS == SEND) {
        loop_send_sample(kind / KINDS);
    } else {
        loop.now += kind * RE_REPORT_SOON;
        re_receiver_report(loop.receiver);
        re_sender_tick(loop.sender, loop.now);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct re_secrets secrets = {.session = 1};

    RAND_bytes((uint8_t *)secrets.epochs, sizeof secrets.epochs);
    loop_begin();
    opener = (struct re_opener){.counters = &loop.rx};
    sealer = (struct re_sealer){.counters = &loop.tx, .rekey_interval = RE_SECOND};
    require(re_opener_add(&opener, &secrets) && re_sealer_start(&sealer, &secrets, 0),
            "there is memory");
    loop_steps(bytes, size, step);
    re_opener_clear(&opener);
    re_sealer_stop(&sealer);
    loop_end();
    return 0;
}
