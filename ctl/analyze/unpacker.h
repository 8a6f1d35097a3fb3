/* Undoes the compression of a file as its bytes arrive, in bounded memory. */
#ifndef CTL_ANALYZE_UNPACKER_H
#define CTL_ANALYZE_UNPACKER_H

#include "common/error.h"
#include "libre/base/wire.h"

enum {
    UNPACKER_MAGIC_MAX = 6, /* bytes at the start of a file that tell its compression */
};

struct unpacker;

/*
 * For a file that begins with `head`. What is neither gzip nor zstd passes unchanged. Returns NULL
 * without memory.
 */
struct unpacker *unpacker_new(struct re_bytes head);
void unpacker_free(struct unpacker *unpacker);

/*
 * Takes bytes from `packed`, and returns how many it wrote: 0 only if it has taken all, or has set
 * `problem`. A problem is the rest of a sentence that names the file, and ends the unpacking.
 */
size_t unpacker_run(struct unpacker *unpacker, struct re_bytes *packed, uint8_t *out, size_t room,
                    struct error *problem);

/* Whether the file may end after the bytes taken so far. */
bool unpacker_may_end(const struct unpacker *unpacker);

/* If `head` shows another compression, a command that writes such a file's contents; or NULL. */
const char *unpacker_command_for(struct re_bytes head);

#endif
