#include "libre/codec/abridger.h"

#include "libre/base/util.h"

enum {
    SETS = RE_MODEL_SLOTS / RE_MODEL_WAYS,
    WORN = 32, /* uses, after which the changes have grown by more than a new model costs */
};

static bool is_taken(const struct re_draft *draft)
{
    return draft->model.stencil.length > 0;
}

/* Its report may still come. */
static bool is_pending(const struct re_draft *draft, re_time now)
{
    return is_taken(draft) && !draft->acknowledged && now < draft->rests_until;
}

static size_t first_slot(const struct re_sitting *sitting)
{
    return (size_t)(sitting->hashes->flow % SETS) * RE_MODEL_WAYS;
}

static void identify(const struct re_abridger *abridger, const struct re_layout *layout,
                     struct re_flow_hashes *hashes)
{
    struct re_layout hosts = *layout;

    hosts.key.source_port = hosts.key.destination_port = 0;
    *hashes = (struct re_flow_hashes){
        .known = true,
        .vlan = layout->vlan,
        .flow = (uint32_t)re_flow_hash(layout, abridger->seed),
        .kin = (uint32_t)re_flow_hash(&hosts, abridger->seed),
    };
}

static struct re_draft *find_own(struct re_abridger *abridger, const struct re_sitting *sitting)
{
    struct re_draft *set = &abridger->drafts[first_slot(sitting)];
    struct re_draft *newest = NULL;

    for (struct re_draft *draft = set; draft < set + RE_MODEL_WAYS; draft++)
        if (draft->acknowledged && draft->flow == sitting->hashes->flow &&
            (newest == NULL || draft->model.number > newest->model.number))
            newest = draft;
    return newest;
}

static uint8_t kin_slot(const struct re_abridger *abridger, const struct re_sitting *sitting)
{
    return abridger->kin_slots[sitting->hashes->kin % RE_MODEL_KINS];
}

static bool serves(const struct re_draft *draft, struct re_sitting *sitting)
{
    sitting->changes =
        re_writer(sitting->bytes, RE_MIN(sitting->slice->header.length, sizeof sitting->bytes));
    return draft != NULL && draft->acknowledged && draft->kin == sitting->hashes->kin &&
           re_stencil_compare(&draft->model.stencil, sitting->slice, &sitting->changes);
}

/* Short flows never get a model of their own, so they count from that of another. */
void re_abridge(struct re_abridger *abridger, struct re_sitting *sitting,
                struct re_slice_head *head, re_time now)
{
    struct re_draft *draft;

    if (!sitting->hashes->known || sitting->hashes->vlan != sitting->layout->vlan)
        identify(abridger, sitting->layout, sitting->hashes);
    draft = find_own(abridger, sitting);
    if (!serves(draft, sitting)) {
        draft = &abridger->drafts[kin_slot(abridger, sitting)];
        if (!serves(draft, sitting))
            return;
    }
    draft->uses += draft->uses < WORN;
    draft->rests_until = RE_MAX(draft->rests_until, now + abridger->rest);
    head->model = &draft->model;
    head->slot = (uint8_t)(draft - abridger->drafts);
}

static bool is_due(const struct re_abridger *abridger, const struct re_sitting *sitting,
                   const struct re_slice_head *head, re_time now)
{
    const struct re_draft *used = &abridger->drafts[head->slot];
    const struct re_draft *kin = &abridger->drafts[kin_slot(abridger, sitting)];

    if (head->model == NULL)
        return sitting->lasting || kin->kin != sitting->hashes->kin || !is_pending(kin, now);
    if (used->flow != sitting->hashes->flow)
        return sitting->lasting;
    return used->uses == WORN && now >= used->posed + abridger->rest;
}

/* A flow keeps to two slots, so that it does not drive out the others in its set. */
bool re_abridger_wants(const struct re_abridger *abridger, const struct re_sitting *sitting,
                       const struct re_slice_head *head, uint8_t *slot, re_time now)
{
    const struct re_draft *set = &abridger->drafts[first_slot(sitting)];
    const struct re_draft *stalest = set;
    const struct re_draft *own = NULL;

    if (sitting->layout->opens_connection || !is_due(abridger, sitting, head, now))
        return false;
    for (const struct re_draft *draft = set; draft < set + RE_MODEL_WAYS; draft++) {
        if (draft->rests_until < stalest->rests_until)
            stalest = draft;
        if (!is_taken(draft) || draft->flow != sitting->hashes->flow ||
            &draft->model == head->model)
            continue;
        if (is_pending(draft, now))
            return false;
        if (own == NULL || draft->rests_until < own->rests_until)
            own = draft;
    }
    if (own != NULL && (head->model != NULL || now >= own->rests_until))
        stalest = own;
    *slot = (uint8_t)(stalest - abridger->drafts);
    return now >= stalest->rests_until;
}

void re_abridger_pose(struct re_abridger *abridger, const struct re_sitting *sitting,
                      const struct re_slice_head *head, uint8_t slot, re_time now)
{
    abridger->drafts[slot] = (struct re_draft){
        .model = re_model_of(head, sitting->slice, sitting->layout),
        .posed = now,
        .rests_until = now + abridger->rest,
        .flow = sitting->hashes->flow,
        .kin = sitting->hashes->kin,
    };
    if (head->model == NULL)
        abridger->kin_slots[sitting->hashes->kin % RE_MODEL_KINS] = slot;
}

void re_abridger_settle(struct re_abridger *abridger, uint64_t number, bool arrived)
{
    for (size_t slot = 0; slot < RE_MODEL_SLOTS; slot++) {
        struct re_draft *draft = &abridger->drafts[slot];

        if (!is_taken(draft) || draft->model.number != number)
            continue;
        if (arrived) {
            draft->acknowledged = true;
            abridger->kin_slots[draft->kin % RE_MODEL_KINS] = (uint8_t)slot;
        } else {
            *draft = (struct re_draft){0};
        }
        return;
    }
}
