/* Any bytes as slices, for a receiver that has a history, a catalog, recalls and deputies. */
#include "tests/fuzz/loop.h"

enum {
    LIST = 1,
    RESTART = 2,
    SHRINK = 4,  /* the next three bits say how far */
    RECORDS = 8, /* without SHRINK: a body in place of a slice, so that pages can be recalled */
    TUN = 64,
    OFFLOADS = 128,
};

/* A fuzzer cannot work out a checksum, and a liar can. */
static uint64_t no_checksum(const uint8_t *data, size_t length)
{
    (void)data;
    (void)length;
    return 0;
}

static void step(uint8_t kind, struct re_bytes slice)
{
    loop.device.ethernet = !(kind & TUN);
    loop.device.tso = loop.device.checksum_offload = kind & OFFLOADS;
    if ((kind & (SHRINK | RECORDS)) == RECORDS)
        loop_send_records(slice);
    else if (slice.length <= RE_SLICE_MAX)
        re_packer_add_slice(&loop.sender->packer, &slice, 1, true);
    loop_run();
    if (kind & RESTART) {
        depot_drop_errands();
        re_receiver_restart(loop.receiver);
    }
    if (kind & LIST)
        loop_list();
    if (kind & SHRINK)
        re_mirror_resize(&loop.receiver->decoder.mirror, kind / (2U * SHRINK) % LOOP_PAGES);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static struct re_kernels kernels;

    loop_begin(LOOP_PAGES);
    kernels = *re_kernels_best();
    kernels.checksum = no_checksum;
    loop_workspace->kernels = &kernels;
    loop.settings.compress = RE_COMPRESS_NEVER;
    loop_send_sample(0);
    loop_list();
    loop_expect_detours(true);
    loop_steps(bytes, size, step);
    loop_expect_detours(false); /* which delivers all that waits */
    loop_end();
    return 0;
}
