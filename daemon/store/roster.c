#include "daemon/store/roster.h"

#include <openssl/evp.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct seat {
    uint32_t admitted; /* the owner's first term; 0 for a free seat */
    uint32_t group;
    uint8_t identity[RE_STORE_OWNER_SIZE];
};

struct roster {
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

struct roster *roster_new(void)
{
    struct roster *roster = calloc(1, sizeof *roster);

    if (roster != NULL)
        pthread_mutex_init(&roster->lock, NULL);
    return roster;
}

void roster_free(struct roster *roster)
{
    if (roster != NULL)
        pthread_mutex_destroy(&roster->lock);
    free(roster);
}

bool roster_identify(const struct config_peer *peer, uint8_t identity[RE_STORE_OWNER_SIZE])
{
    uint8_t text[KEY_SIZE + CONFIG_NAME_SIZE];
    size_t length = strlen(peer->share_group);

    memcpy(text, peer->public_key.bytes, KEY_SIZE);
    memcpy(text + KEY_SIZE, peer->share_group, length);
    return EVP_Digest(text, KEY_SIZE + length, identity, NULL, EVP_sha256(), NULL) == 1;
}

static void begin_term(struct roster *roster, uint32_t owner, const struct seat *seat)
{
    pthread_mutex_lock(&roster->lock);
    if (seat != NULL)
        roster->wanted[owner] = *seat;
    roster->terms[owner] = ++roster->version;
    pthread_mutex_unlock(&roster->lock);
}

void roster_admit(struct roster *roster, uint32_t owner,
                  const uint8_t identity[RE_STORE_OWNER_SIZE], const char *group)
{
    struct seat seat = {.admitted = roster->version + 1};

    /* A group goes by the term in which its first member came. */
    if (*group != '\0')
        seat.group = seat.admitted;
    for (size_t other = 0; *group != '\0' && other < RE_OWNERS; other++)
        if (strcmp(roster->groups[other], group) == 0)
            seat.group = roster->wanted[other].group;
    snprintf(roster->groups[owner], CONFIG_NAME_SIZE, "%s", group);
    memcpy(seat.identity, identity, sizeof seat.identity);
    begin_term(roster, owner, &seat);
}

void roster_drop(struct roster *roster, uint32_t owner)
{
    begin_term(roster, owner, NULL);
}

void roster_flush(struct roster *roster, uint32_t owner)
{
    roster->flushed[owner] = roster->version + 1;
    begin_term(roster, owner, NULL);
}

void roster_dismiss(struct roster *roster, uint32_t owner)
{
    roster->groups[owner][0] = '\0';
    begin_term(roster, owner, &(struct seat){0});
}

uint32_t roster_term(const struct roster *roster, uint32_t owner)
{
    return roster->terms[owner];
}

uint32_t roster_version(const struct roster *roster)
{
    return roster->version;
}

static uint32_t copy_wanted(struct roster *roster)
{
    uint32_t version;

    pthread_mutex_lock(&roster->lock);
    version = roster->version;
    for (size_t owner = 0; owner < RE_OWNERS; owner++) {
        roster->next[owner] = roster->wanted[owner];
        roster->next_terms[owner] = roster->terms[owner];
    }
    pthread_mutex_unlock(&roster->lock);
    return version;
}

/* Dismissals come first, since a peer may have come back under another number. */
static void change_seats(struct roster *roster, struct re_store *store)
{
    for (uint32_t owner = 0; owner < RE_OWNERS; owner++)
        if (roster->admitted[owner] != 0 && roster->admitted[owner] != roster->next[owner].admitted)
            re_store_dismiss(store, owner);
    for (uint32_t owner = 0; owner < RE_OWNERS; owner++) {
        const struct seat *seat = &roster->next[owner];

        if (roster->admitted[owner] == seat->admitted)
            continue;
        if (seat->admitted != 0)
            re_store_admit(store, owner, seat->identity, seat->group);
        roster->admitted[owner] = roster->reached[owner] = seat->admitted;
    }
}

void roster_introduce(struct roster *roster, struct re_store *store)
{
    copy_wanted(roster);
    change_seats(roster, store);
}

uint32_t roster_apply(struct roster *roster, struct re_store *store)
{
    uint32_t version = copy_wanted(roster);

    change_seats(roster, store);
    for (uint32_t owner = 0; owner < RE_OWNERS; owner++) {
        if (roster->admitted[owner] == 0 || roster->reached[owner] == roster->next_terms[owner])
            continue;
        if (roster->flushed[owner] > roster->reached[owner])
            re_store_flush(store, owner);
        else
            re_store_drop(store, owner);
        roster->reached[owner] = roster->next_terms[owner];
    }
    return version;
}

bool roster_is_current(const struct roster *roster, uint32_t owner, uint32_t term)
{
    return roster->reached[owner] == term && roster->terms[owner] == term;
}
