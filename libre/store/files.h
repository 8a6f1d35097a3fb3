/*
 * The store's way to its disk, which reports every error. An annex is what a file ends with: sealed
 * bytes, and a label that gives their length. It is valid whole or not at all.
 */
#ifndef LIBRE_STORE_FILES_H
#define LIBRE_STORE_FILES_H

#include "libre/store/label.h"

enum {
    RE_DISK_BLOCK = 4096,
    RE_ANNEX_OVERHEAD = RE_TAG_SIZE + RE_LABEL_SIZE,

    /* Two files hold the notes. Segments have even numbers, and a directory apart the next one. */
    RE_FILE_NOTES = 2,
    RE_FILE_SEGMENTS = 4,
};

struct re_files {
    struct re_disk disk;
    struct re_vault vault;
    void (*fault)(void *context, enum re_store_fault fault, uint64_t file, int error);
    void *context;
};

struct re_file {
    uint64_t number;
    uint64_t size;
};

struct re_annex {
    struct re_label label;
    uint8_t *bytes; /* from malloc(), and `label.annex_length` long */
};

/* What a file of this size takes of the disk. */
static inline uint64_t re_on_disk(uint64_t size)
{
    return (size + RE_DISK_BLOCK - 1) / RE_DISK_BLOCK * RE_DISK_BLOCK;
}

void re_files_report(const struct re_files *files, enum re_store_fault fault, uint64_t file,
                     int error);

/* Reports a condition that is neither sound nor unknown. */
void re_files_blame(const struct re_files *files, enum re_condition condition, uint64_t file);

/* As the disk's calls. A file that is missing counts as removed. */
int re_files_read(const struct re_files *files, uint64_t file, uint64_t offset, uint8_t *bytes,
                  size_t *length);
bool re_files_write(const struct re_files *files, uint64_t file, uint64_t offset,
                    struct re_bytes bytes);
bool re_files_finish(const struct re_files *files, uint64_t file);
bool re_files_remove(const struct re_files *files, uint64_t file);

/* The label that a file begins with. */
enum re_condition re_files_read_label(struct re_files *files, uint64_t file,
                                      struct re_label *label);

/* Appends an annex, and finishes the file also on failure. */
bool re_files_write_annex(struct re_files *files, struct re_file file, struct re_label label,
                          struct re_bytes bytes);

/* Takes one of at most `limit` bytes. Only a sound one has bytes to be freed. */
enum re_condition re_files_read_annex(struct re_files *files, struct re_file file, size_t limit,
                                      struct re_annex *annex);

#endif
