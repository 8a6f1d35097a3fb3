#include "daemon/store/registry.h"

#include <openssl/evp.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct seat {
    uint32_t admitted; /* the owner's first term; 0 for a free seat */
    uint32_t group;
    uint8_t identity[RE_STORE_OWNER_SIZE];
};

struct registry {
    _Atomic uint32_t version;
    _Atomic uint32_t terms[RE_OWNERS];
    _Atomic uint32_t flushed[RE_OWNERS]; /* the last term that began with a flush */
    pthread_mutex_t lock;                /* for `wanted`, and never held over a call to the store */
    struct seat wanted[RE_OWNERS];

    /* The main thread's. */
    char groups[RE_OWNERS][CONFIG_NAME_SIZE];

    /* The keeper's. */
    struct seat next[RE_OWNERS];
    uint32_t next_terms[RE_OWNERS];
    uint32_t admitted[RE_OWNERS];
    uint32_t reached[RE_OWNERS];
};

struct registry *registry_new(void)
{
    struct registry *registry = calloc(1, sizeof *registry);

    if (registry != NULL)
        pthread_mutex_init(&registry->lock, NULL);
    return registry;
}

void registry_free(struct registry *registry)
{
    if (registry != NULL)
        pthread_mutex_destroy(&registry->lock);
    free(registry);
}

bool registry_identify(const struct config_peer *peer, uint8_t identity[RE_STORE_OWNER_SIZE])
{
    uint8_t text[KEY_SIZE + CONFIG_NAME_SIZE];
    size_t length = strlen(peer->share_group);

    memcpy(text, peer->public_key.bytes, KEY_SIZE);
    memcpy(text + KEY_SIZE, peer->share_group, length);
    return EVP_Digest(text, KEY_SIZE + length, identity, NULL, EVP_sha256(), NULL) == 1;
}

static void begin_term(struct registry *registry, uint32_t owner, const struct seat *seat)
{
    pthread_mutex_lock(&registry->lock);
    if (seat != NULL)
        registry->wanted[owner] = *seat;
    registry->terms[owner] = ++registry->version;
    pthread_mutex_unlock(&registry->lock);
}

void registry_admit(struct registry *registry, uint32_t owner,
                    const uint8_t identity[RE_STORE_OWNER_SIZE], const char *group)
{
    struct seat seat = {.admitted = registry->version + 1};

    /* A group goes by the term in which its first member came. */
    if (*group != '\0')
        seat.group = seat.admitted;
    for (size_t other = 0; *group != '\0' && other < RE_OWNERS; other++)
        if (strcmp(registry->groups[other], group) == 0)
            seat.group = registry->wanted[other].group;
    snprintf(registry->groups[owner], CONFIG_NAME_SIZE, "%s", group);
    memcpy(seat.identity, identity, sizeof seat.identity);
    begin_term(registry, owner, &seat);
}

void registry_drop(struct registry *registry, uint32_t owner)
{
    begin_term(registry, owner, NULL);
}

void registry_flush(struct registry *registry, uint32_t owner)
{
    registry->flushed[owner] = registry->version + 1;
    begin_term(registry, owner, NULL);
}

void registry_dismiss(struct registry *registry, uint32_t owner)
{
    registry->groups[owner][0] = '\0';
    begin_term(registry, owner, &(struct seat){0});
}

uint32_t registry_term(const struct registry *registry, uint32_t owner)
{
    return registry->terms[owner];
}

uint32_t registry_version(const struct registry *registry)
{
    return registry->version;
}

static uint32_t copy_wanted(struct registry *registry)
{
    uint32_t version;

    pthread_mutex_lock(&registry->lock);
    version = registry->version;
    for (size_t owner = 0; owner < RE_OWNERS; owner++) {
        registry->next[owner] = registry->wanted[owner];
        registry->next_terms[owner] = registry->terms[owner];
    }
    pthread_mutex_unlock(&registry->lock);
    return version;
}

/* Dismissals come first, since a peer may have come back under another number. */
static void change_seats(struct registry *registry, struct re_store *store)
{
    for (uint32_t owner = 0; owner < RE_OWNERS; owner++)
        if (registry->admitted[owner] != 0 &&
            registry->admitted[owner] != registry->next[owner].admitted)
            re_store_dismiss(store, owner);
    for (uint32_t owner = 0; owner < RE_OWNERS; owner++) {
        const struct seat *seat = &registry->next[owner];

        if (registry->admitted[owner] == seat->admitted)
            continue;
        if (seat->admitted != 0)
            re_store_admit(store, owner, seat->identity, seat->group);
        registry->admitted[owner] = registry->reached[owner] = seat->admitted;
    }
}

void registry_introduce(struct registry *registry, struct re_store *store)
{
    copy_wanted(registry);
    change_seats(registry, store);
}

uint32_t registry_apply(struct registry *registry, struct re_store *store)
{
    uint32_t version = copy_wanted(registry);

    change_seats(registry, store);
    for (uint32_t owner = 0; owner < RE_OWNERS; owner++) {
        if (registry->admitted[owner] == 0 ||
            registry->reached[owner] == registry->next_terms[owner])
            continue;
        if (registry->flushed[owner] > registry->reached[owner])
            re_store_flush(store, owner);
        else
            re_store_drop(store, owner);
        registry->reached[owner] = registry->next_terms[owner];
    }
    return version;
}

bool registry_is_current(const struct registry *registry, uint32_t owner, uint32_t term)
{
    return registry->reached[owner] == term && registry->terms[owner] == term;
}
