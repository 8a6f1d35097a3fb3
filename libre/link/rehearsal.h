/*
 * A link without a line, for estimates. Both senders are real, and both receivers report by their
 * real rules, but decode nothing. No datagram is lost or paced, and there are no probes.
 */
#ifndef LIBRE_LINK_REHEARSAL_H
#define LIBRE_LINK_REHEARSAL_H

#include "libre/link/sender.h"

enum {
    RE_ENDS = 2,
};

/* All of it must outlive the rehearsal. */
struct re_rehearsal_setup {
    struct re_pool *pool;
    struct re_workspace *workspace;
    const struct re_settings *settings;
    struct re_counters *counters; /* of both senders, with the wire bytes over IPv4 */
    re_time batch;
    uint64_t seeds[RE_ENDS];
};

/* What a sender makes of a frame. */
struct re_treatment {
    bool encrypted;
    bool matched; /* its payload is long enough to be looked up, and no rule keeps it out */
    bool waits;   /* in a batch, so its cost is counted later */
};

struct re_rehearsal;

/* Returns NULL without memory. */
struct re_rehearsal *re_rehearsal_new(const struct re_rehearsal_setup *setup);
void re_rehearsal_free(struct re_rehearsal *rehearsal);

/* For its owner to resize. */
struct re_sender *re_rehearsal_sender(const struct re_rehearsal *rehearsal, size_t end);

/* Sends the batches and reports that fall due until `now`, each in its time. RE_NEVER sends all. */
void re_rehearsal_advance(struct re_rehearsal *rehearsal, re_time now);

/* After advancing to `now`. */
struct re_treatment re_rehearsal_send(struct re_rehearsal *rehearsal, size_t end,
                                      const struct re_frame *frame, const struct re_layout *layout,
                                      re_time now);

#endif
