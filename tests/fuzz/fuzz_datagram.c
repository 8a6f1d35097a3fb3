/* Any bytes as a datagram, and any records in an authentic one, for both halves of a paced link. */
#include <openssl/rand.h>

#include "libre/link/sealer.h"
#include "tests/fuzz/loop.h"
#include "tests/sim/packet.h"

/* The low bits of a step. The others are its argument. */
enum {
    SEALED,   /* a body in a later session than the loop's; the argument moves the counter */
    STRANGER, /* a whole datagram */
    SEND,     /* the argument chooses a sample, or above those a stretch of the store */
    WAIT,
    RECORDS,  /* a body in turn with the sender's own, so that it can speak of them */
    STREAM,   /* TCP; the argument chooses the flow and the length */
    CARRY,    /* each byte is a datagram's fate, and above that the pause after it */
    FEATURES, /* the argument has the bits below */
    KINDS,
};

enum {
    RECEIPTS = 1,
    RECALLS = 2,
    PEER_STORES = 4,
    NO_STORE = 8, /* at the sending end */
    STALLED = 16, /* no errand is run */
};

enum {
    SAMPLES = 16,
    STRETCHES = 15,
    FLOWS = 2,
    SEGMENT = 1000,
    STREAM_MAX = UINT8_MAX / KINDS / FLOWS * SEGMENT,
    CARRIED_MAX = 48, /* in a step */
};

static uint32_t sequences[FLOWS];
static struct re_opener opener;
static struct re_sealer sealer;

static enum re_verdict arrive(struct re_bytes datagram)
{
    static uint8_t body[RE_DATAGRAM_MAX];
    struct re_opened opened;
    enum re_verdict verdict = re_open(&opener, datagram, body, &opened, loop.now);

    if (verdict == RE_AUTHENTIC)
        loop_take(opened);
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

static void offer(struct re_frame frame)
{
    struct re_layout layout;

    require(re_frame_parse(&frame, true, &layout), "a kernel's frame is accepted");
    re_sender_send(loop.sender, &frame, &layout, loop.now);
    re_sender_flush(loop.sender, loop.now);
}

static void offer_tcp(uint16_t flow, struct re_bytes payload)
{
    static uint8_t bytes[STREAM_MAX + PACKET_HEADER_MAX];
    struct packet packet = {.version = 4,
                            .protocol = RE_TCP,
                            .flags = PACKET_ACK,
                            .port = flow,
                            .segment_size = SEGMENT,
                            .sequence = sequences[flow]};

    sequences[flow] += (uint32_t)payload.length;
    offer(packet_build(&packet, payload, bytes));
}

/* Its flows bypass the codec, which keeps them long and the step cheap. */
static void stream(uint16_t flow, size_t length)
{
    static const uint8_t zeros[STREAM_MAX];

    loop.settings.dedup = false;
    offer_tcp(flow, (struct re_bytes){zeros, length});
}

/* A stretch of the store's pages, which may run from one into the next. */
static void send_stored(size_t number)
{
    size_t step = (sizeof shelf.pages - SHELF_PAGE_SIZE) / STRETCHES;

    loop.settings.dedup = true;
    offer_tcp(0, (struct re_bytes){(const uint8_t *)shelf.pages + number * step, SHELF_PAGE_SIZE});
}

static void send_sample(unsigned short seed)
{
    loop.settings.dedup = true;
    loop_send_sample(seed);
}

static void carry(struct re_bytes fates)
{
    for (size_t i = 0; i < RE_MIN(fates.length, CARRIED_MAX); i++) {
        loop_carry(fates.data[i] % LOOP_FATES);
        loop_wait(fates.data[i] / LOOP_FATES * RE_MILLISECOND);
    }
}

static void expect(unsigned features)
{
    re_courier_expect(&loop.sender->courier, features & RECEIPTS);
    re_sender_expect_recalls(loop.sender, features & RECALLS, features & PEER_STORES);
    loop.sender->recaller.depot.stored = features & NO_STORE ? NULL : &shelf.hooks;
    loop.receiver->receipts = features & RECEIPTS;
    loop.receiver->peer_stores = features & PEER_STORES;
    depot.stalled = features & STALLED;
}

static void step(uint8_t kind, struct re_bytes value)
{
    uint8_t argument = kind / KINDS;

    switch (kind % KINDS) {
    case SEALED:
        arrive_sealed(value, argument);
        break;
    case STRANGER:
        require(arrive(value) != RE_AUTHENTIC, "only a peer with the key gets in");
        break;
    case SEND:
        if (argument < SAMPLES)
            send_sample(argument);
        else
            send_stored(argument - SAMPLES);
        break;
    case WAIT:
        loop_wait(kind * RE_REPORT_SOON);
        break;
    case RECORDS:
        loop_send_records(value);
        break;
    case STREAM:
        stream(argument % FLOWS, (size_t)argument / FLOWS * SEGMENT);
        break;
    case CARRY:
        carry(value);
        break;
    default:
        expect(argument);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct re_secrets secrets = {.session = 1};

    RAND_bytes((uint8_t *)secrets.epochs, sizeof secrets.epochs);
    loop_begin(LOOP_RECALLING_PAGES);
    loop.sender->paced = true;
    loop.device.ethernet = loop.device.tso = loop.device.checksum_offload = true;
    expect(RECEIPTS);
    loop_expect_detours(true);
    memset(sequences, 0, sizeof sequences);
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
