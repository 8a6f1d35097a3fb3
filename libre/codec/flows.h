/* What is remembered of a direction's recent flows, and which of them skip the codec. */
#ifndef LIBRE_CODEC_FLOWS_H
#define LIBRE_CODEC_FLOWS_H

#include "libre/base/settings.h"
#include "libre/codec/profile.h"

enum {
    RE_FLOW_SETS = 64,
    RE_FLOW_WAYS = 4,
};

/* Guesses only: whatever they point at is checked before use. */
struct re_flow_hints {
    bool has_run;
    bool has_stored;
    bool has_settled;
    bool has_trace;
    uint32_t run;     /* the position at which the flow's last run would go on */
    uint32_t credit;  /* bytes that the matcher may survey */
    uint32_t stored;  /* the position of the last byte that it stored */
    uint32_t awaited; /* an earlier such byte, until it is acknowledged */
    uint32_t settled; /* and the last that then was */
    uint32_t trace;   /* where it would go on in a sketched page */
    uint32_t streak;  /* bytes that it has followed sketches without a break */
    uint32_t tracing; /* bytes for which it is still expected in sketched pages */
};

/* What the abridger knows a flow by. It holds for one VLAN, of which the key knows nothing. */
struct re_flow_hashes {
    bool known;
    uint16_t vlan;
    uint32_t flow;
    uint32_t kin; /* the same for all flows of a protocol between two hosts */
};

struct re_flow_bytes {
    uint64_t plain;
    uint64_t encoded;
};

struct re_flow {
    struct re_flow_key key;
    bool ruled_out; /* by a bypass rule */
    bool encrypted;
    struct re_profile profile;
    uint8_t slices;        /* that it has sent, up to a limit */
    uint32_t shrinking;    /* the last slice's payload for 256 of its bytes; 0 if unknown */
    uint32_t acknowledged; /* by its last TCP frame, while `batch` is set */
    uint32_t scouted;      /* payload that has arrived, up to a limit */
    uint32_t barren;       /* likewise, since a hook last led anywhere */
    struct re_flow_hints hints;
    struct re_flow_hashes hashes;
    uint64_t plain_bytes;
    uint64_t encoded_bytes;
    re_time last_seen;
    struct re_flow_bytes at_period;      /* the totals when the period of `last_seen` began */
    struct re_flow_bytes at_last_period; /* and when the one before it did */
};

/* How busy a flow is. */
struct re_flow_load {
    struct re_flow_key key;
    bool encrypted;
    struct re_flow_bytes total;
    struct re_flow_bytes per_second; /* over the last half to whole second */
};

/* Begin with zeros. */
struct re_flows {
    struct re_flow sets[RE_FLOW_SETS][RE_FLOW_WAYS];
};

/* The frame's flow, which takes the place of the stalest in its set if it is new. */
struct re_flow *re_flows_track(struct re_flows *flows, const struct re_settings *settings,
                               const struct re_layout *layout, struct re_bytes payload,
                               re_time now);

/* A number of its own for each flow that is tracked, below RE_FLOW_SETS * RE_FLOW_WAYS. */
size_t re_flows_place(const struct re_flows *flows, const struct re_flow *flow);

/* Holds the known flows against new rules. */
void re_flows_review(struct re_flows *flows, const struct re_settings *settings);

/* Of the flows seen since `since`, those that carry the most at present, and then in all. */
size_t re_flows_busiest(const struct re_flows *flows, re_time since, re_time now,
                        struct re_flow_load *busiest, size_t room);

#endif
