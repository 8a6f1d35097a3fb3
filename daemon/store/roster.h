/*
 * Who the store's owners are. The main thread says what it wants and never waits, and the keeper
 * catches up. Each admission, drop, flush and dismissal begins a new *term* for that owner.
 */
#ifndef DAEMON_STORE_ROSTER_H
#define DAEMON_STORE_ROSTER_H

#include "common/config.h"
#include "libre/store/store.h"

struct roster;

/* Returns NULL without memory. */
struct roster *roster_new(void);
void roster_free(struct roster *roster);

/* For the main thread. A peer's identity is its key and its share group. */
bool roster_identify(const struct config_peer *peer, uint8_t identity[RE_STORE_OWNER_SIZE]);
void roster_admit(struct roster *roster, uint32_t owner,
                  const uint8_t identity[RE_STORE_OWNER_SIZE], const char *group);
void roster_drop(struct roster *roster, uint32_t owner);
void roster_flush(struct roster *roster, uint32_t owner);
void roster_dismiss(struct roster *roster, uint32_t owner);

/* For any thread. */
uint32_t roster_term(const struct roster *roster, uint32_t owner);

/* The latest term of any owner. */
uint32_t roster_version(const struct roster *roster);

/* For the keeper, before the store loads: admits the owners, and leaves their flushes for later. */
void roster_introduce(struct roster *roster, struct re_store *store);

/* For the keeper: does all that is wanted. Returns the version that the store has then reached. */
uint32_t roster_apply(struct roster *roster, struct re_store *store);

/* For the keeper: whether the term is the owner's latest, and the store has reached it. */
bool roster_is_current(const struct roster *roster, uint32_t owner, uint32_t term);

#endif
