#include "daemon/peers/owners.h"

_Static_assert((int)CONFIG_PEERS_MAX <= (int)RE_OWNERS, "each peer needs a number");

void owners_admit(struct peer *peer)
{
    struct peers *peers = peer->peers;
    struct keeper *keeper = peers->plane->keeper;

    while (peers->by_owner[peer->owner] != NULL)
        peer->owner++;
    peers->by_owner[peer->owner] = peer;
    if (keeper == NULL)
        return;
    registry_admit(keeper_registry(keeper), peer->owner, peer->identity, peer->config->share_group);
    keeper_ring(keeper);
}

static void renew(const struct peer *peer,
                  void (*change)(struct registry *registry, uint32_t owner))
{
    struct keeper *keeper = peer->peers->plane->keeper;

    if (keeper == NULL)
        return;
    change(keeper_registry(keeper), peer->owner);
    keeper_ring(keeper);
}

void owners_flush(const struct peer *peer)
{
    renew(peer, registry_flush);
}

void owners_drop(const struct peer *peer)
{
    renew(peer, registry_drop);
}

void owners_dismiss(const struct peer *peer)
{
    struct keeper *keeper = peer->peers->plane->keeper;

    peer->peers->by_owner[peer->owner] = NULL;
    if (keeper == NULL)
        return;
    registry_dismiss(keeper_registry(keeper), peer->owner);
    keeper_ring(keeper);
}
