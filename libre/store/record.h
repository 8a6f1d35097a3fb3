/* A page as it lies in a segment: a sealed head that describes it, and its sealed body. */
#ifndef LIBRE_STORE_RECORD_H
#define LIBRE_STORE_RECORD_H

#include <zstd.h>

#include "libre/sample/kernels.h"
#include "libre/store/vault.h"

enum {
    RE_STORED_HOOKS = RE_HOOK_RANKS - 1,
    RE_STORED_HEAD = 80,
    RE_STORED_ALIGNMENT = 32, /* so that the next record can be found after a damaged one */
    RE_STORED_MAX = RE_STORED_HEAD + RE_TAG_SIZE + RE_PAGE_SIZE + RE_STORED_ALIGNMENT,
    RE_ENTRY_SIZE = 4 + RE_STORED_HEAD,
    RE_DIRECTORY_PAGES = 4096,
};

struct re_page_head {
    uint32_t plain_length;
    uint32_t packed_length; /* the same, unless the body is a zstd frame */
    uint8_t digest[RE_DIGEST_SIZE];
    uint32_t hook_count;
    uint64_t hooks[RE_STORED_HOOKS]; /* the strongest first */
};

/* An entry of a segment's directory. */
struct re_entry {
    uint32_t offset;
    struct re_page_head head;
};

/* What packs and unpacks bodies. */
struct re_press {
    const struct re_kernels *kernels;
    ZSTD_CCtx *packer;
    ZSTD_DCtx *unpacker;
    uint8_t packed[RE_STORED_MAX];
    uint8_t plain[RE_PAGE_SIZE];
};

/* Free it also on failure. */
bool re_press_init(struct re_press *press);
void re_press_free(struct re_press *press);

/* Both return bytes that last until the next call. Unpacking gives none for a false body. */
struct re_bytes re_press_pack(struct re_press *press, struct re_bytes page);
struct re_bytes re_press_unpack(struct re_press *press, const struct re_page_head *head);

/* The bytes that a page's record takes. */
uint32_t re_record_size(const struct re_page_head *head);

bool re_record_seal(struct re_vault *vault, const struct re_file_key *key,
                    const struct re_entry *entry, const uint8_t *body, uint8_t *record);

/* For bytes that begin at the entry's offset. Fills in its head, and leaves the body in `press`.
 */
bool re_record_open(struct re_vault *vault, const struct re_file_key *key, struct re_bytes bytes,
                    struct re_entry *entry, struct re_press *press);

void re_entry_write(struct re_writer *writer, const struct re_entry *entry);
void re_entry_read(struct re_reader *reader, struct re_entry *entry);

/* The hook under which the table has a digest. */
static inline uint64_t re_digest_hook(const uint8_t digest[RE_DIGEST_SIZE])
{
    return re_get(digest, sizeof(uint64_t));
}

#endif
