/*
 * The sender's models: which slices become one, and which one a slice counts from. Only an
 * acknowledged model is used, so a loss spoils no later slice. A slot rests before it gets another,
 * so that a late slice still finds its own.
 */
#ifndef LIBRE_CODEC_ABRIDGER_H
#define LIBRE_CODEC_ABRIDGER_H

#include "libre/codec/brief.h"
#include "libre/codec/flows.h"

enum {
    RE_MODEL_WAYS = 4,
    RE_MODEL_KINS = 64,
};

struct re_draft {
    struct re_model model;
    re_time posed;
    re_time rests_until;
    uint32_t flow;
    uint32_t kin;
    uint32_t uses;
    bool acknowledged;
};

/* Begin with zeros and a secret seed. */
struct re_abridger {
    uint64_t seed;
    re_time rest; /* by which a slice may be late; the owner keeps it fresh */
    uint8_t kin_slots[RE_MODEL_KINS];
    struct re_draft drafts[RE_MODEL_SLOTS];
};

/* A slice on its way through the abridger. The caller sets the first four. */
struct re_sitting {
    const struct re_slice *slice;
    const struct re_layout *layout;
    struct re_flow_hashes *hashes; /* its flow's, which the abridger fills in */
    bool lasting;                  /* its flow has had several frames */
    struct re_writer changes;      /* from the model, if the head got one */
    uint8_t bytes[RE_STENCIL_MAX];
};

/* For a layout that fits a stencil. Gives the head a model and its slot, if one serves. */
void re_abridge(struct re_abridger *abridger, struct re_sitting *sitting,
                struct re_slice_head *head, re_time now);

/*
 * After that: whether the slice should become a model, and where. Ask only if all earlier slices
 * have begun to leave.
 */
bool re_abridger_wants(const struct re_abridger *abridger, const struct re_sitting *sitting,
                       const struct re_slice_head *head, uint8_t *slot, re_time now);

/* Once that slice is coded; and when it is acknowledged or lost. */
void re_abridger_pose(struct re_abridger *abridger, const struct re_sitting *sitting,
                      const struct re_slice_head *head, uint8_t slot, re_time now);
void re_abridger_settle(struct re_abridger *abridger, uint64_t number, bool arrived);

#endif
