#include "daemon/peers/twins.h"

#include "common/address.h"
#include "daemon/peers/state.h"
#include "daemon/system/clock.h"
#include "daemon/system/log.h"

static struct twin *find_replaced(struct twins *twins, const char *instance)
{
    for (size_t i = 0; i < TWINS_REMEMBERED; i++)
        if (strcmp(twins->replaced[i].instance, instance) == 0)
            return &twins->replaced[i];
    return NULL;
}

static void make_present(struct twins *twins, const struct connection *connection)
{
    struct twin *present = &twins->present;

    if (present->instance[0] != '\0' && strcmp(present->instance, connection->hello.instance) != 0)
        twins->replaced[twins->next++ % TWINS_REMEMBERED] = *present;
    *present = (struct twin){.address = *channel_remote_address(connection->channel)};
    memcpy(present->instance, connection->hello.instance, sizeof present->instance);
    memcpy(present->ours, connection->peer->instance, sizeof present->ours);
}

static void decide_for(struct twins *twins, const struct connection *connection, re_time now)
{
    char winner[ADDRESS_TEXT_SIZE];
    char loser[ADDRESS_TEXT_SIZE];

    address_format(channel_remote_address(connection->channel), winner);
    address_format(&twins->present.address, loser);
    log_warning("peer %s: two hosts use the same key: keeping %s, and refusing %s; give one of "
                "them a new key",
                connection->peer->config->name, winner, loser);
    twins->present.loser = true;
    for (size_t i = 0; i < TWINS_REMEMBERED; i++)
        twins->replaced[i].loser = true;
    twins->reserved_until = now + channel_patience_ms(connection->channel) * RE_MILLISECOND;
}

enum twins_verdict twins_judge(const struct connection *connection)
{
    struct peer *peer = connection->peer;
    struct twins *twins = &peer->twins;
    struct twin *returning = find_replaced(twins, connection->hello.instance);
    bool knows_us = returning != NULL && strcmp(returning->ours, peer->instance) == 0;
    re_time now = clock_now();

    if (returning != NULL && returning->loser && (peer->up || now < twins->reserved_until))
        return TWINS_REFUSE;
    if (returning != NULL && !returning->loser)
        decide_for(twins, connection, now);
    if (returning != NULL)
        *returning = (struct twin){0};
    make_present(twins, connection);
    return knows_us ? TWINS_BEGIN_ANEW : TWINS_ADMIT;
}
