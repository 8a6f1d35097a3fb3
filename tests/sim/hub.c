#include "tests/sim/hub.h"

#include "libre/base/util.h"
#include "tests/sim/require.h"

enum {
    OUR_SOURCE,
    RIVAL_SOURCE,
};

void hub_open(struct hub *hub, struct chance *chance, re_time delay)
{
    for (struct hop *hop = hub->hops; hop < hub->hops + 2; hop++) {
        struct re_secrets secrets = {.session = 1};

        chance_noise(chance, secrets.envelope_key, sizeof secrets.envelope_key);
        hop->sealer.counters = hop->opener.counters = &hub->counters;
        hop->line.delay = delay / 2;
        hop->line.chance.state = chance_next(chance);
        require(re_sealer_start(&hop->sealer, &secrets, 0) && re_opener_add(&hop->opener, &secrets),
                "a relay has sessions");
    }
}

void hub_close(struct hub *hub)
{
    for (struct hop *hop = hub->hops; hop < hub->hops + 2; hop++) {
        re_sealer_stop(&hop->sealer);
        re_opener_clear(&hop->opener);
        line_clear(&hop->line);
    }
}

static void enclose(struct hop *hop, struct re_envelope envelope, bool resent, bool ect,
                    re_time now)
{
    uint8_t bytes[RE_DATAGRAM_MAX];
    size_t size = envelope.content.length + RE_ENVELOPE_OVERHEAD;

    if (size > sizeof bytes)
        return;
    require(re_seal_envelope(&hop->sealer, envelope, bytes), "an envelope can be sealed");
    line_put(&hop->line, (struct re_bytes){bytes, size}, resent ? LINE_RESENT : LINE_OPAQUE, ect,
             now);
    line_end_batch(&hop->line);
}

void hub_put(struct hub *hub, struct re_bytes content, bool resent, bool ect, re_time now)
{
    enclose(hub->hops, (struct re_envelope){RE_ENVELOPE_ONWARD, .content = content}, resent, ect,
            now);
}

/* The next authentic envelope, cut down to its content. Damage within that is for the far end. */
static struct line_datagram *unwrap(struct hop *hop, re_time now)
{
    struct line_datagram *datagram;

    while ((datagram = line_take(&hop->line, now)) != NULL) {
        struct re_bytes bytes = {datagram->bytes, datagram->length};
        struct re_envelope envelope;
        bool newest;

        if (re_envelope_read(bytes, &envelope) &&
            re_open_envelope(&hop->opener, bytes, &envelope, &newest) == RE_AUTHENTIC) {
            datagram->length = envelope.content.length;
            memmove(datagram->bytes, envelope.content.data, datagram->length);
            return datagram;
        }
        free(datagram);
    }
    return NULL;
}

static void forward(struct hub *hub, const struct line_datagram *datagram, re_time now)
{
    struct re_envelope envelope = {RE_ENVELOPE_RELAYED,
                                   .content = {datagram->bytes, datagram->length}};
    size_t cost = datagram->length + RE_ENVELOPE_OVERHEAD + RE_UNDERLAY_IPV4;
    struct line *line = &hub->hops[1].line;

    if (!re_turnstile_admit(&hub->turnstile, OUR_SOURCE, cost, 0, now)) {
        hub->turned_away++;
        return;
    }
    hub->forwarded++;
    line->marks = datagram->marked || re_turnstile_warns(&hub->turnstile, OUR_SOURCE, now);
    enclose(&hub->hops[1], envelope, datagram->resent, false, now);
}

struct line_datagram *hub_take(struct hub *hub, re_time now)
{
    while (hub->has_rival && hub->turnstile.ceiling != 0 &&
           re_turnstile_admit(&hub->turnstile, RIVAL_SOURCE, RE_DATAGRAM_COST, 0, now))
        continue;
    for (struct line_datagram *datagram; (datagram = unwrap(hub->hops, now)) != NULL;) {
        forward(hub, datagram, now);
        free(datagram);
    }
    return unwrap(&hub->hops[1], now);
}
