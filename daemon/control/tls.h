/*
 * Mutual TLS 1.3 between pinned Ed25519 keys. A certificate only carries a key: its names, dates
 * and signature mean nothing. Sessions are never resumed.
 */
#ifndef DAEMON_CONTROL_TLS_H
#define DAEMON_CONTROL_TLS_H

#include <openssl/ssl.h>

#include "common/key.h"

struct tls;

/* Decides on the key that the other side shows, before it has proved that it holds it. */
struct tls_pin {
    bool (*allows)(void *context, const struct public_key *key);
    void *context;
};

/* Copies `key`. Makes the process ignore SIGPIPE, which OpenSSL's writes would raise. */
struct tls *tls_new(const struct private_key *key, struct error *error);

/* Connections that exist live on. Accepts NULL. */
void tls_free(struct tls *tls);

/* `pin` must outlive the result, which does not own `descriptor`. NULL if memory runs out. */
SSL *tls_wrap(struct tls *tls, int descriptor, bool dialled, struct tls_pin *pin);

#endif
