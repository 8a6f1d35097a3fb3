/* The store's directory: made, closed to others, locked and tagged. Any call may wait for ever. */
#ifndef DAEMON_STORE_DIRECTORY_H
#define DAEMON_STORE_DIRECTORY_H

#include "daemon/system/service.h"

enum {
    DIRECTORY_NAME_SIZE = sizeof "0123456789abcdef.segment",
    DIRECTORY_FILE_MODE = 0600,
};

/* Returns its descriptor, which holds the lock, or -1. */
int directory_open(const char *path, struct error *error);

/* Whether the path now leads to another directory, or to none. */
bool directory_is_gone(int directory, const char *path);

/* Returns `name`. */
const char *directory_name(uint64_t file, char name[DIRECTORY_NAME_SIZE]);

/* The regular files that have such a name. Returns 0, or an errno value. */
int directory_list(int directory, void (*found)(void *finder, uint64_t file, uint64_t size),
                   void *finder);

/*
 * For root, before it has threads or secrets: a child process makes the directory and gives it to
 * `user`, unless it holds other files than ours. This alone never waits. Returns the child, or -1.
 */
pid_t directory_hand_over(const char *path, const struct service_user *user);

#endif
