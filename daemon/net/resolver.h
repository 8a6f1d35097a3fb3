/*
 * Looks up names without blocking the loop. Each lookup of a name has a detached thread of its own,
 * because getaddrinfo() cannot be cancelled, and in libuv's pool two stuck ones block the rest.
 */
#ifndef DAEMON_NET_RESOLVER_H
#define DAEMON_NET_RESOLVER_H

#include <uv.h>

struct resolver;

/*
 * Every address, the preferred first; or none, with the cause in `failure`. Both are valid during
 * the call only. The lookup is over: do not cancel it.
 */
typedef void resolver_done(void *context, const struct sockaddr_storage *addresses, size_t count,
                           const char *failure);

/* Calls `done` once, from the loop, never before it returns. NULL means that memory ran out. */
struct resolver *resolver_start(uv_loop_t *loop, const char *host, uint16_t port,
                                resolver_done *done, void *context);

/*
 * No call follows, and the loop is free to end. A stuck thread lives until the system's resolver
 * gives up, so wait for the outcome before trying the same name again. Accepts NULL.
 */
void resolver_cancel(struct resolver *resolver);

#endif
