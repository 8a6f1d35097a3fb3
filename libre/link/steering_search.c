/* Which deputy has a frame's bytes. */
#include "libre/link/steering_parts.h"

enum {
    HOOKS_ASKED = 8,
    ROWS = 3,            /* of pieces, spread over a payload, that a summary is asked about */
    ROW_BYTES = 4 << 10, /* nearly always has enough pieces for one */
    OVERDUE_FACTOR = 2,  /* eviction spares some pages for longer than others */
};

/* Rows of pieces, each long enough to be named. */
struct rows {
    size_t count;
    struct re_piece pieces[ROWS][RE_HITS_IN_A_ROW];
    bool cut;
};

static size_t region_end(const struct re_steering *steering, size_t first)
{
    return first + steering->deputies[first].neighbours;
}

static uint8_t find_owner(const struct re_steering *steering, size_t first, uint32_t owner,
                          uint8_t likely)
{
    if (steering->deputies[likely].owner == owner)
        return likely;
    for (size_t i = first; i < region_end(steering, first); i++)
        if (steering->deputies[i].owner == owner)
            return (uint8_t)i;
    return RE_NOBODY;
}

static bool may_still_hold(const struct re_sender *sender, struct re_whereabouts whereabouts)
{
    const struct re_history *history = &sender->encoder.history;
    uint32_t age = re_atlas_age(whereabouts, re_history_opened(history));

    return sender->recaller.peer_stores ||
           age <= OVERDUE_FACTOR * RE_MAX(history->count, re_history_room(history));
}

uint8_t re_steering_look_up(const struct re_steering *steering, uint64_t hook, uint8_t likely,
                            re_time now)
{
    for (size_t first = 0; first < steering->count; first = region_end(steering, first)) {
        struct re_whereabouts whereabouts;
        const struct re_sender *carrier;
        uint8_t deputy;

        if (!re_atlas_find(&steering->rota->atlas, steering->deputies[first].region, hook,
                           &whereabouts))
            continue;
        deputy = find_owner(steering, first, whereabouts.owner, likely);
        carrier = deputy != RE_NOBODY ? re_steering_carrier(steering, deputy, now) : NULL;
        if (carrier != NULL && may_still_hold(carrier, whereabouts))
            return deputy;
    }
    return RE_NOBODY;
}

void re_steering_record(struct re_steering *steering, uint64_t hook, uint8_t deputy)
{
    const struct re_deputy *holder = &steering->deputies[deputy];
    const struct re_history *history = &steering->rota->senders[holder->owner]->encoder.history;

    re_atlas_note(&steering->rota->atlas, holder->region, hook,
                  (struct re_whereabouts){holder->owner, (uint32_t)re_history_opened(history)});
}

static void cut_rows(const struct re_kernels *kernels, struct re_bytes payload, struct rows *rows)
{
    size_t count = RE_MAX(RE_MIN(payload.length / ROW_BYTES, ROWS), 1);

    for (size_t i = 0; i < count; i++) {
        size_t begin = i * payload.length / count;

        rows->count +=
            re_pieces_cut(kernels, payload.data, begin, RE_MIN(begin + ROW_BYTES, payload.length),
                          rows->pieces[rows->count], RE_HITS_IN_A_ROW) == RE_HITS_IN_A_ROW;
    }
    rows->cut = true;
}

static bool claims_row(const struct re_summary *summary, const struct re_piece *row)
{
    for (uint32_t filter = 0;
         (filter = re_summary_find(summary, row->locator, filter)) < RE_FILTERS; filter++) {
        size_t claimed = 1;

        while (claimed < RE_HITS_IN_A_ROW &&
               re_summary_claims(summary, row[claimed].locator, filter))
            claimed++;
        if (claimed == RE_HITS_IN_A_ROW)
            return true;
    }
    return false;
}

static bool knows(const struct re_sender *sender, const struct re_sample *sample, struct rows *rows)
{
    const struct re_encoder *encoder = &sender->encoder;
    size_t claimed = 0;

    if (re_recaller_knows(&sender->recaller, sample->hooks, RE_MIN(sample->count, HOOKS_ASKED)))
        return true;
    if (encoder->summary.filter_end == 0)
        return false;
    if (!rows->cut)
        cut_rows(encoder->workspace->kernels, sample->payload, rows);
    for (size_t i = 0; i < rows->count; i++)
        claimed += claims_row(&encoder->summary, rows->pieces[i]);
    return 2 * claimed > rows->count;
}

static bool ask(const struct re_steering *steering, const struct re_sample *sample,
                struct rows *rows, size_t deputy, re_time now)
{
    const struct re_sender *carrier = re_steering_carrier(steering, deputy, now);

    return carrier != NULL && knows(carrier, sample, rows);
}

bool re_steering_inquire_of(const struct re_steering *steering, const struct re_sample *sample,
                            uint8_t deputy, re_time now)
{
    return ask(steering, sample, &(struct rows){0}, deputy, now);
}

uint8_t re_steering_inquire(const struct re_steering *steering, const struct re_sample *sample,
                            uint8_t likely, re_time now)
{
    struct rows rows = {0};

    for (size_t first = 0; first < steering->count; first = region_end(steering, first)) {
        size_t end = region_end(steering, first);

        if (likely >= first && likely < end && ask(steering, sample, &rows, likely, now))
            return likely;
        for (size_t i = first; i < end; i++)
            if (i != likely && ask(steering, sample, &rows, i, now))
                return (uint8_t)i;
    }
    return RE_NOBODY;
}
