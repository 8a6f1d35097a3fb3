#include "libre/store/files.h"

#include <errno.h>
#include <stdlib.h>

#include "libre/base/util.h"

enum {
    /* One access finds the directory of a segment of noise. */
    TAIL_SIZE = 96 * 1024,
};

void re_files_report(const struct re_files *files, enum re_store_fault fault, uint64_t file,
                     int error)
{
    if (files->fault != NULL)
        files->fault(files->context, fault, file, error);
}

void re_files_blame(const struct re_files *files, enum re_condition condition, uint64_t file)
{
    if (condition == RE_CONDITION_DAMAGED)
        re_files_report(files, RE_STORE_DAMAGED, file, 0);
    else if (condition == RE_CONDITION_FOREIGN)
        re_files_report(files, RE_STORE_FOREIGN, file, 0);
    else if (condition == RE_CONDITION_TOO_NEW)
        re_files_report(files, RE_STORE_TOO_NEW, file, 0);
}

static bool succeeded(const struct re_files *files, enum re_store_fault fault, uint64_t file,
                      int error)
{
    if (error != 0)
        re_files_report(files, fault, file, error);
    return error == 0;
}

int re_files_read(const struct re_files *files, uint64_t file, uint64_t offset, uint8_t *bytes,
                  size_t *length)
{
    int error = files->disk.read(files->disk.context, file, offset, bytes, length);

    if (error != 0)
        re_files_report(files, RE_STORE_UNREADABLE, file, error);
    return error;
}

bool re_files_write(const struct re_files *files, uint64_t file, uint64_t offset,
                    struct re_bytes bytes)
{
    return succeeded(files, RE_STORE_UNWRITABLE, file,
                     files->disk.write(files->disk.context, file, offset, bytes));
}

bool re_files_finish(const struct re_files *files, uint64_t file)
{
    return succeeded(files, RE_STORE_UNWRITABLE, file,
                     files->disk.finish(files->disk.context, file));
}

bool re_files_remove(const struct re_files *files, uint64_t file)
{
    int error = files->disk.remove(files->disk.context, file);

    return error == ENOENT || succeeded(files, RE_STORE_UNREMOVABLE, file, error);
}

static enum re_condition read_whole(const struct re_files *files, uint64_t file, uint64_t offset,
                                    uint8_t *bytes, size_t length)
{
    size_t got = length;

    if (re_files_read(files, file, offset, bytes, &got) != 0)
        return RE_CONDITION_UNKNOWN;
    return got == length ? RE_CONDITION_SOUND : RE_CONDITION_DAMAGED;
}

enum re_condition re_files_read_label(struct re_files *files, uint64_t file, struct re_label *label)
{
    uint8_t sealed[RE_LABEL_SIZE];
    struct re_file_key key;
    enum re_condition condition = read_whole(files, file, 0, sealed, sizeof sealed);

    if (condition != RE_CONDITION_SOUND)
        return condition;
    return re_label_open(&files->vault, sealed, file, 0, label, &key);
}

bool re_files_write_annex(struct re_files *files, struct re_file file, struct re_label label,
                          struct re_bytes bytes)
{
    size_t size = bytes.length + RE_TAG_SIZE;
    uint8_t *sealed = malloc(size + RE_LABEL_SIZE);
    struct re_file_key key;
    bool written;

    label.annex_length = (uint32_t)bytes.length;
    written =
        sealed != NULL &&
        re_label_seal(&files->vault, &label, file.number, file.size + size, sealed + size, &key) &&
        re_vault_seal(&files->vault, (struct re_spot){&key, RE_SEALED_ANNEX, file.size}, bytes,
                      sealed, size) &&
        re_files_write(files, file.number, file.size,
                       (struct re_bytes){sealed, size + RE_LABEL_SIZE});
    free(sealed);
    if (written)
        return re_files_finish(files, file.number);
    files->disk.finish(files->disk.context, file.number);
    return false;
}

/* `tail` is the end of the file, and has room for a label. */
static enum re_condition open_annex(struct re_files *files, struct re_file file,
                                    struct re_bytes tail, size_t limit, struct re_annex *annex)
{
    size_t before = tail.length - RE_LABEL_SIZE;
    uint64_t end = file.size - RE_LABEL_SIZE;
    struct re_file_key key;
    enum re_condition condition =
        re_label_open(&files->vault, tail.data + before, file.number, end, &annex->label, &key);
    size_t size;

    if (condition != RE_CONDITION_SOUND)
        return condition;
    if (annex->label.annex_length > RE_MIN(limit, end - RE_TAG_SIZE))
        return RE_CONDITION_DAMAGED;
    size = annex->label.annex_length + RE_TAG_SIZE;
    annex->bytes = malloc(size);
    if (annex->bytes == NULL)
        return RE_CONDITION_UNKNOWN;
    if (size <= before)
        memcpy(annex->bytes, tail.data + before - size, size);
    else
        condition = read_whole(files, file.number, end - size, annex->bytes, size);
    if (condition == RE_CONDITION_SOUND &&
        !re_vault_open(&files->vault, (struct re_spot){&key, RE_SEALED_ANNEX, end - size},
                       (struct re_bytes){annex->bytes, size}, annex->bytes))
        return RE_CONDITION_DAMAGED;
    return condition;
}

enum re_condition re_files_read_annex(struct re_files *files, struct re_file file, size_t limit,
                                      struct re_annex *annex)
{
    size_t length = (size_t)RE_MIN(file.size, TAIL_SIZE);
    enum re_condition condition;
    uint8_t *tail;

    *annex = (struct re_annex){0};
    if (length < RE_ANNEX_OVERHEAD)
        return RE_CONDITION_DAMAGED;
    tail = malloc(length);
    if (tail == NULL)
        return RE_CONDITION_UNKNOWN;
    condition = read_whole(files, file.number, file.size - length, tail, length);
    if (condition == RE_CONDITION_SOUND)
        condition = open_annex(files, file, (struct re_bytes){tail, length}, limit, annex);
    free(tail);
    if (condition != RE_CONDITION_SOUND) {
        free(annex->bytes);
        annex->bytes = NULL;
    }
    return condition;
}
