#include "daemon/store/tray.h"

#include <stdlib.h>
#include <string.h>

static size_t size_of(const struct re_errand *errand)
{
    return sizeof(struct parcel) + errand->bytes.length;
}

bool tray_put(struct tray *tray, size_t limit, struct label label, const struct re_errand *errand)
{
    size_t size = size_of(errand);
    struct parcel *parcel =
        atomic_fetch_add(&tray->held, size) + size <= limit ? malloc(size) : NULL;

    if (parcel == NULL) {
        tray->held -= size;
        return false;
    }
    parcel->label = label;
    parcel->errand = *errand;
    if (errand->bytes.length > 0)
        parcel->errand.bytes.data = memcpy(parcel->bytes, errand->bytes.data, errand->bytes.length);
    parcel->next = tray->arrived;
    while (!atomic_compare_exchange_weak(&tray->arrived, &parcel->next, parcel))
        continue;
    return true;
}

void tray_collect(struct tray *tray)
{
    struct parcel *newest = tray->arrived != NULL ? atomic_exchange(&tray->arrived, NULL) : NULL;
    struct parcel *oldest = NULL;

    if (newest == NULL)
        return;
    for (struct parcel *parcel = newest, *older; parcel != NULL; parcel = older) {
        older = parcel->next;
        parcel->next = oldest;
        oldest = parcel;
    }
    if (tray->first == NULL)
        tray->first = oldest;
    else
        tray->last->next = oldest;
    tray->last = newest;
}

struct parcel *tray_take(struct tray *tray)
{
    struct parcel *parcel = tray->first;

    if (parcel != NULL) {
        tray->first = parcel->next;
        tray->held -= size_of(&parcel->errand);
    }
    return parcel;
}

bool tray_is_empty(const struct tray *tray)
{
    return tray->first == NULL && tray->arrived == NULL;
}

void tray_clear(struct tray *tray)
{
    tray_collect(tray);
    while (tray->first != NULL)
        free(tray_take(tray));
}
