/* The process as a service: what it tells systemd, who it runs as, and its limits. */
#ifndef DAEMON_SYSTEM_SERVICE_H
#define DAEMON_SYSTEM_SERVICE_H

#include <stdint.h>
#include <sys/types.h>

#include "common/error.h"

/* These do nothing without systemd. service_ready() must follow every service_reloading(). */
void service_ready(void);
void service_reloading(void);
void service_stopping(void);
void service_status(const char *format, ...) __attribute__((format(printf, 1, 2)));
void service_watchdog(void);

/* How often to call service_watchdog(): half of systemd's timeout, or 0 if there is none. */
uint64_t service_watchdog_interval_ms(void);

struct service_user {
    uid_t uid;
    gid_t gid;
};

bool service_find_user(const char *name, struct service_user *user, struct error *error);

/*
 * Becomes `user` for good, without other groups, and keeps only CAP_NET_ADMIN. Capabilities belong
 * to a thread, so this fails if another runs as root (resolver_start() starts one). Exit on
 * failure.
 */
bool service_become(const struct service_user *user, struct error *error);

/* Keeps libuv from starting a thread with its first loop, which would stay root. */
void service_prepare_loops(void);

/* Keeps the C library from giving freed buffers to the kernel, only to ask for them again. */
void service_reuse_memory(void);

/* Raises the soft limit on descriptors to the hard one. */
void service_raise_descriptor_limit(void);

#endif
