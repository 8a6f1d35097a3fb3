/* A receiver's part in the stores: it keeps and recalls pages as the sender says. */
#include "libre/base/util.h"
#include "libre/link/notice.h"
#include "libre/link/receiver_parts.h"

/* Every page of every link pays for its hooks, so only its beginning gets some. */
enum {
    HOOKED_BYTES = 8192,
    HOOKS_MAX = 6,
};

static const struct re_kernels *kernels_of(const struct re_receiver *receiver)
{
    return receiver->decoder.workspace->kernels;
}

/* So that our own sender finds the page, should these bytes be sent back. */
static void publish_hooks(const struct re_receiver *receiver, struct re_bytes bytes,
                          uint64_t generation)
{
    const struct re_depot *depot = &receiver->depot;
    uint64_t hooks[HOOKS_MAX];
    size_t count;

    bytes.length = RE_MIN(bytes.length, HOOKED_BYTES);
    count = re_hooks_find(kernels_of(receiver), bytes, hooks, RE_COUNT(hooks));
    for (size_t i = 0; i < count; i++)
        re_hook_table_add(depot->resident, hooks[i], 0,
                          re_address_at(re_shelf(depot->owner, true), generation));
}

bool re_receiver_take_keep(struct re_receiver *receiver, struct re_bytes value)
{
    const struct re_depot *depot = &receiver->depot;
    struct re_errand errand = {.from = RE_PARTY_RECEIVER, .to = RE_PARTY_STORE, .keeps = true};
    struct re_holding stretch;

    if (!re_keep_read(value, &stretch))
        return false;
    errand.bytes = re_mirror_keep(&receiver->decoder.mirror, &stretch);
    if (errand.bytes.length == 0 || depot->dispatch == NULL)
        return true;
    receiver->handled_bytes += stretch.length;
    if (depot->stored != NULL)
        depot->dispatch(depot->context, &errand);
    if (depot->stored == NULL || !receiver->peer_stores)
        publish_hooks(receiver, errand.bytes, stretch.generation);
    return true;
}

static void answer(const struct re_receiver *receiver, const struct re_answer *answer)
{
    uint8_t bytes[RE_NOTICE_MAX];
    struct re_writer value = re_writer(bytes, sizeof bytes);

    re_answer_write(&value, answer);
    re_receiver_pass_memo(receiver, RE_SAY_NOW, RE_RECORD_ANSWER, re_written(&value));
}

/* The answer is the same whether a page is missing, damaged or somebody else's. */
static void refuse(const struct re_receiver *receiver, const struct re_recall *recall)
{
    receiver->decoder.counters->refused_recalls += re_refusal_counts(recall->naming);
    if (!recall->quiet)
        answer(receiver, &(struct re_answer){.serial = recall->serial});
}

bool re_receiver_take_recall(struct re_receiver *receiver, struct re_bytes value)
{
    const struct re_depot *depot = &receiver->depot;
    struct re_errand errand = {.from = RE_PARTY_RECEIVER};

    if (!re_recall_read(value, &errand.recall))
        return false;
    errand.to = errand.recall.naming == RE_BY_GENERATION ? RE_PARTY_SENDER : RE_PARTY_STORE;
    receiver->handled_bytes += errand.recall.naming != RE_BY_HOOK ? RE_PAGE_SIZE : 0;
    if (depot->dispatch == NULL || (errand.to == RE_PARTY_STORE && depot->stored == NULL) ||
        !depot->dispatch(depot->context, &errand))
        refuse(receiver, &errand.recall);
    return true;
}

static bool install(struct re_receiver *receiver, const struct re_errand *reply)
{
    const struct re_recall *recall = &reply->recall;

    /* The key of a short page would give its bytes away. */
    if (reply->foreign && reply->bytes.length < RE_BLOCK_MIN)
        return false;
    return re_mirror_install(&receiver->decoder.mirror,
                             &(struct re_guest){recall->page, recall->generation, recall->serial,
                                                reply->foreign, reply->bytes});
}

static void take_reply(struct re_receiver *receiver, const struct re_errand *reply)
{
    const struct re_recall *recall = &reply->recall;
    struct re_answer found = {recall->serial, RE_FOUND_ADDRESS, .address = recall->address};

    if (!reply->succeeded || (recall->naming != RE_BY_HOOK && !install(receiver, reply))) {
        refuse(receiver, recall);
        return;
    }
    if (recall->naming != RE_BY_HOOK) {
        receiver->decoder.counters->recalled_pages++;
        found.finding = RE_FOUND_PAGE;
    }
    if (recall->naming == RE_BY_ADDRESS) {
        found.finding = RE_FOUND_SKETCH;
        re_sketch_make(kernels_of(receiver), reply->bytes, &found.sketch);
        found.sketch.foreign = reply->foreign;
    }
    answer(receiver, &found);
}

static void lend(const struct re_receiver *receiver, const struct re_errand *errand)
{
    struct re_errand reply = re_errand_reply(errand);
    struct re_holding stretch = {0};
    struct re_bytes bytes =
        re_mirror_lend(&receiver->decoder.mirror, re_ordinal_of(errand->recall.address), &stretch);

    reply.recall.source_page = re_page_of(stretch.position);
    reply.recall.source_generation = stretch.generation;
    reply.recall.length = stretch.length;
    re_depot_reply(&receiver->depot, reply, bytes);
}

void re_receiver_take_errand(struct re_receiver *receiver, const struct re_errand *errand)
{
    if (!errand->is_reply)
        lend(receiver, errand);
    else if (!errand->keeps)
        take_reply(receiver, errand);
}
