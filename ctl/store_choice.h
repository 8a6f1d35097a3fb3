/* Chooses the size of a new overlay's store. */
#ifndef CTL_STORE_CHOICE_H
#define CTL_STORE_CHOICE_H

#include <stdint.h>

#include "ctl/human.h"

/* What a host has to offer. */
struct store_site {
    const char *obstacle; /* why its file system will not do, as words after "is"; or NULL */
    uint64_t free_bytes;
    uint64_t memory_bytes;
};

struct store_choice {
    uint64_t size;        /* 0 for off */
    struct phrase reason; /* a clause that can follow "since"; empty if the user chose */
};

/* Looks at the file system that `directory`, an absolute path, is or would be made on. */
struct store_site store_site_at(const char *directory);

struct store_choice store_choice_for(struct store_site site);

void store_choice_print(const struct store_choice *choice, const char *directory, FILE *out);

#endif
