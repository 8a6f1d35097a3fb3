#include "libre/store/eviction.h"

#include "libre/base/util.h"
#include "libre/sample/hooks.h"

enum {
    YOUNG_SHARE = 4,
    SAVINGS_STEPS = 8, /* reading less than an eighth of a segment counts as nothing saved */
    GUESSED_PAGES = 16,
    REFUSAL_SHARE = 1024,
    DAY = 24 * 60 * 60,
    FAIR_DAYS = 14, /* for which a segment that nobody uses counts to a fair share */
};

/* Reasons to stay, the weakest first, above the bits of a segment's savings and recency. */
enum {
    SAVINGS_SHIFT = 32,
    YOUNG_SHIFT = 40,
    SHELTERED_SHIFT,
    FAIR_SHIFT,
    STUCK_SHIFT,
};

/* The pages that a full store would hold, if they are like those that it has. */
static uint32_t capacity(const struct re_eviction *eviction)
{
    const struct re_amount *held = &eviction->shelves->held;
    uint64_t mean = (held->charge + GUESSED_PAGES * RE_PAGE_SIZE) / (held->pages + GUESSED_PAGES);

    return (uint32_t)RE_MIN(eviction->bounds->size / (mean + 1), eviction->bounds->pages);
}

/* Samples are an owner's own, so that a refusal tells nothing of another's traffic. */
bool re_eviction_offer(struct re_eviction *eviction, uint32_t owner,
                       const struct re_page_head *head)
{
    struct re_ghosts *ghosts = &eviction->ghosts;
    uint64_t salt = re_get(eviction->shelves->owners[owner].mark, sizeof salt);
    uint32_t size = capacity(eviction);

    eviction->clock++;
    for (size_t i = 0; i < head->hook_count && re_hook_is_strong(head->hooks[i]); i++) {
        uint64_t until = ghosts->looping_until;
        re_address address;

        re_ghosts_note(ghosts, head->hooks[i] ^ salt, eviction->clock, size);
        if (ghosts->looping_until != until)
            eviction->returning =
                !re_shelves_find(eviction->shelves, owner, head->hooks[i], &address);
    }
    return eviction->has_evicted && eviction->returning &&
           re_ghosts_see_loop(ghosts, eviction->clock);
}

struct re_merit re_eviction_fresh(const struct re_eviction *eviction, uint64_t now)
{
    return (struct re_merit){.used = (uint32_t)eviction->clock, .used_on = (uint32_t)(now / DAY)};
}

static void touch(const struct re_eviction *eviction, struct re_segment *segment, uint64_t now)
{
    uint32_t saved = segment->merit.saved;

    segment->merit = re_eviction_fresh(eviction, now);
    segment->merit.saved = saved;
}

void re_eviction_admit(struct re_eviction *eviction, struct re_segment *segment, uint64_t now)
{
    struct re_shelves *shelves = eviction->shelves;

    touch(eviction, segment, now);
    re_list_remove(&segment->link);
    re_list_append(&shelves->segments, &segment->link);
    if (++eviction->admitted <= capacity(eviction))
        return;
    eviction->admitted = 0;
    for (struct re_segment *each = NULL; (each = re_shelves_next(shelves, each)) != NULL;) {
        each->merit.saved /= 2;
        each->stuck = false;
    }
}

void re_eviction_use(struct re_eviction *eviction, struct re_segment *segment, bool saved,
                     uint64_t now)
{
    eviction->clock++;
    touch(eviction, segment, now);
    if (saved && segment->merit.saved < UINT32_MAX)
        segment->merit.saved++;
}

/* Half of the store is divided evenly among the owners that have pages or bring one. */
static struct re_amount fair_share(const struct re_eviction *eviction, uint32_t newcomer)
{
    const struct re_shelves *shelves = eviction->shelves;
    uint64_t holders = 0;

    for (uint32_t owner = 0; owner < shelves->owner_end; owner++)
        holders += owner == newcomer || shelves->owners[owner].held.pages > 0;
    holders = RE_MAX(holders, 1);
    return (struct re_amount){shelves->held.charge / 2 / holders,
                              eviction->bounds->pages / 2 / holders};
}

static bool is_within(const struct re_eviction *eviction, uint32_t owner, struct re_amount share)
{
    const struct re_amount *held = &eviction->shelves->owners[owner].held;

    return held->charge <= share.charge && held->pages <= share.pages;
}

static uint64_t worth_of(const struct re_eviction *eviction, const struct re_segment *segment,
                         bool young, struct re_amount share, uint64_t now)
{
    const struct re_merit *merit = &segment->merit;
    uint64_t worth = (uint64_t)segment->stuck << STUCK_SHIFT;
    uint64_t steps;
    bool sheltered;
    bool fair;

    if (segment->sound == 0)
        return worth;
    steps = (uint64_t)merit->saved * SAVINGS_STEPS / segment->count;
    sheltered = re_ghosts_shelter(&eviction->ghosts, merit->used, eviction->clock);
    fair = is_within(eviction, segment->shelf / 2, share) &&
           now / DAY <= (uint64_t)merit->used_on + FAIR_DAYS;
    worth |= (uint64_t)fair << FAIR_SHIFT | (uint64_t)sheltered << SHELTERED_SHIFT;
    worth |= (uint64_t)young << YOUNG_SHIFT;
    worth |= (uint64_t)(steps == 0 ? 0 : 64 - __builtin_clzll(steps)) << SAVINGS_SHIFT;
    return worth | (UINT32_MAX - ((uint32_t)eviction->clock - merit->used));
}

struct re_segment *re_eviction_victim(struct re_eviction *eviction, uint32_t owner, uint64_t now)
{
    const struct re_shelves *shelves = eviction->shelves;
    struct re_amount share = fair_share(eviction, owner);
    bool may_refuse = owner != RE_NO_OWNER && !is_within(eviction, owner, share);
    uint64_t newer = shelves->held.charge;
    uint64_t least = UINT64_MAX;
    struct re_segment *victim = NULL;

    if (may_refuse && eviction->clock < eviction->refusing_until)
        return NULL;
    for (struct re_segment *each = NULL; (each = re_shelves_next(shelves, each)) != NULL;) {
        uint64_t worth;

        newer -= each->charge;
        worth = worth_of(eviction, each, newer < shelves->held.charge / YOUNG_SHARE, share, now);
        if (worth < least) {
            least = worth;
            victim = each;
        }
    }
    if (victim == NULL || !may_refuse || (least >> SHELTERED_SHIFT & 1) == 0)
        return victim;
    eviction->refusing_until = eviction->clock + shelves->held.pages / REFUSAL_SHARE;
    return NULL;
}
