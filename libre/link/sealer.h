/* Seals the datagrams of one session, and changes keys by volume and by time. */
#ifndef LIBRE_LINK_SEALER_H
#define LIBRE_LINK_SEALER_H

#include "libre/base/counters.h"
#include "libre/link/keys.h"

/* Begin with zeros, the counters and an interval. */
struct re_sealer {
    struct re_counters *counters;
    re_time rekey_interval;
    struct re_keys keys;
    uint32_t epoch;
    uint32_t units; /* of RE_EPOCH_UNIT bytes, sealed in this epoch */
    uint64_t counter;
    uint64_t envelopes;
    re_time epoch_began;
};

/* Replaces the session. Tell the sender first that it ends. */
bool re_sealer_start(struct re_sealer *sealer, const struct re_secrets *secrets, re_time now);
void re_sealer_stop(struct re_sealer *sealer);

/* It has a session, and keys left in it. */
bool re_sealer_is_ready(const struct re_sealer *sealer);

/* The keys run low: time for a new handshake. */
bool re_sealer_wants_successor(const struct re_sealer *sealer);

/* Writes body.length + RE_DATAGRAM_OVERHEAD bytes. Fails if it is not ready. */
bool re_seal(struct re_sealer *sealer, struct re_bytes body, uint8_t *datagram, re_time now);

/* Fills in the session and the counter, and writes as re_envelope_write() does. */
bool re_seal_envelope(struct re_sealer *sealer, struct re_envelope envelope, uint8_t *bytes);

#endif
