/* It sees into its victim, so that most of its lies are near enough to the truth to be believed. */
#include "tests/sim/trickster.h"

#include "libre/codec/sketch.h"
#include "tests/sim/forgery.h"
#include "tests/sim/require.h"

enum {
    ROUNDS = 24,
    TRICKS_A_ROUND = 6,
    FRAMES_A_ROUND = 3,
    ORDINALS = 24,
};

struct trickster {
    struct link *link;
    struct chance *chance;
    const struct re_mirror *mirror; /* the victim's */
    uint64_t serial;
    uint64_t delivered;
};

/* Mostly the truth, sometimes a neighbour of it, and seldom anything below 2^60. */
static uint64_t near(struct chance *chance, uint64_t truth)
{
    if (chance_of(chance, 0.8))
        return truth;
    return chance_of(chance, 0.8) ? truth + chance_between(chance, 0, 4) - RE_MIN(truth, 2)
                                  : chance_next(chance) >> chance_between(chance, 4, 63);
}

/* A blank one if the victim has no such page. */
static struct re_held choose_page(const struct trickster *trickster, uint32_t *number)
{
    static uint8_t zeros[RE_PAGE_SIZE];
    const struct re_mirror *mirror = trickster->mirror;

    *number = (uint32_t)chance_between(trickster->chance, 0, mirror->used + 1);
    if (*number < mirror->grant && mirror->pages[*number] != NULL)
        return *mirror->pages[*number];
    return (struct re_held){.bytes = zeros};
}

static void keep(struct trickster *trickster)
{
    struct chance *chance = trickster->chance;
    uint32_t number;
    struct re_held page = choose_page(trickster, &number);
    uint32_t begin = (uint32_t)(near(chance, page.kept) % RE_PAGE_SIZE);
    uint32_t length = (uint32_t)chance_between(chance, 1, RE_PAGE_SIZE - begin);

    forge_keep(trickster->link, (struct re_holding){near(chance, page.generation),
                                                    re_position(number, begin), length});
}

/* On anybody's shelf. */
static re_address choose_address(const struct trickster *trickster)
{
    struct chance *chance = trickster->chance;

    return re_address_at(
        (uint32_t)chance_between(chance, 0, 2 * trickster->link->world->link_count),
        near(chance, chance_between(chance, 0, ORDINALS)));
}

static void recall(struct trickster *trickster)
{
    struct chance *chance = trickster->chance;
    const struct re_history *history = &trickster->link->reverse->sender->encoder.history;
    struct re_recall recall = {
        .serial = near(chance, ++trickster->serial),
        .naming = (enum re_naming)chance_between(chance, RE_BY_DIGEST, RE_BY_HOOK),
        .address = choose_address(trickster),
        .source_page = (uint32_t)chance_between(chance, 0, history->count),
        .source_generation = near(chance, history->generation - chance_between(chance, 0, 1)),
        .length = (uint32_t)chance_between(chance, 1, RE_PAGE_SIZE),
    };
    struct re_held page = choose_page(trickster, &recall.page);
    struct re_bytes bytes = {page.bytes, RE_PAGE_SIZE};

    recall.generation = near(chance, page.generation);
    require(re_pieces_digest(bytes, recall.digest), "there is memory");
    re_hooks_find(re_kernels_best(), bytes, &recall.hook, 1);
    forge_recall(trickster->link, recall);
}

static void answer(struct trickster *trickster)
{
    struct chance *chance = trickster->chance;
    const struct re_recaller *recaller = &trickster->link->reverse->sender->recaller;
    size_t open = (size_t)(recaller->next - recaller->floor);
    uint32_t number;
    struct re_held page = choose_page(trickster, &number);
    struct re_answer answer = {
        .serial = near(chance, recaller->floor + chance_between(chance, 0, open)),
        .finding = (enum re_finding)chance_between(chance, RE_NOT_FOUND, RE_FOUND_ADDRESS),
        .address = choose_address(trickster),
    };

    re_sketch_make(re_kernels_best(),
                   (struct re_bytes){page.bytes, chance_between(chance, 1, RE_PAGE_SIZE)},
                   &answer.sketch);
    answer.sketch.foreign = chance_of(chance, 0.3);
    forge_answer(trickster->link, &answer);
}

static void run(struct trickster *trickster)
{
    struct chance *chance = trickster->chance;
    uint32_t number;
    struct re_held page = choose_page(trickster, &number);
    struct re_sketch sketch;
    size_t block;
    uint32_t begin;
    uint32_t length;

    re_sketch_make(re_kernels_best(), (struct re_bytes){page.bytes, RE_PAGE_SIZE}, &sketch);
    block = chance_between(chance, 0, sketch.block_count - 1);
    begin = sketch.bounds[block];
    length = sketch.bounds[block + 1] - begin - chance_of(chance, 0.3);
    forge_run(trickster->link, near(chance, page.generation),
              (struct re_run){.source = (uint32_t)near(chance, re_position(number, begin)),
                              .kind = RE_RUN_SKETCHED,
                              .stored = chance_of(chance, 0.5)},
              (struct re_bytes){page.bytes + begin, length});
}

static void observe(void *context, const struct re_frame *frame)
{
    struct trickster *trickster = context;

    trickster->delivered += !frame->offload.partial && frame->length >= RE_BLOCK_MIN - 1;
}

uint64_t trickster_run(struct link *link, struct chance *chance, struct traffic *traffic)
{
    static void (*const tricks[])(struct trickster *) = {keep, recall, recall, answer, answer, run};
    struct link *victim = link->reverse;
    struct trickster trickster = {link, chance, &victim->receiver->decoder.mirror,
                                  link->sender->recaller.next, 0};

    victim->observer = observe;
    victim->observer_context = &trickster;
    for (size_t i = 0; i < TRAFFIC_FLOWS / 2; i++)
        traffic->flows[i].link = victim;
    for (size_t round = 0; round < ROUNDS; round++) {
        traffic_burst(traffic, link->world, FRAMES_A_ROUND);
        for (size_t i = 0; i < TRICKS_A_ROUND; i++)
            tricks[chance_between(chance, 0, RE_COUNT(tricks) - 1)](&trickster);
        world_step(link->world, chance_between(chance, 1, 2 * (size_t)link->line.delay));
    }
    world_step(link->world, RE_REPORT_LATER);
    victim->observer = NULL;
    return trickster.delivered;
}
