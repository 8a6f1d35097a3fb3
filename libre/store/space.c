/* Keeps the store within its size and the disk's room, and off a disk that fails. */
#include "libre/base/util.h"
#include "libre/store/parts.h"

enum {
    /* For the directory itself, CACHEDIR.TAG, and what a file system adds to large files. */
    MARGIN = 8 * RE_DISK_BLOCK,
    MARGIN_SHARE = 2048,
    NAME_SIZE = 64,

    ALLOWANCE_MAX = 4 << 20,
    PAUSE_MAX = 32,
    DOOMED_SECONDS = 10,
    AWAIT_SECONDS = 60,
    EVICTIONS_AT_ONCE = 64,
};

bool re_space_fits(const struct re_store *store, uint64_t bytes, uint32_t pages)
{
    const struct re_bounds *bounds = &store->bounds;
    const struct re_shelves *shelves = &store->shelves;
    uint64_t segments = shelves->count + pages;
    uint64_t reserve = MARGIN + bounds->size / MARGIN_SHARE + segments * NAME_SIZE +
                       re_notes_reserve(&store->notes, segments);

    return shelves->held.charge + reserve + bytes <= bounds->size &&
           shelves->held.pages + pages <= bounds->pages && segments <= bounds->segments;
}

/* A directory that lies apart goes first, so that it is never left alone. */
static bool remove_segment(struct re_store *store, struct re_segment *segment)
{
    re_scribe_abandon(&store->scribe, segment);
    segment->stuck =
        (segment->directory_apart && !re_files_remove(&store->files, segment->file + 1)) ||
        !re_files_remove(&store->files, segment->file);
    if (segment->stuck)
        return false;
    re_shelves_remove(&store->shelves, segment);
    return true;
}

bool re_space_evict(struct re_store *store, struct re_segment *segment)
{
    uint64_t charge = segment->charge;

    if (!remove_segment(store, segment))
        return false;
    store->totals.evicted_bytes += charge;
    store->eviction.has_evicted = true;
    return true;
}

void re_space_discard(struct re_store *store, struct re_segment *segment)
{
    if (remove_segment(store, segment))
        return;
    re_shelves_withdraw(&store->shelves, segment);
    segment->doomed = store->space.has_doomed = true;
}

void re_space_wrote(struct re_store *store, bool succeeded, uint64_t now)
{
    struct re_space *space = &store->space;

    space->paused = !succeeded;
    if (succeeded) {
        /* A disk that fails every few pages has not recovered. */
        if (now - space->paused_at > 2 * PAUSE_MAX)
            space->pause = 0;
        return;
    }
    space->pause = RE_MIN(RE_MAX(2 * space->pause, 1), PAUSE_MAX);
    space->paused_at = now;
    space->allowance = 0;
}

static int64_t ask_for_room(const struct re_store *store)
{
    int64_t room = store->files.disk.room(store->files.disk.context);

    return RE_MIN(room, ALLOWANCE_MAX);
}

/* What is evicted counts as room at once, since some file systems take their time to say so. */
enum re_room re_space_make(struct re_store *store, uint32_t shelf, uint64_t need, uint64_t now)
{
    struct re_space *space = &store->space;
    struct re_segment *victim;

    if (space->paused)
        return RE_ROOM_FAILED;
    if (space->allowance < (int64_t)need)
        space->allowance = ask_for_room(store);
    if (space->allowance < (int64_t)need)
        re_files_report(&store->files, RE_STORE_DISK_FULL, 0, 0);
    if (space->allowance < 0)
        return RE_ROOM_FAILED;
    while (space->allowance < (int64_t)need || !re_space_fits(store, need, 1)) {
        victim = re_eviction_victim(&store->eviction, shelf / 2, now);
        if (victim == NULL)
            return store->shelves.count > 0 ? RE_ROOM_REFUSED : RE_ROOM_FAILED;
        if (space->allowance < (int64_t)need)
            space->allowance += (int64_t)victim->charge;
        if (!re_space_evict(store, victim)) {
            re_space_wrote(store, false, now);
            return RE_ROOM_FAILED;
        }
    }
    while ((victim = re_shelves_overlapped(&store->shelves, shelf, 1)) != NULL)
        re_space_discard(store, victim);
    space->allowance -= (int64_t)need;
    return RE_ROOM_MADE;
}

static void remove_doomed(struct re_store *store)
{
    struct re_segment *next = re_shelves_next(&store->shelves, NULL);

    store->space.has_doomed = false;
    for (struct re_segment *each = next; each != NULL; each = next) {
        next = re_shelves_next(&store->shelves, each);
        if (each->doomed)
            re_space_discard(store, each);
    }
    if (store->notes.doomed)
        re_notes_remove(&store->notes, &store->files, &store->eviction);
}

/* Some file systems show freed space late, so it is awaited until the room has risen by as much. */
static int64_t look_at_room(struct re_store *store, uint64_t now)
{
    struct re_space *space = &store->space;
    int64_t room = store->files.disk.room(store->files.disk.context);

    if (room >= 0 || now - space->awaited_at >= AWAIT_SECONDS)
        space->awaited = 0;
    else if (room > space->last_room)
        space->awaited -= RE_MIN(space->awaited, room - space->last_room);
    space->last_room = room;
    return room;
}

static void give_back(struct re_store *store, uint64_t now)
{
    struct re_space *space = &store->space;
    int64_t room = look_at_room(store, now);

    space->allowance = RE_MIN(space->allowance, room);
    if (room < 0)
        re_files_report(&store->files, RE_STORE_DISK_FULL, 0, 0);
    for (int i = 0;
         i < EVICTIONS_AT_ONCE && (room + space->awaited < 0 || !re_space_fits(store, 0, 0)); i++) {
        struct re_segment *victim = re_eviction_victim(&store->eviction, RE_NO_OWNER, now);
        int64_t charge = victim != NULL ? (int64_t)victim->charge : 0;

        if (victim == NULL || !re_space_evict(store, victim))
            return;
        space->awaited += charge;
        space->awaited_at = now;
        room = look_at_room(store, now);
    }
}

void re_space_tend(struct re_store *store, uint64_t now)
{
    struct re_space *space = &store->space;

    if (now - space->paused_at >= space->pause)
        space->paused = false;
    if ((space->has_doomed || store->notes.doomed) && now - space->doomed_at >= DOOMED_SECONDS) {
        space->doomed_at = now;
        remove_doomed(store);
    }
    give_back(store, now);
}
