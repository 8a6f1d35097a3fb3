#include "daemon/peers/summaries.h"

#include "daemon/data/link.h"
#include "daemon/data/plane.h"
#include "daemon/peers/connection.h"
#include "daemon/system/clock.h"

enum {
    STEP_PAGES = 32,
    STEP_MS = 1,
    ROUND_BYTES_MAX = 1 << 20, /* for one peer in one interval */
    UNAPPLIED_MAX = 256 * 1024,
    UNAPPLIED_MESSAGES_MAX = 128, /* each may have a page cleared */
    MESSAGE_FRAME = 80,           /* about what a message takes besides its data */
};

static size_t message_size(const struct re_filter_change *change)
{
    return MESSAGE_FRAME + change->data.length * 4 / 3;
}

static void apply(struct peer *peer)
{
    struct buffer *unapplied = &peer->summaries.unapplied;

    while (unapplied->length > 0) {
        struct re_filter_change change;

        memcpy(&change, unapplied->data, sizeof change);
        change.data.data = (const uint8_t *)unapplied->data + sizeof change;
        re_sender_learn(peer->link->tx.sender, &change);
        buffer_consume(unapplied, sizeof change + change.data.length);
    }
    peer->summaries.unapplied_messages = 0;
}

static bool queue(struct peer *peer, const struct re_filter_change *change)
{
    struct buffer *unapplied = &peer->summaries.unapplied;
    size_t before = unapplied->length;

    if (!buffer_append(unapplied, change, sizeof *change) ||
        (change->data.length > 0 &&
         !buffer_append(unapplied, change->data.data, change->data.length))) {
        unapplied->length = before;
        return false;
    }
    /* Most wait for the next tick, so that a talkative peer cannot keep the plane paused. */
    peer->summaries.unapplied_messages += change->size > 0;
    if (unapplied->length > UNAPPLIED_MAX ||
        peer->summaries.unapplied_messages > UNAPPLIED_MESSAGES_MAX) {
        plane_pause(peer->peers->plane);
        apply(peer);
        plane_resume(peer->peers->plane);
    }
    return true;
}

bool summaries_flood(struct peer *peer, const struct message *message)
{
    struct allowance *allowance = &peer->summaries.allowance;
    uint64_t now_ms = uv_now(peer->peers->loop);

    allowance_charge(allowance, ALLOWANCE_ITEM_BYTES + message_size(&message->change), now_ms);
    return allowance_exceeded(allowance, now_ms);
}

bool summaries_take(struct peer *peer, const struct message *message)
{
    struct peer_summaries *summaries = &peer->summaries;

    if (message->type == MESSAGE_FORGET) {
        buffer_clear(&summaries->unapplied);
        for (uint32_t filter = 0; filter < RE_FILTERS; filter++)
            if (!queue(peer, &(struct re_filter_change){.filter = filter}))
                return false;
        summaries->read = 0;
        return true;
    }
    if (!queue(peer, &message->change))
        return false;
    summaries->read++;
    summaries->read_bytes += message_size(&message->change);
    summaries->last_read = clock_now();
    return true;
}

static void start_over(struct peer *peer)
{
    peer->summaries.publisher = (struct re_publisher){0};
    peer->summaries.sent = 0;
}

void summaries_reset(struct peer *peer)
{
    start_over(peer);
    buffer_clear(&peer->summaries.unapplied);
    peer->summaries.read = 0;
}

void summaries_resume(struct peer *peer, uint64_t read_by_peer)
{
    if (read_by_peer != peer->summaries.sent) {
        start_over(peer);
        connection_say(peer->current, &(struct message){.type = MESSAGE_FORGET});
    }
    /* A peer that has just come should not wait for a long interval to end. */
    peer->peers->round_due = 0;
}

static void announce_news(struct peers *peers)
{
    for (size_t i = 0; i < peers->count; i++)
        peers->list[i]->summaries.has_news = true;
}

/* Lists some pages of the first catalog that has any waiting. */
static void list_pages(struct peers *peers)
{
    for (struct domain *domain = peers->domains; domain != NULL; domain = domain->next)
        if (re_catalog_work(&domain->catalog, STEP_PAGES))
            return;
    peers->listing = false;
    announce_news(peers);
}

static bool can_be_told(const struct peer *peer)
{
    return peer->summaries.has_news && peer->summaries.round_bytes < ROUND_BYTES_MAX &&
           connection_in_use(peer) != NULL && peer->current->hello.reads_summaries &&
           channel_has_room(peer->current->channel);
}

/* The next peer in turn for which there is a change. Its data is in the shared buffer. */
static struct peer *next_change(struct peers *peers, struct re_filter_change *change)
{
    for (size_t tried = 0; tried < peers->count; tried++) {
        struct peer *peer = peers->list[++peers->next_told % peers->count];

        if (!can_be_told(peer))
            continue;
        peer->summaries.has_news = re_publish(&peer->summaries.publisher, &peer->domain->catalog,
                                              link_mirror(peer->link), peers->buffer, change);
        if (!peer->summaries.has_news)
            continue;
        if (change->data.length > 0)
            change->data.data = memmove(peers->buffer, change->data.data, change->data.length);
        return peer;
    }
    return NULL;
}

static void tell(struct peer *peer, const struct message *message)
{
    struct peer_summaries *summaries = &peer->summaries;

    connection_say(peer->current, message);
    summaries->sent++;
    summaries->sent_bytes += message_size(&message->change);
    summaries->round_bytes += message_size(&message->change);
    summaries->last_sent = clock_now();
}

static void step(uv_timer_t *timer)
{
    struct peers *peers = timer->data;
    struct message message = {.type = MESSAGE_SUMMARY};
    struct peer *peer;

    plane_pause(peers->plane);
    if (peers->listing)
        list_pages(peers);
    peer = next_change(peers, &message.change);
    plane_resume(peers->plane);
    if (peer != NULL)
        tell(peer, &message);
    uv_update_time(peers->loop);
    if (peer != NULL || peers->listing)
        uv_timer_start(timer, step, STEP_MS, 0);
}

static void begin_round(struct peers *peers)
{
    for (size_t i = 0; i < peers->count; i++) {
        struct peer *peer = peers->list[i];

        peer->summaries.round_bytes = 0;
        if (peer->link != NULL)
            re_mirror_begin_round(link_mirror(peer->link));
    }
    for (struct domain *domain = peers->domains; domain != NULL; domain = domain->next)
        re_catalog_begin_round(&domain->catalog);
    /* If pages come faster than they are listed, peers still hear of those that are. */
    if (peers->listing)
        announce_news(peers);
    peers->listing = true;
}

void summaries_tick(struct peers *peers, re_time now)
{
    bool has_work = false;

    for (size_t i = 0; i < peers->count; i++) {
        apply(peers->list[i]);
        has_work |= can_be_told(peers->list[i]);
    }
    if (peers->config->summary_interval_ms == 0)
        return;
    if (now >= peers->round_due) {
        peers->round_due = now + peers->config->summary_interval_ms * RE_MILLISECOND;
        begin_round(peers);
    }
    if (has_work || peers->listing)
        uv_timer_start(&peers->summary_timer, step, STEP_MS, 0);
}
