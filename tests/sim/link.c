#include "libre/base/ecn.h"
#include "tests/sim/require.h"
#include "tests/sim/world.h"

enum {
    SEGMENT = 1328,
    TSO_PAYLOAD = 48 * SEGMENT,
    COUNTERS_SPARE = 1 << 14, /* more datagrams than any step sends */
};

#define KEEPALIVE (10 * RE_SECOND)

/* On the control channel. */
struct message {
    struct message *next;
    re_time due;
    bool is_grant;
    uint32_t grant;
    struct re_filter_change change;
    uint8_t data[];
};

static struct message *post(struct link *link, struct re_bytes data)
{
    struct message *message = calloc(1, sizeof *message + data.length);
    struct message **end = &link->messages;

    require(message != NULL, "there is memory");
    message->due = link->world->now + link->line.delay;
    if (data.length > 0)
        memcpy(message->data, data.data, data.length);
    while (*end != NULL)
        end = &(*end)->next;
    return *end = message;
}

static void drop_message(struct link *link)
{
    struct message *message = link->messages;

    link->messages = message->next;
    free(message);
}

static bool is_cut(const struct link *link)
{
    return link->junction != NULL ? junction_working(link) == 0 : link->line.faults.cut;
}

static void hear_messages(struct link *link)
{
    struct link *from = link->reverse;

    while (from->messages != NULL && from->messages->due <= link->world->now && !is_cut(from)) {
        if (from->messages->is_grant) {
            link->grant = from->messages->grant;
            re_sender_resize(link->sender, link->limit, link->grant);
        } else {
            require(re_sender_learn(link->sender, &from->messages->change), "summaries are valid");
        }
        drop_message(from);
    }
}

static void post_grant(struct link *link)
{
    struct message *message = post(link, (struct re_bytes){0});

    message->is_grant = true;
    message->grant = link->receiver->decoder.mirror.grant;
}

void link_set_limits(struct link *link, uint32_t sending, uint32_t receiving)
{
    struct re_mirror *mirror = &link->receiver->decoder.mirror;

    link->limit = sending;
    re_sender_resize(link->sender, sending, link->grant);
    if (receiving != mirror->limit) {
        re_mirror_resize(mirror, receiving);
        post_grant(link);
    }
}

void link_publish(struct link *link)
{
    static uint8_t buffer[RE_FILTER_MAX];
    struct re_filter_change change;

    while (re_publish(&link->publisher, link->catalog, &link->receiver->decoder.mirror, buffer,
                      &change)) {
        struct message *message = post(link, change.data);

        message->change = change;
        message->change.data.data = message->data;
        link->tx.summary_bytes += change.data.length;
    }
}

static void put(struct link *link, struct re_bytes datagram, struct re_bytes body, uint8_t class)
{
    if (link->junction != NULL) {
        junction_put(link, datagram, body, class & RE_ECN_CAPABLE);
        return;
    }
    require(datagram.length <= link->world->setup.ceiling, "datagrams fit the first link");
    line_put(&link->line, datagram, body, class & RE_ECN_CAPABLE, link->world->now);
}

static struct re_sealed emit(void *context, struct re_bytes body, uint8_t class)
{
    static uint8_t datagram[RE_DATAGRAM_MAX];
    struct link *link = context;
    struct re_sealed sealed = {{datagram, body.length + RE_DATAGRAM_OVERHEAD},
                               (uint32_t)link->sealer.counter,
                               RE_UNDERLAY_IPV4};

    require(re_seal(&link->sealer, body, datagram, link->world->now), "the session has keys");
    census_take(&link->emitted, body, link->bodies++);
    put(link, sealed.bytes, body, class);
    return sealed;
}

static void repeat(void *context, struct re_bytes datagram, uint8_t class)
{
    struct link *link = context;

    require(link->sender->courier.receipts, "nothing is resent to a peer without receipts");
    put(link, datagram, LINE_RESENT, class);
}

void link_forge(struct link *link, struct re_bytes body)
{
    re_courier_send(&link->sender->courier, body, RE_CARGO_FEEDBACK, 0);
}

static void separate(void *context)
{
    line_end_batch(&((struct link *)context)->line);
}

static void wake(void *context)
{
    ((struct link *)context)->touched = true;
}

static void deliver(void *context, const struct re_frame *frame)
{
    struct link *link = context;
    struct re_layout layout;

    if (link->observer != NULL) {
        link->observer(link->observer_context, frame);
        return;
    }
    require(re_frame_parse(frame, true, &layout), "a delivered frame fits its offload");
    require(!link->reads_resent || layout.key.protocol == RE_TCP, "only TCP is resent");
    ledger_check(&link->reverse->ledger, frame);
}

static void pass_memo(void *context, const struct re_memo *memo)
{
    struct link *link = context;

    re_sender_take_memo(link->sender, memo, link->world->now);
}

void link_renew_session(struct link *link)
{
    struct world *world = link->world;
    struct re_secrets secrets = {.cipher = world->setup.cipher, .session = ++world->sessions};

    chance_noise(&world->chance, (uint8_t *)secrets.epochs, sizeof secrets.epochs);
    require(re_opener_add(&link->reverse->opener, &secrets), "the opener takes a session");
    re_sender_flush(link->sender, world->now);
    re_sender_end_session(link->sender, world->now);
    require(re_sealer_start(&link->sealer, &secrets, world->now), "the sealer takes a session");
    if (link->junction != NULL && link->sender->path.round_began != 0)
        re_path_probe(&link->sender->path);
    else
        re_path_restart(&link->sender->path, world->setup.ceiling);
}

bool link_is_shared(const struct link *link)
{
    return link->host->setup.group >> (link->reverse->host - link->world->hosts) & 1;
}

void link_open(struct link *link)
{
    struct host *host = link->host;
    bool in_group = link_is_shared(link);

    link->catalog = in_group ? &host->group_catalog : &link->own_catalog;
    require(re_catalog_init(&link->own_catalog, &host->pool, host->setup.summary_size),
            "there is memory");
    link->receiver = re_receiver_new(&(struct re_receiver_setup){
        .catalog = link->catalog,
        .shared = in_group,
        .workspace = host->workspace,
        .counters = &link->rx,
        .sinks = {deliver, pass_memo, link},
        .ethernet = !link->world->setup.tun,
        .depot = depot_interface(&host->depot, link),
    });
    require(link->receiver != NULL, "there is memory");
    link->opener = (struct re_opener){.counters = &link->rx};
    link->sealer = (struct re_sealer){.counters = &link->tx,
                                      .rekey_interval = link->world->setup.rekey_interval};
    link->limit = host->setup.pages;
    re_mirror_resize(&link->receiver->decoder.mirror, host->setup.pages);
    memset(link->accounts, 0, sizeof link->accounts);
}

static void part(struct link *link)
{
    re_opener_clear(&link->opener);
    re_sealer_stop(&link->sealer);
    re_sender_free(link->sender);
    link->sender = NULL;
    link->meetings++;
    while (link->messages != NULL)
        drop_message(link);
    ledger_clear(&link->ledger);
}

void link_close(struct link *link)
{
    part(link);
    re_receiver_free(link->receiver);
    re_catalog_free(&link->own_catalog);
}

static void move_near_wrap(struct link *link)
{
    struct re_flights *flights = &link->sender->flights;
    struct re_history *history = &link->sender->encoder.history;
    struct re_recaller *recaller = &link->sender->recaller;
    unsigned bits = (unsigned)chance_between(&link->world->chance, 2, 7) * 8;

    flights->floor = flights->next = (UINT64_C(1) << bits) - 20;
    history->generation = (UINT64_C(1) << bits) - 2;
    history->ranking.age = UINT32_MAX;
    recaller->floor = recaller->started = recaller->next = (UINT64_C(1) << bits) - 5;
    link->opener.arrivals = (struct re_arrivals){UINT16_MAX - 50, UINT16_MAX - 2, UINT16_MAX - 1};
}

/* The peer is new, or has restarted. */
void link_meet(struct link *link)
{
    struct host *host = link->host;
    const struct host *peer = link->reverse->host;

    part(link);
    re_receiver_restart(link->receiver);
    link->sender = re_sender_new(&(struct re_sender_setup){
        .pool = &host->pool,
        .workspace = host->workspace,
        .settings = &host->setup.settings,
        .counters = &link->tx,
        .output = {emit, link, separate, repeat, wake},
        .seed = chance_next(&link->world->chance),
        .keepalive = KEEPALIVE,
        .paced = link->world->setup.paced,
        .depot = depot_interface(&host->depot, link),
    });
    require(link->sender != NULL, "there is memory");
    re_courier_expect(&link->sender->courier, link->world->setup.receipts);
    link->receiver->receipts = link->world->setup.receipts;
    link->sender->batch.time = host->setup.batch;
    link->sender->brief = link->world->setup.brief;
    link->receiver->brief = link->world->setup.brief && link->world->setup.receipts;
    link->receiver->peer_stores = peer->depot.store != NULL;
    re_sender_expect_recalls(link->sender, peer->setup.depot.recalls, peer->depot.store != NULL);
    link->touched = true;
    link->publisher = (struct re_publisher){0};
    link->tx = link->rx = (struct re_counters){0};
    link->line.spared.slices = link->emitted.slices = link->offered = link->grant = 0;
    memset(&link->opened, 0, sizeof link->opened);
    if (link->junction != NULL)
        junction_meet(link);
    if (link->world->setup.near_wrap)
        move_near_wrap(link);
    link->accounts[0] =
        (struct re_account){.opened_before = link->sender->encoder.history.generation};
    re_sender_resize(link->sender, link->limit, 0);
    post_grant(link);
}

static struct line_datagram *take(struct link *link)
{
    return link->junction != NULL ? junction_take(link)
                                  : line_take(&link->reverse->line, link->world->now);
}

static void receive(struct link *link)
{
    re_time now = link->world->now;
    struct line_datagram *datagram;

    while ((datagram = take(link)) != NULL) {
        uint8_t body[RE_DATAGRAM_MAX];
        struct re_opened opened;

        if (re_open(&link->opener, (struct re_bytes){datagram->bytes, datagram->length}, body,
                    &opened, now) == RE_AUTHENTIC) {
            require(!datagram->forged, "only a peer with the key gets in");
            opened.marked = datagram->marked;
            census_take(&link->opened, opened.body, opened.number);
            link->reads_resent = datagram->resent;
            re_receiver_take(link->receiver, &opened, now);
            link->reads_resent = false;
        }
        free(datagram);
    }
    re_receiver_report(link->receiver);
}

static size_t checked_purse(const struct re_purse *purse)
{
    require(purse->used <= RE_MAX(RE_PURSE_OWN, purse->reserve->size / 2),
            "a purse takes half of the reserve at most");
    return purse->used;
}

size_t link_purses(const struct link *link)
{
    const struct re_sequencer *merger = link->receiver->merger;

    return checked_purse(&link->sender->queue.purse) +
           checked_purse(&link->sender->courier.transit.purse) +
           checked_purse(&link->receiver->sequencer.purse) +
           (merger != NULL ? checked_purse(&merger->purse) : 0);
}

static void release_held(struct link *link)
{
    re_time now = link->world->now;
    re_time due;

    re_receiver_tick(link->receiver, now);
    due = re_receiver_deadline(link->receiver);
    require(due == RE_NEVER ? link->receiver->sequencer.purse.used == 0
                            : due > now && due <= now + RE_REPAIR_TIME_MAX,
            "a held frame waits a bounded time");
}

static void note_deadline(struct link *link)
{
    link->touched = false;
    link->due = RE_MIN(re_sender_deadline(link->sender), re_receiver_deadline(link->receiver));
}

void link_flush(struct link *link)
{
    if (link->junction != NULL)
        junction_flush(link);
    else
        re_sender_flush(link->sender, link->world->now);
    note_deadline(link);
}

bool link_rests(const struct link *link)
{
    const struct link *from = link->reverse;
    re_time now = link->world->now;

    return link->host->frozen || (link->world->setup.lazy && !link->touched && now < link->due &&
                                  (from->messages == NULL || now < from->messages->due) &&
                                  !line_is_due(&from->line, now));
}

void link_step(struct link *link)
{
    re_time now = link->world->now;

    line_end_batch(&link->line);
    hear_messages(link);
    link->receiver->round_trip = re_sender_round_trip(link->sender);
    receive(link);
    release_held(link);
    re_opener_expire(&link->opener, now);
    if (re_sealer_wants_successor(&link->sealer) ||
        link->sealer.counter > UINT32_MAX - COUNTERS_SPARE)
        link_renew_session(link);
    if (link->junction != NULL)
        junction_review(link);
    link_flush(link);
    if (now >= re_sender_deadline(link->sender))
        re_sender_tick(link->sender, now);
    require(re_sender_deadline(link->sender) > now, "a tick moves the deadline");
    note_deadline(link);
    holds_check(&link->holds, link->sender, now);
}

static size_t offer(struct link *link, struct re_frame frame)
{
    struct re_layout layout;

    require(re_frame_parse(&frame, true, &layout), "a kernel's frame is accepted");
    link->offered++;
    link->touched = true;
    return re_sender_send(link->sender, &frame, &layout, link->world->now);
}

size_t link_send(struct link *link, struct packet packet, struct re_bytes payload)
{
    return offer(link, ledger_enter(&link->ledger, packet, payload));
}

void link_send_parts(struct link *link, struct packet packet, struct re_bytes payload,
                     size_t segments)
{
    static uint8_t bytes[RE_FRAME_MAX + PACKET_HEADER_MAX];
    struct re_frame whole = ledger_enter(&link->ledger, packet, payload);
    size_t most = segments * packet.segment_size;

    packet.serial = packet_serial(&whole);
    for (size_t offset = 0; offset < payload.length; offset += most) {
        struct re_bytes stretch = {payload.data + offset, RE_MIN(most, payload.length - offset)};
        struct packet part = packet_part(&packet, offset, stretch.length, payload.length);

        offer(link, packet_build(&part, stretch, bytes));
    }
}

uint64_t link_transfer(struct link *link, const uint8_t *data, size_t length)
{
    struct packet packet = {
        .version = 4, .protocol = RE_TCP, .flags = PACKET_ACK, .port = 80, .segment_size = SEGMENT};
    uint64_t before = link->line.bytes;

    for (; packet.sequence < length; packet.sequence += TSO_PAYLOAD) {
        link_send(link, packet,
                  (struct re_bytes){data + packet.sequence,
                                    RE_MIN(length - packet.sequence, TSO_PAYLOAD)});
        world_step(link->world, RE_MILLISECOND);
    }
    world_run(link->world, 4 * link->line.delay + 2 * RE_REPORT_SOON);
    return link->line.bytes - before;
}
