#include "libre/store/salvage.h"

#include <stdlib.h>

#include "libre/base/util.h"
#include "libre/store/bounds.h"

enum {
    BUFFER_SIZE = 1 << 20,
    GAP_MAX = 1 << 20, /* after so much damage in a row, the rest is given up */
};

struct search {
    struct re_files *files;
    struct re_press *press;
    struct re_file_key key;
    uint64_t file;
    uint32_t size;
    uint8_t *buffer;
    uint32_t begin; /* of what the buffer has */
    uint32_t end;
    struct re_writer directory;
    uint32_t records_end;
    uint32_t sound_bytes;
};

/* Sees to it that the buffer has all of a record that begins at `offset`. */
static bool fill(struct search *search, uint32_t offset)
{
    size_t wanted = RE_MIN(search->size - offset, BUFFER_SIZE);
    size_t length = wanted;

    if (RE_MIN(offset + RE_STORED_MAX, search->size) <= search->end)
        return true;
    if (re_files_read(search->files, search->file, offset, search->buffer, &length) != 0)
        return false;
    search->begin = offset;
    search->end = offset + (uint32_t)length;
    if (length < wanted)
        search->size = search->end;
    return true;
}

static bool find_records(struct search *search)
{
    struct re_entry entry = {.offset = RE_LABEL_SIZE};

    while (entry.offset < search->size && entry.offset - search->records_end < GAP_MAX &&
           search->directory.length < search->directory.size) {
        struct re_bytes rest;

        if (!fill(search, entry.offset))
            return false;
        rest.data = search->buffer + (entry.offset - search->begin);
        rest.length = search->end - entry.offset;
        if (!re_record_open(&search->files->vault, &search->key, rest, &entry, search->press)) {
            entry.offset += RE_STORED_ALIGNMENT;
            continue;
        }
        re_entry_write(&search->directory, &entry);
        search->sound_bytes += re_record_size(&entry.head);
        entry.offset += re_record_size(&entry.head);
        search->records_end = entry.offset;
    }
    return true;
}

enum re_condition re_salvage(struct re_files *files, struct re_press *press, struct re_file file,
                             struct re_annex *annex)
{
    uint32_t size = (uint32_t)RE_MIN(file.size, RE_STORE_SEGMENT_MAX);
    size_t directory_size = RE_MIN(size / RE_STORED_HEAD + 1, RE_DIRECTORY_PAGES) * RE_ENTRY_SIZE;
    struct search search = {
        .files = files,
        .press = press,
        .file = file.number,
        .size = size,
        .buffer = malloc(RE_MIN(size + 1, BUFFER_SIZE)),
        .directory = re_writer(malloc(directory_size), directory_size),
        .records_end = RE_LABEL_SIZE,
        .sound_bytes = RE_LABEL_SIZE,
    };
    bool searched = search.buffer != NULL && search.directory.data != NULL &&
                    re_vault_key(&files->vault, annex->label.salt, file.number, &search.key) &&
                    find_records(&search);

    free(search.buffer);
    if (!searched || search.directory.length == 0) {
        free(search.directory.data);
        return searched ? RE_CONDITION_DAMAGED : RE_CONDITION_UNKNOWN;
    }
    if (search.sound_bytes < file.size)
        re_files_report(files, RE_STORE_DAMAGED, file.number, 0);
    annex->bytes = search.directory.data;
    annex->label.annex_length = (uint32_t)search.directory.length;
    annex->label.records_end = search.records_end;
    return RE_CONDITION_SOUND;
}
