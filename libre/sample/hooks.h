/*
 * Hooks: the few hashes by which a page is found again once it has left the history. Every host
 * finds the same ones in the same bytes, and the lower a hook's value, the stronger it is.
 */
#ifndef LIBRE_SAMPLE_HOOKS_H
#define LIBRE_SAMPLE_HOOKS_H

#include "libre/base/protocol.h"
#include "libre/base/wire.h"
#include "libre/sample/kernels.h"

enum {
    RE_HOOKS_MAX = 96, /* three times what a page usually has */
};

/* Writes the strongest hooks of `bytes`, the strongest first and none twice. Returns how many. */
size_t re_hooks_find(const struct re_kernels *kernels, struct re_bytes bytes, uint64_t *hooks,
                     size_t room);

/* The offset at which one of those begins. */
size_t re_hook_locate(const struct re_kernels *kernels, struct re_bytes bytes, uint64_t hook);

/* How many hooks are strong. About one in 16 KiB is, so few pages have a dozen. */
size_t re_hooks_strong(const uint64_t *hooks, size_t count);

/* The same for one hook. */
static inline bool re_hook_is_strong(uint64_t hook)
{
    return hook >> RE_STRONG_HOOK_BITS == 0;
}

#endif
