/* The label with which a segment begins and an annex ends. It says whose the file is. */
#ifndef LIBRE_STORE_LABEL_H
#define LIBRE_STORE_LABEL_H

#include "libre/store/vault.h"

enum {
    RE_STORE_VERSION = 1,
    RE_LABEL_SIZE = 96,
};

/* Of a part of a file. */
enum re_condition {
    RE_CONDITION_SOUND,
    RE_CONDITION_DAMAGED,
    RE_CONDITION_FOREIGN,
    RE_CONDITION_TOO_NEW,
    RE_CONDITION_UNKNOWN, /* an error of the disk, or no memory: the file may well be sound */
};

struct re_label {
    uint8_t mark[RE_MARK_SIZE]; /* of the owner */
    uint8_t salt[RE_SALT_SIZE]; /* of the key of the segment's records */
    bool received;
    uint64_t begun;
    uint32_t records_end; /* these two are 0 at the beginning of a segment */
    uint32_t annex_length;
};

/*
 * Both are for a label at `offset` of `file`, and give the key that seals it. A label at offset 0
 * shares its key with the records, so sealing it sets its `salt`.
 */
bool re_label_seal(struct re_vault *vault, struct re_label *label, uint64_t file, uint64_t offset,
                   uint8_t sealed[RE_LABEL_SIZE], struct re_file_key *key);
enum re_condition re_label_open(struct re_vault *vault, const uint8_t sealed[RE_LABEL_SIZE],
                                uint64_t file, uint64_t offset, struct re_label *label,
                                struct re_file_key *key);

#endif
