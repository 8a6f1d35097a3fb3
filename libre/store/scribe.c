#include "libre/store/scribe.h"

#include <stdlib.h>

#include "libre/base/util.h"

/* An open segment. */
struct re_draft {
    struct re_segment *segment;
    struct re_label label;
    uint8_t *directory;
    uint32_t room; /* pages */
};

/* After a kill, the directory will be a file of its own. */
static uint64_t charge_for(uint64_t records_end, uint64_t pages)
{
    return re_on_disk(records_end) + re_on_disk(pages * RE_ENTRY_SIZE + RE_ANNEX_OVERHEAD);
}

uint64_t re_scribe_need(const struct re_page_head *head)
{
    return charge_for(RE_LABEL_SIZE + re_record_size(head), 1);
}

static void free_draft(struct re_scribe *scribe, uint32_t shelf)
{
    struct re_draft *draft = scribe->drafts[shelf];

    scribe->draft_pages -= draft->segment->count;
    scribe->drafts[shelf] = NULL;
    free(draft->directory);
    free(draft);
}

void re_scribe_abandon(struct re_scribe *scribe, const struct re_segment *segment)
{
    const struct re_disk *disk = &scribe->files->disk;
    uint32_t shelf = segment->shelf;

    if (shelf == RE_NO_SHELF || scribe->drafts[shelf] == NULL ||
        scribe->drafts[shelf]->segment != segment)
        return;
    disk->finish(disk->context, segment->file);
    free_draft(scribe, shelf);
}

/* If this fails, the next start finds the pages by their heads. */
static void finish(struct re_scribe *scribe, uint32_t shelf)
{
    struct re_draft *draft = scribe->drafts[shelf];
    struct re_segment *segment = draft->segment;
    struct re_file file = {segment->file, segment->records_end};
    struct re_bytes directory = {draft->directory, (size_t)segment->count * RE_ENTRY_SIZE};

    draft->label.records_end = segment->records_end;
    if (re_files_write_annex(scribe->files, file, draft->label, directory))
        re_shelves_charge(scribe->shelves, segment,
                          re_on_disk(file.size + directory.length + RE_ANNEX_OVERHEAD));
    re_segment_resize(segment, segment->count);
    free_draft(scribe, shelf);
}

void re_scribe_finish_all(struct re_scribe *scribe)
{
    for (uint32_t shelf = 0; shelf < RE_SHELVES; shelf++)
        if (scribe->drafts[shelf] != NULL)
            finish(scribe, shelf);
}

static void finish_longest(struct re_scribe *scribe)
{
    uint32_t longest = 0;
    uint32_t most = 0;

    for (uint32_t shelf = 0; shelf < RE_SHELVES; shelf++) {
        if (scribe->drafts[shelf] != NULL && scribe->drafts[shelf]->segment->count > most) {
            most = scribe->drafts[shelf]->segment->count;
            longest = shelf;
        }
    }
    finish(scribe, longest);
}

static bool is_full(const struct re_scribe *scribe, const struct re_segment *segment,
                    const struct re_page_head *head)
{
    return segment->count == scribe->bounds->segment_pages ||
           segment->records_end + re_record_size(head) > scribe->bounds->segment_size;
}

/* Leaves the label in `output`, to be written with the first page. */
static bool begin(struct re_scribe *scribe, uint32_t shelf, uint64_t now)
{
    struct re_segment *segment = re_shelves_add(scribe->shelves, scribe->next_file);
    struct re_draft *draft;

    if (segment == NULL)
        return false;
    draft = calloc(1, sizeof *draft);
    if (draft != NULL) {
        draft->segment = segment;
        draft->label = (struct re_label){.received = shelf % 2 != 0, .begun = now};
        memcpy(draft->label.mark, scribe->shelves->owners[shelf / 2].mark, RE_MARK_SIZE);
    }
    if (draft == NULL ||
        !re_label_seal(&scribe->files->vault, &draft->label, segment->file, 0, scribe->output,
                       &segment->key) ||
        !re_shelves_place(scribe->shelves, segment, shelf)) {
        re_shelves_remove(scribe->shelves, segment);
        free(draft);
        return false;
    }
    segment->begun = now;
    segment->records_end = RE_LABEL_SIZE;
    scribe->drafts[shelf] = draft;
    scribe->next_file += 2;
    return true;
}

static bool grow(struct re_draft *draft)
{
    uint32_t room = RE_MAX(2 * draft->room, 1);
    uint8_t *directory;

    if (draft->segment->count < draft->room)
        return true;
    directory = realloc(draft->directory, (size_t)room * RE_ENTRY_SIZE);
    if (directory == NULL)
        return false;
    draft->directory = directory;
    if (!re_segment_resize(draft->segment, room))
        return false;
    draft->room = room;
    return true;
}

static bool write_record(struct re_scribe *scribe, struct re_segment *segment,
                         const struct re_entry *entry, const uint8_t *body)
{
    uint8_t *record = scribe->output + RE_LABEL_SIZE;
    uint32_t size = re_record_size(&entry->head);
    uint32_t label_size = segment->count == 0 ? RE_LABEL_SIZE : 0;

    re_shelves_charge(scribe->shelves, segment,
                      charge_for(entry->offset + size, segment->count + 1));
    return re_record_seal(&scribe->files->vault, &segment->key, entry, body, record) &&
           re_files_write(scribe->files, segment->file, entry->offset - label_size,
                          (struct re_bytes){record - label_size, label_size + size});
}

bool re_scribe_append(struct re_scribe *scribe, uint32_t shelf, const struct re_page_head *head,
                      const uint8_t *body, uint64_t now, struct re_segment **segment,
                      re_address *address)
{
    struct re_entry entry = {.head = *head};
    struct re_writer directory;
    struct re_draft *draft;

    *segment = NULL;
    if (scribe->draft_pages >= scribe->bounds->draft_pages)
        finish_longest(scribe);
    if (scribe->drafts[shelf] != NULL && is_full(scribe, scribe->drafts[shelf]->segment, head))
        finish(scribe, shelf);
    if (scribe->drafts[shelf] == NULL && !begin(scribe, shelf, now))
        return false;

    draft = scribe->drafts[shelf];
    *segment = draft->segment;
    entry.offset = draft->segment->records_end;
    if (!grow(draft) || !write_record(scribe, draft->segment, &entry, body)) {
        re_scribe_abandon(scribe, draft->segment);
        return false;
    }
    directory = re_writer(draft->directory + draft->segment->count * RE_ENTRY_SIZE, RE_ENTRY_SIZE);
    re_entry_write(&directory, &entry);
    scribe->draft_pages++;
    *address = re_shelves_enter(scribe->shelves, draft->segment, &entry);
    return true;
}
