#include "daemon/peers/cache.h"

#include "daemon/data/link.h"
#include "daemon/data/plane.h"
#include "daemon/peers/connection.h"

static void observe(struct peer *peer)
{
    const struct re_sender *sender = peer->link->tx.sender;
    const struct re_mirror *mirror = link_mirror(peer->link);

    peer->held_pages.used = mirror->used;
    peer->held_pages.opened = mirror->opened;
    peer->sent_pages.used = sender != NULL ? re_sender_used(sender) : 0;
    peer->sent_pages.opened = sender != NULL ? re_history_opened(&sender->encoder.history) : 0;
    if (peer->sent_pages.opened < peer->sent_pages.opened_before)
        peer->sent_pages.opened_before = 0; /* it is a new sender */
}

void cache_balance(struct peers *peers)
{
    struct re_account *accounts[2 * CONFIG_PEERS_MAX];
    uint32_t pages = peers->plane->pool.count;
    size_t count = 0;

    for (const struct domain *domain = peers->domains; domain != NULL; domain = domain->next)
        pages -= re_catalog_used(&domain->catalog);
    for (size_t i = 0; i < peers->count; i++) {
        struct peer *peer = peers->list[i];

        if (peer->link == NULL)
            continue;
        observe(peer);
        accounts[count++] = &peer->sent_pages;
        accounts[count++] = &peer->held_pages;
    }
    re_budget_share(accounts, count, pages);
    for (size_t i = 0; i < peers->count; i++) {
        struct peer *peer = peers->list[i];

        if (peer->link == NULL)
            continue;
        re_mirror_resize(link_mirror(peer->link), peer->held_pages.limit);
        if (peer->link->tx.sender != NULL)
            re_sender_resize(peer->link->tx.sender, peer->sent_pages.limit, peer->their_grant);
    }
    re_pool_mark(&peers->plane->pool);
}

void cache_announce(struct peer *peer)
{
    uint32_t grant = RE_MIN(peer->held_pages.limit, RE_HISTORY_PAGES);

    if (connection_in_use(peer) == NULL || grant == peer->our_grant)
        return;
    peer->our_grant = grant;
    connection_say(peer->current, &(struct message){.type = MESSAGE_GRANT, .grant = grant});
}

void cache_on_shortage(uv_async_t *shortage)
{
    struct peers *peers = shortage->data;

    plane_pause(peers->plane);
    cache_balance(peers);
    plane_resume(peers->plane);
    for (size_t i = 0; i < peers->count; i++)
        cache_announce(peers->list[i]);
}
