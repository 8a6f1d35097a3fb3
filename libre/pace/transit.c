#include "libre/pace/transit.h"

#include "libre/base/util.h"

enum {
    UNHEARD_MAX = RE_TRANSIT_DATAGRAMS - 2 * RE_RECEIPT_DATAGRAMS,
    RESEND_REACH = RE_REPLAY_WINDOW - 64, /* the receiver would refuse an older one */
};

#define REORDERING_MIN (RE_MILLISECOND / 4)
#define REORDERING_MAX (100 * RE_MILLISECOND)
#define DETOUR_MAX RE_SECOND

static struct re_passage *passage_of(struct re_transit *transit, uint64_t number)
{
    return &transit->ring[number % RE_TRANSIT_DATAGRAMS];
}

static struct re_copy *first_copy(const struct re_link *list)
{
    return re_list_is_empty(list) ? NULL : RE_CONTAINER(list->next, struct re_copy, link);
}

void re_transit_init(struct re_transit *transit, struct re_reserve *reserve)
{
    transit->purse.reserve = reserve;
    transit->reordering = REORDERING_MIN;
    transit->loss_due = RE_NEVER;
    re_list_init(&transit->lost);
    re_list_init(&transit->resent);
}

static void take_off(struct re_transit *transit, struct re_passage *passage)
{
    transit->flying += passage->cost;
    transit->flying_datagrams++;
    passage->flying = true;
}

static void land(struct re_transit *transit, struct re_passage *passage)
{
    transit->flying -= passage->flying ? passage->cost : 0;
    transit->astray -= passage->flying && passage->astray ? passage->cost : 0;
    transit->flying_datagrams -= passage->flying;
    passage->flying = false;
}

static void settle(struct re_transit *transit, struct re_passage *passage)
{
    struct re_copy *copy = passage->copy;

    land(transit, passage);
    if (copy == NULL)
        return;
    passage->copy = NULL;
    re_list_remove(&copy->link);
    re_purse_return(&transit->purse, copy, sizeof *copy + copy->length);
}

static void give_up(struct re_transit *transit, uint64_t number)
{
    struct re_passage *passage = passage_of(transit, number);

    settle(transit, passage);
    if (passage->reliable)
        transit->given_up = RE_MAX(transit->given_up, number + 1);
}

static void raise_floor(struct re_transit *transit)
{
    for (; transit->floor < transit->next; transit->floor++) {
        const struct re_passage *passage = passage_of(transit, transit->floor);

        if (passage->flying || passage->copy != NULL)
            break;
    }
    transit->examined = RE_MAX(transit->examined, transit->floor);
}

void re_transit_abandon(struct re_transit *transit)
{
    for (; transit->floor < transit->next; transit->floor++)
        settle(transit, passage_of(transit, transit->floor));
    transit->examined = transit->next;
    transit->given_up = 0;
    transit->loss_due = RE_NEVER;
}

void re_transit_change_path(struct re_transit *transit)
{
    for (uint64_t number = transit->floor; number < transit->next; number++)
        passage_of(transit, number)->astray = true;
    transit->astray = transit->flying;
    transit->path_start = transit->next;
    transit->detour = RE_MIN(transit->round_trip, DETOUR_MAX);
}

static struct re_copy *make_copy(struct re_transit *transit, const struct re_departure *departure,
                                 re_time now)
{
    size_t length = departure->bytes.length;
    struct re_copy *copy = re_purse_take(&transit->purse, sizeof *copy + length);

    if (copy == NULL)
        return NULL;
    *copy = (struct re_copy){
        .number = transit->next, .missing_since = now, .dscp = departure->dscp, .length = length};
    memcpy(copy->bytes, departure->bytes.data, length);
    return copy;
}

void re_transit_add(struct re_transit *transit, const struct re_departure *departure, re_time now)
{
    if (transit->session_start + departure->counter != transit->next) {
        re_transit_abandon(transit);
        transit->session_start = transit->next - departure->counter;
        transit->marks = 0;
        transit->aligned = false;
    }
    if (transit->next - transit->floor == RE_TRANSIT_DATAGRAMS) {
        give_up(transit, transit->floor);
        raise_floor(transit);
    }
    *passage_of(transit, transit->next) = (struct re_passage){
        .sent = now,
        .copy = departure->keep ? make_copy(transit, departure, now) : NULL,
        .cost = departure->cost,
        .tag = re_receipt_tag(departure->bytes),
        .reliable = departure->cargo == RE_CARGO_RELIABLE,
    };
    if (departure->cargo != RE_CARGO_FEEDBACK)
        take_off(transit, passage_of(transit, transit->next));
    transit->next++;
    raise_floor(transit);
}

bool re_transit_is_full(const struct re_transit *transit)
{
    return transit->next - transit->examined >= UNHEARD_MAX;
}

/* Turns a range of counters into numbers. Fails unless the ring has them all. */
static bool locate(const struct re_transit *transit, struct re_range *range)
{
    uint64_t counters = transit->next - transit->session_start;

    if (range->end > counters ||
        counters - range->begin > RE_MIN(transit->next, RE_TRANSIT_DATAGRAMS))
        return false;
    range->begin += transit->session_start;
    range->end += transit->session_start;
    return true;
}

static bool is_proven(struct re_transit *transit, struct re_receipt *receipt)
{
    uint16_t proof = 0;

    for (size_t i = 0; i < receipt->count; i++) {
        if (!locate(transit, &receipt->ranges[i]))
            return false;
        for (uint64_t number = receipt->ranges[i].begin; number < receipt->ranges[i].end; number++)
            proof = (uint16_t)(proof + passage_of(transit, number)->tag);
    }
    return proof == receipt->proof;
}

/* No second sending is answered in less than half of the last round trip. */
static bool was_only_overtaken(const struct re_transit *transit, const struct re_passage *passage,
                               re_time now)
{
    return passage->missed && (!passage->flying || now < passage->sent + transit->round_trip / 2);
}

static void acknowledge(struct re_transit *transit, struct re_range range, struct re_news *news,
                        re_time now)
{
    for (uint64_t number = range.begin; number < range.end; number++) {
        struct re_passage *passage = passage_of(transit, number);

        if (!passage->flying && !passage->missed)
            continue;
        if (!passage->astray) {
            news->found += was_only_overtaken(transit, passage, now);
            news->bytes += passage->cost;
            news->datagrams++;
        }
        passage->missed = false;
        settle(transit, passage);
    }
}

static void count_loss(struct re_passage *passage, struct re_news *news)
{
    passage->missed = true;
    if (passage->astray)
        return;
    news->lost++;
    news->lost_sent = RE_MAX(news->lost_sent, passage->sent);
}

/* Of these no receipt has got through. They may have arrived, so they are not sent again. */
static void pass_over(struct re_transit *transit, uint64_t end, struct re_news *news)
{
    for (uint64_t number = RE_MAX(transit->heard, transit->floor); number < end; number++) {
        if (!passage_of(transit, number)->flying)
            continue;
        count_loss(passage_of(transit, number), news);
        give_up(transit, number);
    }
}

static void note_newest(struct re_transit *transit, uint64_t end, struct re_news *news, re_time now)
{
    transit->heard = end;
    news->timed = end > transit->path_start;
    news->sent = passage_of(transit, end - 1)->sent;
    transit->round_trip = now - RE_MIN(now, news->sent + news->held);
}

bool re_transit_hear(struct re_transit *transit, const struct re_receipt *claim,
                     struct re_news *news, re_time now)
{
    struct re_receipt receipt = *claim;

    if (!is_proven(transit, &receipt))
        return false;
    for (size_t i = 0; i < receipt.count; i++)
        acknowledge(transit, receipt.ranges[i], news, now);
    if (news->found > 0)
        transit->reordering = RE_MIN(2 * transit->reordering,
                                     RE_MIN(transit->round_trip + RE_MILLISECOND, REORDERING_MAX));
    if (receipt.ranges[0].end > transit->heard) {
        pass_over(transit, receipt.ranges[receipt.complete - 1].begin, news);
        news->arrived = receipt.arrived;
        news->held = receipt.held;
        note_newest(transit, receipt.ranges[0].end, news, now);
        news->marks = (uint8_t)(receipt.marks - transit->marks);
        transit->marks = receipt.marks;
    }
    raise_floor(transit);
    return true;
}

/*
 * The count began at a datagram that we cannot know. So take the first report as having seen all
 * that it can have, and correct that whenever a later one would have seen what left too late.
 */
void re_transit_hear_count(struct re_transit *transit, uint16_t expected, uint32_t lost,
                           re_time round_trip, struct re_news *news, re_time now)
{
    uint64_t counted = transit->heard + (uint16_t)(expected - transit->expected);
    /* While a queue drains, reports keep coming. After a pause, the count may be behind. */
    bool trusted = transit->aligned && now < transit->counted_at + round_trip + 2 * RE_REPORT_LATER;
    uint64_t end = trusted ? RE_MIN(counted, transit->next) : transit->next;

    while (end > RE_MAX(transit->heard, transit->floor) &&
           passage_of(transit, end - 1)->sent + round_trip > now)
        end--;
    transit->realigned |= !transit->aligned || end != counted;
    transit->aligned = true;
    transit->counted_at = now;
    transit->expected = expected;
    if (end <= transit->heard || transit->next - end >= RE_TRANSIT_DATAGRAMS)
        return;
    acknowledge(transit, (struct re_range){RE_MIN(transit->floor, end), end}, news, now);
    note_newest(transit, end, news, now);
    news->arrived = (uint32_t)now;
    news->realigned = transit->realigned;
    transit->realigned = false;
    news->lost = RE_MIN(lost, news->datagrams);
    news->lost_sent = news->sent;
    news->bytes -= news->bytes / RE_MAX(news->datagrams, 1) * news->lost;
    news->datagrams -= news->lost;
    raise_floor(transit);
}

/* For a datagram that a later one has overtaken. Returns false if it may still come. */
static bool lose(struct re_transit *transit, uint64_t number, struct re_news *news, re_time now)
{
    struct re_passage *passage = passage_of(transit, number);
    struct re_copy *copy = passage->copy;
    re_time due = passage->sent + transit->round_trip + transit->reordering +
                  (passage->astray ? transit->detour : 0);

    if (now < due) {
        transit->loss_due = RE_MIN(transit->loss_due, due);
        return false;
    }
    count_loss(passage, news);
    news->unrepaired |= copy == NULL || copy->resends > 0;
    if (copy == NULL || copy->resends == RE_RESENDS_MAX) {
        give_up(transit, number);
        return true;
    }
    /* The receiver begins to wait only when a later datagram comes. */
    if (copy->resends == 0)
        copy->missing_since = RE_MAX(copy->missing_since, now - RE_MIN(now, transit->round_trip));
    land(transit, passage);
    re_list_remove(&copy->link);
    re_list_append(&transit->lost, &copy->link);
    return true;
}

void re_transit_find_losses(struct re_transit *transit, struct re_news *news, re_time now)
{
    const struct re_copy *copy;

    transit->loss_due = RE_NEVER;
    while ((copy = first_copy(&transit->resent)) != NULL && copy->follower < transit->heard &&
           lose(transit, copy->number, news, now))
        continue;
    while (transit->examined < transit->heard && (!passage_of(transit, transit->examined)->flying ||
                                                  lose(transit, transit->examined, news, now)))
        transit->examined++;
    raise_floor(transit);
}

const struct re_copy *re_transit_resend(struct re_transit *transit, size_t size, re_time patience,
                                        re_time now)
{
    struct re_passage *passage;
    struct re_copy *copy;

    while ((copy = first_copy(&transit->lost)) != NULL &&
           (copy->length > size || now > copy->missing_since + patience ||
            transit->next - copy->number > RESEND_REACH))
        give_up(transit, copy->number);
    raise_floor(transit);
    if (copy == NULL)
        return NULL;
    copy->resends++;
    copy->follower = transit->next;
    re_list_remove(&copy->link);
    re_list_append(&transit->resent, &copy->link);
    passage = passage_of(transit, copy->number);
    passage->sent = now;
    passage->missed = !passage->astray;
    passage->astray = false;
    take_off(transit, passage);
    return copy;
}
