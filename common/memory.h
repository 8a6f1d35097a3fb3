/* How much memory this process can have. */
#ifndef COMMON_MEMORY_H
#define COMMON_MEMORY_H

#include <stdint.h>

#define MEMORY_OWN_GROUPS "/proc/self/cgroup"
#define MEMORY_GROUP_TREE "/sys/fs/cgroup"

/* Each gives bytes, or UINT64_MAX if there is no limit or it cannot be read. */
uint64_t memory_of_host(void);

/* The least limit on the control groups that the file `groups` lists, and on those above them. */
uint64_t memory_of_groups(const char *groups, const char *tree);

/* The lesser of the two, for this process. */
uint64_t memory_of_process(void);

#endif
