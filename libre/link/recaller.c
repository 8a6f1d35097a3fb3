/* The life of a recall: a page is claimed, loaded at this end, asked for, and then used. */
#include "libre/codec/tracer.h"
#include "libre/link/recaller_parts.h"

enum {
    LOADING_MAX = 32, /* pages that the replies to one sender may hold */
    DOUBT_MAX = 4,
    PATIENCE_ROUND_TRIPS = 4,
    GRACE_SHARE = 16, /* of the time, at most, is given to recalls that are overdue */
};

#define PATIENCE_BASE (500 * RE_MILLISECOND)
#define GRACE_STEP (100 * RE_MILLISECOND)
#define GRACE_MAX (1500 * RE_MILLISECOND)
#define WARINESS (2 * RE_SECOND)
#define ABSENCE_TIME (2 * RE_SECOND) /* a page beyond a shelf's end may come any time */

void re_recaller_init(struct re_recaller *recaller, struct re_depot depot,
                      struct re_encoder *encoder, struct re_packer *packer)
{
    recaller->depot = depot;
    recaller->encoder = encoder;
    recaller->packer = packer;
    recaller->keep_due = RE_NEVER;
    recaller->floor = recaller->started = recaller->next = 1;
}

bool re_recaller_doubts(const struct re_recaller *recaller)
{
    return recaller->doubt >= DOUBT_MAX || recaller->now < recaller->wary_until;
}

static struct re_pending *pending_of(struct re_recaller *recaller, uint64_t serial)
{
    return &recaller->pending[serial % RE_RECALLS_OPEN];
}

/* NULL unless the recall is at this stage. Takes any serial. */
static struct re_pending *find(struct re_recaller *recaller, uint64_t serial, enum re_stage stage)
{
    struct re_pending *pending = pending_of(recaller, serial);

    return serial >= recaller->floor && serial < recaller->next && pending->stage == stage ? pending
                                                                                           : NULL;
}

/* NULL if its page has been evicted meanwhile. */
static struct re_origin *origin_of(struct re_recaller *recaller, uint64_t serial)
{
    struct re_origin *origin =
        re_history_origin(&recaller->encoder->history, pending_of(recaller, serial)->page);

    return origin != NULL && origin->serial == serial ? origin : NULL;
}

static struct re_absence *absence_of(struct re_recaller *recaller, uint64_t key)
{
    return &recaller->absences[key % RE_ABSENCES];
}

static void abandon(struct re_recaller *recaller, uint64_t serial)
{
    struct re_pending *pending = pending_of(recaller, serial);

    recaller->loading -= pending->stage == RE_STAGE_LOADING;
    pending->stage = RE_STAGE_DONE;
    if (origin_of(recaller, serial) != NULL)
        re_history_discard(&recaller->encoder->history, pending->page);
}

static void fail(struct re_recaller *recaller, uint64_t serial)
{
    const struct re_origin *origin = origin_of(recaller, serial);

    if (origin != NULL)
        *absence_of(recaller, origin->key) =
            (struct re_absence){origin->key, recaller->now + ABSENCE_TIME};
    abandon(recaller, serial);
}

static void send_recall(struct re_recaller *recaller, const struct re_recall *recall)
{
    uint8_t bytes[RE_NOTICE_MAX];
    struct re_writer notice = re_writer(bytes, sizeof bytes);

    re_recall_write(&notice, recall);
    re_packer_add_notice(recaller->packer, RE_RECORD_RECALL, re_written(&notice));
}

static struct re_recall describe(struct re_recaller *recaller, uint64_t serial)
{
    const struct re_pending *pending = pending_of(recaller, serial);

    return (struct re_recall){
        .serial = serial,
        .generation = recaller->encoder->history.generation,
        .page = pending->page,
        .naming = pending->naming,
        .address = pending->address,
    };
}

static void load(struct re_recaller *recaller, uint64_t serial)
{
    struct re_errand errand = {.from = RE_PARTY_SENDER, .recall = describe(recaller, serial)};

    /* Only the page itself can tell its digest. */
    errand.to = errand.recall.naming == RE_BY_DIGEST ? RE_PARTY_STORE : RE_PARTY_RECEIVER;
    if (errand.to == RE_PARTY_STORE)
        errand.recall.naming = RE_BY_ADDRESS;
    pending_of(recaller, serial)->stage = RE_STAGE_LOADING;
    recaller->loading++;
    if (origin_of(recaller, serial) == NULL ||
        !recaller->depot.dispatch(recaller->depot.context, &errand))
        fail(recaller, serial);
}

static bool is_done(struct re_recaller *recaller, uint64_t serial)
{
    const struct re_pending *pending = pending_of(recaller, serial);

    if (pending->stage != RE_STAGE_FOLLOWING)
        return pending->stage == RE_STAGE_DONE;
    return pending->follows < recaller->floor ||
           pending_of(recaller, pending->follows)->stage == RE_STAGE_DONE;
}

static void advance(struct re_recaller *recaller)
{
    for (; recaller->started < recaller->next && recaller->loading < LOADING_MAX;
         recaller->started++)
        if (find(recaller, recaller->started, RE_STAGE_WANTED) != NULL)
            load(recaller, recaller->started);
    while (recaller->floor < recaller->next && is_done(recaller, recaller->floor))
        recaller->floor++;
}

/* In doubt one recall at a time finds out whether the trouble is over. */
static bool has_room(const struct re_recaller *recaller)
{
    return recaller->next - recaller->floor < (re_recaller_doubts(recaller) ? 1 : RE_RECALLS_OPEN);
}

uint64_t re_recaller_fetch(struct re_recaller *recaller, uint64_t key, bool sighted, uint32_t *page)
{
    const struct re_absence *absence = absence_of(recaller, key);
    uint64_t serial = recaller->next;
    struct re_pending *pending = pending_of(recaller, serial);

    re_recaller_keep(recaller); /* or the claim could evict a page that is ripe */
    if ((absence->key == key && recaller->now < absence->until) || !has_room(recaller) ||
        !re_history_claim(&recaller->encoder->history,
                          (struct re_origin){.serial = serial, .key = key}, page))
        return 0;
    recaller->next++;
    re_recaller_mark(recaller, key, *page);
    *pending = (struct re_pending){
        .address = re_key_value(key),
        .began = recaller->now,
        .page = (uint16_t)*page,
        .naming = (uint8_t)re_key_naming(key),
        .stage = re_key_naming(key) == RE_BY_ADDRESS ? RE_STAGE_ASKED : RE_STAGE_WANTED,
        .sighted = sighted,
    };
    if (pending->stage == RE_STAGE_ASKED) {
        struct re_recall recall = describe(recaller, serial);

        send_recall(recaller, &recall);
    }
    advance(recaller);
    return origin_of(recaller, serial) != NULL ? serial : 0;
}

uint64_t re_recaller_ask(struct re_recaller *recaller, uint64_t hook, bool quiet)
{
    uint64_t serial = quiet || !has_room(recaller) ? 0 : recaller->next++;

    if (serial != 0)
        *pending_of(recaller, serial) = (struct re_pending){
            .began = recaller->now, .naming = RE_BY_HOOK, .stage = RE_STAGE_ASKED};
    else
        recaller->quiet_questions = RE_MIN(recaller->quiet_questions + 1, RE_RECALLS_OPEN);
    send_recall(recaller,
                &(struct re_recall){.serial = serial, .naming = RE_BY_HOOK, .hook = hook});
    return serial;
}

static void take_page(struct re_recaller *recaller, const struct re_errand *reply)
{
    struct re_recall recall = reply->recall;
    struct re_pending *pending = find(recaller, recall.serial, RE_STAGE_LOADING);
    struct re_origin *origin = pending != NULL ? origin_of(recaller, recall.serial) : NULL;

    if (pending == NULL)
        return;
    if (origin == NULL || !reply->succeeded) {
        fail(recaller, recall.serial);
        return;
    }
    memcpy(recaller->encoder->history.pages[pending->page], reply->bytes.data, reply->bytes.length);
    origin->length = (uint32_t)reply->bytes.length;
    recaller->loading--;
    pending->stage = RE_STAGE_ASKED;
    recall.naming = pending->naming;
    send_recall(recaller, &recall);
}

void re_recaller_take_errand(struct re_recaller *recaller, const struct re_errand *errand)
{
    if (!errand->is_reply)
        re_recaller_lend(recaller, errand);
    else if (errand->keeps)
        re_recaller_note_kept(recaller, &errand->recall);
    else
        take_page(recaller, errand);
    advance(recaller);
}

/* Returns false if it is not what was asked for. */
static bool adopt(struct re_recaller *recaller, const struct re_pending *pending,
                  const struct re_answer *answer)
{
    struct re_encoder *encoder = recaller->encoder;
    const struct re_matcher matcher = re_encoder_indexer(encoder);

    if (answer->finding != (pending->naming == RE_BY_ADDRESS ? RE_FOUND_SKETCH : RE_FOUND_PAGE))
        return false;
    encoder->counters->recalled_pages++;
    recaller->doubt = 0;
    recaller->sketches += answer->finding == RE_FOUND_SKETCH;
    if (origin_of(recaller, answer->serial) == NULL || encoder->history.index.count == 0)
        return true;
    if (answer->finding == RE_FOUND_PAGE) {
        re_history_confirm(&encoder->history, pending->page);
        re_match_learn(&matcher, pending->page, &encoder->workspace->plan);
        return true;
    }
    re_trace_learn(&matcher, pending->page, &answer->sketch);
    for (size_t i = 0; i < answer->sketch.hook_count; i++)
        re_recaller_mark(recaller, re_key(RE_BY_HOOK, re_key_value(answer->sketch.hooks[i])),
                         pending->page);
    return true;
}

static uint64_t take_address(struct re_recaller *recaller, const struct re_answer *answer)
{
    return answer->finding == RE_FOUND_ADDRESS
               ? re_recaller_want(recaller, re_key(RE_BY_ADDRESS, answer->address))
               : 0;
}

static void take_answer(struct re_recaller *recaller, struct re_pending *pending,
                        const struct re_answer *answer)
{
    if (pending->naming == RE_BY_HOOK) {
        pending->follows = take_address(recaller, answer);
        pending->stage = RE_STAGE_FOLLOWING;
    } else if (adopt(recaller, pending, answer)) {
        pending->stage = RE_STAGE_DONE;
    } else {
        recaller->encoder->counters->refused_recalls += re_refusal_counts(pending->naming);
        recaller->doubt = RE_MIN(recaller->doubt + pending->sighted, DOUBT_MAX);
        fail(recaller, answer->serial);
    }
}

bool re_recaller_hear(struct re_recaller *recaller, struct re_bytes value)
{
    struct re_answer answer;
    struct re_pending *pending;

    if (!re_answer_read(value, &answer) || answer.serial >= recaller->next)
        return false;
    pending = find(recaller, answer.serial, RE_STAGE_ASKED);
    if (pending != NULL) {
        take_answer(recaller, pending, &answer);
    } else if (answer.serial == 0 && recaller->quiet_questions > 0) {
        recaller->quiet_questions--;
        take_address(recaller, &answer);
    }
    advance(recaller);
    return true;
}

static re_time give_up_time(re_time round_trip)
{
    return PATIENCE_BASE + PATIENCE_ROUND_TRIPS * round_trip;
}

static re_time give_up_due(const struct re_recaller *recaller, re_time round_trip)
{
    if (recaller->floor == recaller->next)
        return RE_NEVER;
    return RE_MAX(recaller->pending[recaller->floor % RE_RECALLS_OPEN].began +
                      give_up_time(round_trip),
                  recaller->grace_until);
}

/* A busy disk stalls now and then, and giving up would send a whole TCP window in full. */
static bool grant_grace(struct re_recaller *recaller)
{
    re_time repaid = RE_MAX(recaller->grace_repaid, recaller->now) + GRACE_SHARE * GRACE_STEP;

    if (repaid > recaller->now + GRACE_SHARE * GRACE_MAX)
        return false;
    recaller->grace_repaid = repaid;
    recaller->grace_until = recaller->now + GRACE_STEP;
    return true;
}

/* Whatever holds up the oldest recall holds up all. */
void re_recaller_tick(struct re_recaller *recaller, re_time round_trip)
{
    re_recaller_keep_if_due(recaller);
    if (recaller->now < give_up_due(recaller, round_trip) || grant_grace(recaller))
        return;
    for (; recaller->floor < recaller->next; recaller->floor++) {
        if (is_done(recaller, recaller->floor))
            continue;
        recaller->encoder->counters->late_recalls++;
        abandon(recaller, recaller->floor);
    }
    recaller->doubt = DOUBT_MAX;
    /* A disk that keeps stalling would slow the flow to its own pace. */
    if (recaller->now < recaller->relapse_until)
        recaller->wary_until = recaller->now + WARINESS;
    recaller->relapse_until = recaller->now + give_up_time(round_trip) + WARINESS;
}

re_time re_recaller_deadline(const struct re_recaller *recaller, re_time round_trip)
{
    return RE_MIN(recaller->keep_due, give_up_due(recaller, round_trip));
}
