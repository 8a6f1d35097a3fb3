#include "libre/store/notes.h"

#include <stdlib.h>

#include "libre/base/util.h"

enum {
    SLOT_SIZE = 2,
    FIXED_SIZE = 4 * 8 + 4 + 1 + SLOT_SIZE,
    GHOST_SIZE = SLOT_SIZE + 2 * 4,
    MERIT_SIZE = 8 + 3 * 4,
    NOTES_MAX = 64 << 20,

    /* They are saved once this share of the pages has passed: in a lull, or after a minute. */
    CHANGE_SHARE = 256,
    BUSY_SECONDS = 60,
    TRICKLE_SECONDS = 600, /* after any change */
};

static size_t size_for(uint64_t segments)
{
    return FIXED_SIZE + RE_GHOSTS * GHOST_SIZE + (size_t)segments * MERIT_SIZE;
}

uint64_t re_notes_reserve(const struct re_notes *notes, uint64_t segments)
{
    uint64_t size = size_for(segments) + RE_ANNEX_OVERHEAD;

    return re_on_disk(RE_MAX(size, notes->sizes[0])) + re_on_disk(RE_MAX(size, notes->sizes[1]));
}

static void write_ghosts(struct re_writer *writer, const struct re_ghosts *ghosts)
{
    size_t count = 0;

    for (size_t i = 0; i < RE_GHOSTS; i++)
        count += ghosts->samples[i].tag != 0;
    re_write_fixed(writer, ghosts->sample_due, 8);
    re_write_fixed(writer, ghosts->looping_until, 8);
    re_write_fixed(writer, ghosts->loop_began, 4);
    re_write_fixed(writer, count, SLOT_SIZE);
    for (size_t i = 0; i < RE_GHOSTS; i++) {
        if (ghosts->samples[i].tag == 0)
            continue;
        re_write_fixed(writer, i, SLOT_SIZE);
        re_write_fixed(writer, ghosts->samples[i].tag, 4);
        re_write_fixed(writer, ghosts->samples[i].passed, 4);
    }
}

static void read_ghosts(struct re_reader *reader, struct re_ghosts *ghosts)
{
    ghosts->sample_due = re_read_fixed(reader, 8);
    ghosts->looping_until = re_read_fixed(reader, 8);
    ghosts->loop_began = (uint32_t)re_read_fixed(reader, 4);
    for (uint64_t left = re_read_fixed(reader, SLOT_SIZE); left > 0 && !reader->failed; left--) {
        struct re_ghost *ghost = &ghosts->samples[re_read_fixed(reader, SLOT_SIZE) % RE_GHOSTS];

        ghost->tag = (uint32_t)re_read_fixed(reader, 4);
        ghost->passed = (uint32_t)re_read_fixed(reader, 4);
    }
}

static void write_merits(struct re_writer *writer, const struct re_shelves *shelves)
{
    for (struct re_segment *each = NULL; (each = re_shelves_next(shelves, each)) != NULL;) {
        re_write_fixed(writer, each->file, 8);
        re_write_fixed(writer, each->merit.saved, 4);
        re_write_fixed(writer, each->merit.used, 4);
        re_write_fixed(writer, each->merit.used_on, 4);
    }
}

/* A merit begins with its file's number, whose bytes sort as it does. */
static int by_file(const void *left, const void *right)
{
    return memcmp(left, right, sizeof(uint64_t));
}

/* A segment that is younger than the notes was used last. */
static void read_merits(uint8_t *merits, size_t count, struct re_eviction *eviction)
{
    qsort(merits, count, MERIT_SIZE, by_file);
    for (struct re_segment *each = NULL;
         (each = re_shelves_next(eviction->shelves, each)) != NULL;) {
        uint8_t file[sizeof each->file];
        const uint8_t *found;
        struct re_reader reader;

        re_put(file, each->file, sizeof file);
        found = bsearch(file, merits, count, MERIT_SIZE, by_file);
        each->merit = re_eviction_fresh(eviction, 0);
        if (found == NULL)
            continue;
        reader = re_reader(found + sizeof file, MERIT_SIZE - sizeof file);
        each->merit.saved = (uint32_t)re_read_fixed(&reader, 4);
        each->merit.used = (uint32_t)re_read_fixed(&reader, 4);
        each->merit.used_on = (uint32_t)re_read_fixed(&reader, 4);
    }
}

static void adopt(const struct re_annex *annex, struct re_eviction *eviction)
{
    size_t length = annex->label.annex_length;
    struct re_reader reader = re_reader(annex->bytes, length);

    eviction->clock = re_read_fixed(&reader, 8);
    eviction->admitted = re_read_fixed(&reader, 8);
    eviction->has_evicted = re_read_fixed(&reader, 1) != 0;
    read_ghosts(&reader, &eviction->ghosts);
    read_merits(annex->bytes + length - reader.left, reader.left / MERIT_SIZE, eviction);
}

static bool remove_file(struct re_notes *notes, const struct re_files *files, uint32_t turn)
{
    if (!re_files_remove(files, RE_FILE_NOTES + turn))
        return false;
    notes->sizes[turn] = 0;
    return true;
}

void re_notes_load(struct re_notes *notes, struct re_files *files, struct re_eviction *eviction)
{
    struct re_annex annexes[RE_NOTES_FILES] = {0};
    uint64_t clocks[RE_NOTES_FILES] = {0};
    uint32_t newest;

    for (uint32_t i = 0; i < RE_NOTES_FILES; i++) {
        struct re_file file = {RE_FILE_NOTES + i, notes->sizes[i]};
        enum re_condition condition;

        if (file.size == 0)
            continue;
        condition = re_files_read_annex(files, file, NOTES_MAX, &annexes[i]);
        re_files_blame(files, condition, file.number);
        if (condition == RE_CONDITION_SOUND && annexes[i].label.annex_length >= FIXED_SIZE)
            clocks[i] = re_get(annexes[i].bytes, 8);
        else if (condition != RE_CONDITION_UNKNOWN)
            remove_file(notes, files, i);
    }
    newest = clocks[1] > clocks[0];
    if (clocks[newest] > 0)
        adopt(&annexes[newest], eviction);
    notes->turn = !newest;
    notes->saved_clock = notes->seen_clock = eviction->clock;
    free(annexes[0].bytes);
    free(annexes[1].bytes);
}

bool re_notes_are_due(struct re_notes *notes, const struct re_eviction *eviction, uint64_t now)
{
    uint64_t change = eviction->clock - notes->saved_clock;
    uint64_t waited = now - notes->saved_at;
    bool lull = eviction->clock == notes->seen_clock;
    bool much = change > eviction->shelves->held.pages / CHANGE_SHARE;

    notes->seen_clock = eviction->clock;
    if (change == 0 || (waited < TRICKLE_SECONDS && !(much && (lull || waited >= BUSY_SECONDS))))
        return false;
    notes->saved_at = now;
    return true;
}

bool re_notes_save(struct re_notes *notes, struct re_files *files,
                   const struct re_eviction *eviction)
{
    size_t size = size_for(eviction->shelves->count);
    struct re_writer writer = re_writer(malloc(size), size);
    struct re_file file = {RE_FILE_NOTES + notes->turn, 0};
    bool saved = writer.data != NULL && remove_file(notes, files, notes->turn);

    if (saved) {
        re_write_fixed(&writer, eviction->clock, 8);
        re_write_fixed(&writer, eviction->admitted, 8);
        re_write_fixed(&writer, eviction->has_evicted, 1);
        write_ghosts(&writer, &eviction->ghosts);
        write_merits(&writer, eviction->shelves);
        notes->sizes[notes->turn] = writer.length + RE_ANNEX_OVERHEAD;
        saved = re_files_write_annex(files, file, (struct re_label){0}, re_written(&writer));
    }
    free(writer.data);
    if (saved) {
        notes->turn = !notes->turn;
        notes->saved_clock = eviction->clock;
    }
    return saved;
}

void re_notes_remove(struct re_notes *notes, struct re_files *files,
                     const struct re_eviction *eviction)
{
    notes->doomed = false;
    for (uint32_t i = 0; i < RE_NOTES_FILES; i++)
        if (notes->sizes[i] > 0 && !remove_file(notes, files, i))
            notes->doomed = true;
    notes->saved_clock = eviction->shelves->count == 0 ? eviction->clock : 0;
}

void re_notes_forget(struct re_notes *notes, struct re_files *files, struct re_eviction *eviction)
{
    memset(&eviction->ghosts, 0, sizeof eviction->ghosts);
    eviction->refusing_until = 0;
    re_notes_remove(notes, files, eviction);
}
