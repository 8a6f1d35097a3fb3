/*
 * Who the store's owners are. The main thread says what it wants and never waits, and the keeper
 * catches up. Each admission, drop, flush and dismissal begins a new *term* for that owner.
 */
#ifndef DAEMON_STORE_REGISTRY_H
#define DAEMON_STORE_REGISTRY_H

#include "common/config.h"
#include "libre/store/store.h"

struct registry;

/* Returns NULL without memory. */
struct registry *registry_new(void);
void registry_free(struct registry *registry);

/* For the main thread. A peer's identity is its key and its share group. */
bool registry_identify(const struct config_peer *peer, uint8_t identity[RE_STORE_OWNER_SIZE]);
void registry_admit(struct registry *registry, uint32_t owner,
                    const uint8_t identity[RE_STORE_OWNER_SIZE], const char *group);
void registry_drop(struct registry *registry, uint32_t owner);
void registry_flush(struct registry *registry, uint32_t owner);
void registry_dismiss(struct registry *registry, uint32_t owner);

/* For any thread. */
uint32_t registry_term(const struct registry *registry, uint32_t owner);

/* The latest term of any owner. */
uint32_t registry_version(const struct registry *registry);

/* For the keeper, before the store loads: admits the owners, and leaves their flushes for later. */
void registry_introduce(struct registry *registry, struct re_store *store);

/* For the keeper: does all that is wanted. Returns the version that the store has then reached. */
uint32_t registry_apply(struct registry *registry, struct re_store *store);

/* For the keeper: whether the term is the owner's latest, and the store has reached it. */
bool registry_is_current(const struct registry *registry, uint32_t owner, uint32_t term);

#endif
