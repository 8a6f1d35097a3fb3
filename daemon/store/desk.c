#include "daemon/store/desk.h"

#include <stdlib.h>

#include "libre/link/clerk.h"

enum {
    KEEPS_IN_TURN = 4, /* at least, and one more for each request that went before them */
};

struct request {
    struct parcel *parcel;
    bool located;
    re_address address;
};

bool desk_put(struct desk *desk, struct label label, const struct re_errand *errand)
{
    label.term = registry_term(desk->registry, label.owner);
    if (errand->keeps)
        return tray_put(&desk->keeps, DESK_KEEP_BYTES, label, errand);
    if (++desk->waiting[label.owner] <= DESK_OWNER_REQUESTS &&
        tray_put(&desk->requests, DESK_REQUEST_BYTES, label, errand))
        return true;
    desk->waiting[label.owner]--;
    return false;
}

void desk_collect(struct desk *desk)
{
    tray_collect(&desk->requests);
    tray_collect(&desk->keeps);
}

static bool is_current(const struct desk *desk, const struct parcel *parcel)
{
    return registry_is_current(desk->registry, parcel->label.owner, parcel->label.term);
}

static void run(struct desk *desk, struct parcel *parcel, uint32_t following, uint64_t now)
{
    const struct re_errand *errand = &parcel->errand;
    struct re_errand reply = re_errand_reply(errand);
    bool replies = !errand->keeps && !errand->recall.quiet;

    if (is_current(desk, parcel))
        replies = re_clerk_run(desk->store, parcel->label.owner, errand, following, now, &reply);
    if (!errand->keeps)
        desk->waiting[parcel->label.owner]--;
    if (replies)
        desk->reply(desk->context, parcel->label, &reply);
    free(parcel);
}

static size_t run_keeps(struct desk *desk, size_t most, uint64_t now)
{
    size_t count = 0;

    for (struct parcel *parcel; count < most && (parcel = tray_take(&desk->keeps)) != NULL; count++)
        run(desk, parcel, 0, now);
    return count;
}

static void locate(const struct desk *desk, struct request *request)
{
    const struct parcel *parcel = request->parcel;

    request->located =
        is_current(desk, parcel) &&
        re_clerk_locate(desk->store, parcel->label.owner, &parcel->errand, &request->address);
}

/* Other streams' requests may stand between those for the pages that follow the first's. */
static uint32_t count_following(const struct request *requests, size_t count)
{
    uint32_t following = 0;

    for (size_t i = 1; requests[0].located && i < count; i++)
        following += requests[i].located &&
                     requests[i].address == re_address_after(requests[0].address, following + 1);
    return following;
}

bool desk_work(struct desk *desk, bool takes_keeps, uint64_t now)
{
    struct request batch[DESK_BATCH];
    size_t count = 0;

    while (count < DESK_BATCH && (batch[count].parcel = tray_take(&desk->requests)) != NULL)
        locate(desk, &batch[count++]);
    for (size_t i = 0; i < count; i++) {
        /* A request may have overtaken the keep of its own page. */
        if (takes_keeps && !batch[i].located &&
            batch[i].parcel->errand.recall.naming == RE_BY_DIGEST &&
            run_keeps(desk, SIZE_MAX, now) > 0)
            for (size_t j = i; j < count; j++)
                locate(desk, &batch[j]);
        run(desk, batch[i].parcel, count_following(batch + i, count - i), now);
    }
    if (takes_keeps)
        count += run_keeps(desk, KEEPS_IN_TURN + count, now);
    return count > 0;
}

void desk_drop_requests(struct desk *desk)
{
    tray_collect(&desk->requests);
    for (struct parcel *parcel; (parcel = tray_take(&desk->requests)) != NULL; free(parcel))
        desk->waiting[parcel->label.owner]--;
}

void desk_clear(struct desk *desk)
{
    desk_drop_requests(desk);
    tray_clear(&desk->keeps);
}
