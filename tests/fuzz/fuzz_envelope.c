/*
 * Any bytes as a stream, which arrives in reads of the size that the first byte gives. Each part of
 * it is tried as a stranger's envelope, and then as a peer's.
 */
#include <openssl/rand.h>

#include "libre/base/util.h"
#include "libre/link/opener.h"
#include "libre/link/sealer.h"
#include "libre/way/framing.h"
#include "tests/sim/require.h"

static struct re_sealer sealer;
static struct re_opener opener;

static bool opens(struct re_bytes bytes)
{
    struct re_envelope envelope;
    bool newest;

    return re_envelope_read(bytes, &envelope) &&
           re_open_envelope(&opener, bytes, &envelope, &newest) == RE_AUTHENTIC;
}

static void check_as_peer(struct re_bytes bytes, const struct re_envelope *envelope)
{
    uint8_t *made = malloc(bytes.length); /* so that a sanitizer sees its end */
    struct re_bytes sealed = {made, bytes.length};
    bool is_new = re_seen_is_new(&opener.sessions[0].envelopes, envelope->counter);

    sealer.envelopes = envelope->counter;
    require(made != NULL && re_seal_envelope(&sealer, *envelope, made), "the session has keys");
    require(envelope->session != sealer.keys.secrets.session ||
                memcmp(made, bytes.data, bytes.length - RE_ENVELOPE_TAG_SIZE) == 0,
            "rewriting changes only the tag");
    require(opens(sealed) == is_new, "a new envelope is opened");
    require(!opens(sealed), "no envelope is opened twice");
    free(made);
}

static void check(struct re_bytes bytes)
{
    struct re_datagram_header header;
    struct re_envelope envelope;

    require(!opens(bytes), "only a peer with the key gets in");
    if (!re_envelope_read(bytes, &envelope))
        return;
    require(!re_datagram_read_header(bytes, &header), "an envelope is no datagram");
    require(envelope.content.length + RE_ENVELOPE_OVERHEAD == bytes.length, "all of it is read");
    check_as_peer(bytes, &envelope);
    require(!opens(envelope.content), "an envelope vouches for none within it");
}

/* Returns how many bytes were taken before the end, or before an impossible length. */
static size_t read_stream(struct re_bytes stream, size_t step, void (*take)(struct re_bytes bytes))
{
    size_t taken = 0;

    for (size_t come = 0; come < stream.length;) {
        struct re_reader reader;

        come = RE_MIN(come + step, stream.length);
        reader = re_reader(stream.data + taken, come - taken);
        for (struct re_bytes bytes; (bytes = re_framing_read(&reader)).length > 0;) {
            require(bytes.data == stream.data + taken + RE_FRAMING_SIZE &&
                        bytes.length >= RE_ENVELOPE_OVERHEAD && bytes.length <= RE_DATAGRAM_MAX,
                    "a part follows the last, and has a possible length");
            taken += RE_FRAMING_SIZE + bytes.length;
            if (take != NULL)
                take(bytes);
        }
        if (reader.failed)
            break;
        require(reader.left == come - taken && reader.left < RE_FRAMING_SIZE + RE_DATAGRAM_MAX,
                "what is not whole stays, and is bounded");
    }
    return taken;
}

/* All inputs share one session, since its ciphers take long to set up. */
static void begin(void)
{
    static struct re_counters counters;
    struct re_secrets secrets = {.session = 1};

    opener.sessions[0].envelopes = (struct re_seen){0};
    if (re_sealer_is_ready(&sealer))
        return;
    opener.counters = sealer.counters = &counters;
    RAND_bytes(secrets.envelope_key, sizeof secrets.envelope_key);
    require(re_opener_add(&opener, &secrets) && re_sealer_start(&sealer, &secrets, 0),
            "there is memory");
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct re_reader input = re_reader(bytes, size);
    size_t step = 1 + (size_t)re_read_fixed(&input, 1);
    struct re_bytes stream = re_read_bytes(&input, input.left);

    begin();
    check(stream);
    require(read_stream(stream, step, check) == read_stream(stream, stream.length, NULL),
            "the size of the reads changes nothing");
    return 0;
}
