#include "libre/store/record.h"

#include "libre/base/util.h"
#include "libre/sample/sampler.h"

enum {
    LEVEL = 1,
    SAMPLE_SIZE = 512,
    SAMPLE_STEP = 4096,
    OFFSET_SIZE = 4,
    LENGTH_SIZE = 3,
    COUNT_SIZE = 2,
    SEALED_HEAD = RE_STORED_HEAD + RE_TAG_SIZE,
};

bool re_press_init(struct re_press *press)
{
    press->kernels = re_kernels_best();
    press->packer = ZSTD_createCCtx();
    press->unpacker = ZSTD_createDCtx();
    return press->packer != NULL && press->unpacker != NULL;
}

void re_press_free(struct re_press *press)
{
    ZSTD_freeCCtx(press->packer);
    ZSTD_freeDCtx(press->unpacker);
}

static bool is_noise(const struct re_kernels *kernels, struct re_bytes page)
{
    for (size_t at = 0; at + SAMPLE_SIZE <= page.length; at += SAMPLE_STEP)
        if (!re_is_noise(kernels->census(page.data + at, SAMPLE_SIZE), SAMPLE_SIZE))
            return false;
    return true;
}

struct re_bytes re_press_pack(struct re_press *press, struct re_bytes page)
{
    size_t length;

    if (is_noise(press->kernels, page))
        return page;
    length = ZSTD_compressCCtx(press->packer, press->packed, page.length - 1, page.data,
                               page.length, LEVEL);
    return ZSTD_isError(length) ? page : (struct re_bytes){press->packed, length};
}

struct re_bytes re_press_unpack(struct re_press *press, const struct re_page_head *head)
{
    if (head->packed_length == head->plain_length)
        return (struct re_bytes){press->packed, head->plain_length};
    if (ZSTD_decompressDCtx(press->unpacker, press->plain, sizeof press->plain, press->packed,
                            head->packed_length) != head->plain_length)
        return (struct re_bytes){0};
    return (struct re_bytes){press->plain, head->plain_length};
}

static void write_head(struct re_writer *writer, const struct re_page_head *head)
{
    re_write_fixed(writer, head->plain_length, LENGTH_SIZE);
    re_write_fixed(writer, head->packed_length, LENGTH_SIZE);
    re_write_fixed(writer, head->hook_count, COUNT_SIZE);
    for (size_t i = 0; i < RE_STORED_HOOKS; i++)
        re_write_fixed(writer, i < head->hook_count ? head->hooks[i] : 0, sizeof *head->hooks);
    re_write_bytes(writer, head->digest, RE_DIGEST_SIZE);
}

static void read_head(struct re_reader *reader, struct re_page_head *head)
{
    struct re_bytes digest;

    head->plain_length = (uint32_t)re_read_fixed(reader, LENGTH_SIZE);
    head->packed_length = (uint32_t)re_read_fixed(reader, LENGTH_SIZE);
    head->hook_count = (uint32_t)re_read_fixed(reader, COUNT_SIZE);
    for (size_t i = 0; i < RE_STORED_HOOKS; i++)
        head->hooks[i] = re_read_fixed(reader, sizeof *head->hooks);
    digest = re_read_bytes(reader, RE_DIGEST_SIZE);
    memcpy(head->digest, digest.data, digest.length);
    if (head->packed_length == 0 || head->packed_length > head->plain_length ||
        head->plain_length > RE_PAGE_SIZE || head->hook_count > RE_STORED_HOOKS)
        re_read_fail(reader);
}

uint32_t re_record_size(const struct re_page_head *head)
{
    uint32_t size = SEALED_HEAD + head->packed_length + RE_TAG_SIZE;

    return (size + RE_STORED_ALIGNMENT - 1) / RE_STORED_ALIGNMENT * RE_STORED_ALIGNMENT;
}

bool re_record_seal(struct re_vault *vault, const struct re_file_key *key,
                    const struct re_entry *entry, const uint8_t *body, uint8_t *record)
{
    const struct re_page_head *head = &entry->head;
    struct re_writer writer = re_writer(record, RE_STORED_HEAD);

    write_head(&writer, head);
    return re_vault_seal(vault, (struct re_spot){key, RE_SEALED_HEAD, entry->offset},
                         re_written(&writer), record, SEALED_HEAD) &&
           re_vault_seal(vault, (struct re_spot){key, RE_SEALED_BODY, entry->offset},
                         (struct re_bytes){body, head->packed_length}, record + SEALED_HEAD,
                         re_record_size(head) - SEALED_HEAD);
}

bool re_record_open(struct re_vault *vault, const struct re_file_key *key, struct re_bytes bytes,
                    struct re_entry *entry, struct re_press *press)
{
    uint8_t head[RE_STORED_HEAD];
    struct re_reader record = re_reader(bytes.data, bytes.length);
    struct re_reader fields = re_reader(head, sizeof head);

    if (!re_vault_open(vault, (struct re_spot){key, RE_SEALED_HEAD, entry->offset},
                       re_read_bytes(&record, SEALED_HEAD), head))
        return false;
    read_head(&fields, &entry->head);
    return !fields.failed &&
           re_vault_open(vault, (struct re_spot){key, RE_SEALED_BODY, entry->offset},
                         re_read_bytes(&record, re_record_size(&entry->head) - SEALED_HEAD),
                         press->packed);
}

void re_entry_write(struct re_writer *writer, const struct re_entry *entry)
{
    re_write_fixed(writer, entry->offset, OFFSET_SIZE);
    write_head(writer, &entry->head);
}

void re_entry_read(struct re_reader *reader, struct re_entry *entry)
{
    entry->offset = (uint32_t)re_read_fixed(reader, OFFSET_SIZE);
    read_head(reader, &entry->head);
}
