/* The store's faults in words: what failed, on what, and what to do. */
#ifndef DAEMON_STORE_FAULTS_H
#define DAEMON_STORE_FAULTS_H

#include "common/error.h"
#include "libre/store/store.h"

enum {
    FAULT_KINDS = RE_STORE_SHRUNK + 1,
};

struct error fault_describe(const char *path, enum re_store_fault fault, uint64_t file, int error);

#endif
