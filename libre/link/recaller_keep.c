/* What leaves a history: stretches for the stores, and pages for the other direction. */
#include "libre/link/recaller_parts.h"

#define PAGE_PATIENCE (50 * RE_MILLISECOND) /* for a slice that the notice could ride with */
#define PART_PATIENCE (2 * RE_SECOND)       /* for the rest of the page */

static void keep_stretch(struct re_recaller *recaller, const struct re_holding *stretch)
{
    const struct re_depot *depot = &recaller->depot;
    uint8_t bytes[RE_NOTICE_MAX];
    struct re_writer notice = re_writer(bytes, sizeof bytes);
    struct re_errand errand = {
        .from = RE_PARTY_SENDER,
        .to = RE_PARTY_STORE,
        .keeps = true,
        .recall.page =
            re_history_ticket(&recaller->encoder->history, re_page_of(stretch->position)),
        .bytes = {re_history_read(&recaller->encoder->history, stretch), stretch->length},
    };

    re_keep_write(&notice, stretch);
    re_packer_add_notice(recaller->packer, RE_RECORD_KEEP, re_written(&notice));
    if (depot->stored != NULL)
        depot->dispatch(depot->context, &errand);
}

static void keep(struct re_recaller *recaller, enum re_ripeness least)
{
    struct re_holding stretch;

    while (re_history_reap(&recaller->encoder->history, least, &stretch))
        keep_stretch(recaller, &stretch);
    recaller->keep_due = RE_NEVER;
    re_recaller_plan_keeping(recaller);
}

void re_recaller_keep(struct re_recaller *recaller)
{
    if (recaller->peer_recalls && re_history_ripeness(&recaller->encoder->history) == RE_PAGE_RIPE)
        keep(recaller, RE_PAGE_RIPE);
}

void re_recaller_keep_if_due(struct re_recaller *recaller)
{
    bool has_page = re_history_ripeness(&recaller->encoder->history) == RE_PAGE_RIPE;

    if (recaller->now >= recaller->keep_due)
        keep(recaller, has_page ? RE_PAGE_RIPE : RE_PART_RIPE);
}

void re_recaller_plan_keeping(struct re_recaller *recaller)
{
    enum re_ripeness ripeness = re_history_ripeness(&recaller->encoder->history);
    re_time due = recaller->now + (ripeness == RE_PAGE_RIPE ? PAGE_PATIENCE : PART_PATIENCE);

    if (recaller->peer_recalls && ripeness != RE_UNRIPE)
        recaller->keep_due = RE_MIN(recaller->keep_due, due);
}

/* A page that is still in the history need not be recalled when its hooks are met. */
void re_recaller_note_kept(struct re_recaller *recaller, const struct re_recall *kept)
{
    uint32_t page;

    if (re_history_redeem(&recaller->encoder->history, kept->page, &page))
        re_recaller_mark(recaller, re_key(RE_BY_DIGEST, kept->address), page);
}

void re_recaller_lend(struct re_recaller *recaller, const struct re_errand *errand)
{
    const struct re_recall *recall = &errand->recall;
    const struct re_holding stretch = {recall->source_generation,
                                       re_position(recall->source_page, 0), recall->length};
    const uint8_t *bytes = re_history_read(&recaller->encoder->history, &stretch);

    re_depot_reply(&recaller->depot, re_errand_reply(errand),
                   (struct re_bytes){bytes, bytes != NULL ? stretch.length : 0});
}
