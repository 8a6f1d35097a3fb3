#include "tests/sim/junction.h"

#include "libre/base/util.h"
#include "tests/sim/require.h"
#include "tests/sim/world.h"

#define TICK (100 * RE_MILLISECOND)
#define IDLE_TICK (500 * RE_MILLISECOND)
#define ALARM_PAUSE (10 * RE_SECOND)
#define LINGER (10 * RE_SECOND)

void junction_open(struct link *link)
{
    const struct world_setup *setup = &link->world->setup;
    struct junction *junction = link->junction = calloc(1, sizeof *junction);

    require(junction != NULL, "there is memory");
    junction->offered = setup->ways | re_way_bit(RE_WAY_UDP);
    junction->pipe.line.delay = setup->delay;
    for (size_t i = 0; i < JUNCTION_RELAYS; i++)
        hub_open(&junction->hubs[i], &link->line.chance, setup->relay_delays[i]);
}

void junction_close(struct link *link)
{
    pipe_clear(&link->junction->pipe);
    for (size_t i = 0; i < JUNCTION_RELAYS; i++)
        hub_close(&link->junction->hubs[i]);
    free(link->junction);
}

static void set_stream(struct link *link, bool has_stream)
{
    struct link *ends[] = {link, link->reverse};

    for (size_t i = 0; i < RE_COUNT(ends); i++) {
        pipe_clear(&ends[i]->junction->pipe);
        ends[i]->junction->has_stream = has_stream;
    }
}

void junction_offer(struct link *link, unsigned ways)
{
    link->junction->offered = link->reverse->junction->offered = ways | re_way_bit(RE_WAY_UDP);
    if (!(ways & re_way_bit(RE_WAY_TCP)))
        set_stream(link, false);
}

/* TCP needs its acks, so it stalls in both directions. */
void junction_cut(struct link *link, size_t way, bool cut)
{
    if (way == RE_WAY_UDP)
        link->line.faults.cut = cut;
    else if (way == RE_WAY_TCP)
        link->junction->pipe.cut = link->reverse->junction->pipe.cut = cut;
    else
        link->junction->hubs[way - RE_WAY_RELAY].hops[0].line.faults.cut = cut;
}

unsigned junction_working(const struct link *link)
{
    const struct junction *junction = link->junction;
    unsigned cut = (link->line.faults.cut ? re_way_bit(RE_WAY_UDP) : 0) |
                   (junction->pipe.cut ? re_way_bit(RE_WAY_TCP) : 0);

    for (size_t i = 0; i < JUNCTION_RELAYS; i++)
        if (junction->hubs[i].hops[0].line.faults.cut || junction->hubs[i].hops[1].line.faults.cut)
            cut |= re_way_bit(RE_WAY_RELAY + i);
    return junction->offered & ~cut;
}

bool junction_is_empty(const struct link *link)
{
    const struct junction *junction = link->junction;
    const struct pipe *pipe = &junction->pipe;

    for (const struct hub *hub = junction->hubs; hub < junction->hubs + JUNCTION_RELAYS; hub++)
        if (hub->hops[0].line.moving.first != NULL || hub->hops[1].line.moving.first != NULL)
            return false;
    return pipe->cut || (pipe->waiting == 0 && pipe->line.moving.first == NULL);
}

void junction_meet(struct link *link)
{
    link->junction->ways = (struct re_ways){0};
    link->junction->replied = 0;
    link->junction->alarmed = false;
    set_stream(link, false);
}

static unsigned open_ways(const struct junction *junction)
{
    return junction->offered & ~(junction->has_stream ? 0 : re_way_bit(RE_WAY_TCP));
}

/* The first link drops what is too large for it. All ways' bytes count as the line's. */
static void put(struct link *link, size_t way, struct re_bytes bytes, struct re_bytes body,
                bool ect)
{
    struct junction *junction = link->junction;
    size_t wrapped = bytes.length + (way >= RE_WAY_RELAY ? RE_ENVELOPE_OVERHEAD : 0);

    if (!(open_ways(junction) & re_way_bit(way)) ||
        (way != RE_WAY_TCP && wrapped > link->world->setup.ceiling))
        return;
    if (way == RE_WAY_UDP) {
        line_put(&link->line, bytes, body, ect, link->world->now);
        return;
    }
    link->line.bytes += wrapped + RE_UNDERLAY_IPV4;
    if (way == RE_WAY_TCP)
        pipe_put(&junction->pipe, bytes);
    else
        hub_put(&junction->hubs[way - RE_WAY_RELAY], bytes, body.length == 0, ect,
                link->world->now);
}

static void write_stream(struct link *link)
{
    struct junction *junction = link->junction;
    struct re_courier *courier = &link->sender->courier;

    pipe_write(&junction->pipe, link->world->now);
    courier->backed_up = junction->ways.current == RE_WAY_TCP && pipe_backlog(&junction->pipe) > 0;
    junction->counts.backed_up += courier->backed_up;
}

static void check_resend(const struct link *link, struct re_bytes datagram)
{
    struct re_datagram_header header;

    require(re_datagram_read_header(datagram, &header), "a copy is a datagram");
    require(link->sender->courier.transit.session_start + header.counter < link->junction->streamed,
            "what was sent on a stream is not resent");
}

void junction_put(struct link *link, struct re_bytes datagram, struct re_bytes body, bool ect)
{
    struct junction *junction = link->junction;
    const struct re_courier *courier = &link->sender->courier;
    size_t way = junction->ways.current;

    junction->counts.datagrams[way]++;
    put(link, way, datagram, body, ect);
    if (way != RE_WAY_TCP)
        return;
    if (body.length == 0)
        check_resend(link, datagram);
    if (!courier->backed_up && pipe_backlog(&junction->pipe) >= re_pacer_slice(&courier->pacer))
        write_stream(link);
}

void junction_flush(struct link *link)
{
    write_stream(link);
    re_sender_flush(link->sender, link->world->now);
    write_stream(link);
}

static void signal_by(struct link *link, size_t way, enum re_envelope_kind kind)
{
    uint8_t bytes[RE_ENVELOPE_OVERHEAD];

    require(re_seal_envelope(&link->sealer, (struct re_envelope){.kind = kind}, bytes),
            "an envelope can be sealed");
    line_end_batch(&link->line);
    put(link, way, (struct re_bytes){bytes, sizeof bytes}, LINE_OPAQUE, false);
}

/* Returns false for a datagram, which is the opener's. */
static bool take_signal(struct link *link, size_t way, const struct line_datagram *datagram)
{
    struct junction *junction = link->junction;
    struct re_bytes bytes = {datagram->bytes, datagram->length};
    struct re_envelope envelope;
    bool newest;

    if (!re_envelope_read(bytes, &envelope))
        return false;
    if (re_open_envelope(&link->opener, bytes, &envelope, &newest) != RE_AUTHENTIC)
        return true;
    require(!datagram->forged, "only a peer with the key knocks or replies");
    if (envelope.kind == RE_ENVELOPE_REPLY) {
        junction->replied |= re_way_bit(way);
    } else {
        junction->elsewhere |= way > junction->ways.current;
        signal_by(link, way, RE_ENVELOPE_REPLY);
    }
    return true;
}

static struct line_datagram *take_from(struct link *peer, size_t way)
{
    re_time now = peer->world->now;

    if (way == RE_WAY_UDP)
        return line_take(&peer->line, now);
    return way == RE_WAY_TCP ? pipe_take(&peer->junction->pipe, now)
                             : hub_take(&peer->junction->hubs[way - RE_WAY_RELAY], now);
}

struct line_datagram *junction_take(struct link *link)
{
    for (size_t way = 0; way < JUNCTION_WAYS; way++) {
        struct line_datagram *datagram;

        while ((datagram = take_from(link->reverse, way)) != NULL) {
            if (!take_signal(link, way, datagram)) {
                link->junction->elsewhere |= way != link->junction->ways.current;
                return datagram;
            }
            free(datagram);
        }
    }
    return NULL;
}

static void review_stream(struct link *link, re_time now)
{
    struct junction *junction = link->junction;
    const struct re_path *path = &link->sender->path;
    bool wish = path->unanswered > 1 || junction->ways.current != RE_WAY_UDP;
    bool stalled =
        junction->pipe.cut && junction->ways.current == RE_WAY_TCP && re_path_is_silent(path);

    if (wish)
        junction->wished = link->reverse->junction->wished = now;
    if (junction->has_stream && (stalled || now > junction->wished + LINGER))
        set_stream(link, false);
    else if (!junction->has_stream && wish && junction_working(link) & re_way_bit(RE_WAY_TCP))
        set_stream(link, true);
}

static void take_way(struct link *link)
{
    struct junction *junction = link->junction;
    struct re_sender *sender = link->sender;
    size_t way = junction->ways.current;
    size_t ceiling = way == RE_WAY_TCP ? RE_DATAGRAM_USUAL : link->world->setup.ceiling;

    re_sender_change_way(sender, way);
    re_path_set_ceiling(&sender->path, ceiling - sender->path.wrapping);
    junction->streamed = sender->courier.transit.next;
    junction->counts.changes++;
}

static void choose(struct link *link, re_time now)
{
    struct junction *junction = link->junction;
    size_t before = junction->ways.current;
    struct re_outlook outlook = {
        .open = open_ways(junction),
        .replied = junction->replied,
        .doubt = link->sender->path.unanswered > 0 || junction->alarmed,
        .stranded = !(open_ways(junction) & re_way_bit(before)),
        .round_trip = re_sender_round_trip(link->sender),
    };
    unsigned knocks = re_ways_review(&junction->ways, &outlook, now);

    junction->replied = 0;
    if (junction->ways.current != before)
        take_way(link);
    for (size_t way = 0; way < JUNCTION_WAYS; way++) {
        if (knocks & re_way_bit(way)) {
            junction->counts.knocks++;
            signal_by(link, way, RE_ENVELOPE_KNOCK);
        }
    }
}

void junction_review(struct link *link)
{
    struct junction *junction = link->junction;
    struct re_path *path = &link->sender->path;
    uint64_t frames = link->tx.frames + link->rx.frames;
    re_time now = link->world->now;
    bool active = frames != junction->frames || (path->in_round && !re_path_is_silent(path));

    if (now < junction->review_due)
        return;
    junction->alarmed &= path->in_round;
    if (junction->elsewhere && now >= junction->probe_due) {
        junction->alarmed |= now > junction->probe_due + ALARM_PAUSE;
        junction->probe_due = now + RE_SECOND;
        re_path_probe(path);
    }
    junction->elsewhere = false;
    junction->frames = frames;
    review_stream(link, now);
    choose(link, now);
    junction->review_due =
        now + (active || re_ways_are_astir(&junction->ways, now) ? TICK : IDLE_TICK);
}
