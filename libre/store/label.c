#include "libre/store/label.h"

#include "libre/base/util.h"

#define MAGIC UINT64_C(0x726574617073746f) /* "retapsto" */

enum {
    MAGIC_SIZE = 8,
    VERSION_SIZE = 2,
    CLEAR_SIZE = MAGIC_SIZE + VERSION_SIZE + RE_SALT_SIZE + RE_CHECK_SIZE,
    SEALED_SIZE = RE_LABEL_SIZE - CLEAR_SIZE,
    TIME_SIZE = 7,
    LENGTH_SIZE = 4,
};

/* Every label has a salt of its own, so that nothing is ever sealed twice at one spot. */
bool re_label_seal(struct re_vault *vault, struct re_label *label, uint64_t file, uint64_t offset,
                   uint8_t sealed[RE_LABEL_SIZE], struct re_file_key *key)
{
    struct re_writer writer = re_writer(sealed, RE_LABEL_SIZE);
    uint8_t *text = sealed + CLEAR_SIZE;
    uint8_t salt[RE_SALT_SIZE];
    uint8_t check[RE_CHECK_SIZE];

    if (!re_vault_salt(salt) || !re_vault_check(vault, salt, check) ||
        !re_vault_key(vault, salt, file, key))
        return false;
    if (offset == 0)
        memcpy(label->salt, salt, sizeof salt);
    re_write_fixed(&writer, MAGIC, MAGIC_SIZE);
    re_write_fixed(&writer, RE_STORE_VERSION, VERSION_SIZE);
    re_write_bytes(&writer, salt, sizeof salt);
    re_write_bytes(&writer, check, sizeof check);
    re_write_bytes(&writer, label->mark, RE_MARK_SIZE);
    re_write_bytes(&writer, label->salt, RE_SALT_SIZE);
    re_write_fixed(&writer, label->received, 1);
    re_write_fixed(&writer, label->begun, TIME_SIZE);
    re_write_fixed(&writer, label->records_end, LENGTH_SIZE);
    re_write_fixed(&writer, label->annex_length, LENGTH_SIZE);
    return re_vault_seal(vault, (struct re_spot){key, RE_SEALED_LABEL, offset},
                         (struct re_bytes){text, writer.length - CLEAR_SIZE}, text, SEALED_SIZE);
}

static void read_fields(struct re_reader reader, struct re_label *label)
{
    memcpy(label->mark, re_read_bytes(&reader, RE_MARK_SIZE).data, RE_MARK_SIZE);
    memcpy(label->salt, re_read_bytes(&reader, RE_SALT_SIZE).data, RE_SALT_SIZE);
    label->received = re_read_fixed(&reader, 1) != 0;
    label->begun = re_read_fixed(&reader, TIME_SIZE);
    label->records_end = (uint32_t)re_read_fixed(&reader, LENGTH_SIZE);
    label->annex_length = (uint32_t)re_read_fixed(&reader, LENGTH_SIZE);
}

enum re_condition re_label_open(struct re_vault *vault, const uint8_t sealed[RE_LABEL_SIZE],
                                uint64_t file, uint64_t offset, struct re_label *label,
                                struct re_file_key *key)
{
    struct re_reader reader = re_reader(sealed, RE_LABEL_SIZE);
    uint64_t magic = re_read_fixed(&reader, MAGIC_SIZE);
    uint64_t version = re_read_fixed(&reader, VERSION_SIZE);
    const uint8_t *salt = re_read_bytes(&reader, RE_SALT_SIZE).data;
    uint8_t check[RE_CHECK_SIZE];
    uint8_t fields[SEALED_SIZE - RE_TAG_SIZE];

    if (magic != MAGIC || version < RE_STORE_VERSION)
        return RE_CONDITION_DAMAGED;
    if (version > RE_STORE_VERSION)
        return RE_CONDITION_TOO_NEW;
    if (!re_vault_check(vault, salt, check) || !re_vault_key(vault, salt, file, key))
        return RE_CONDITION_UNKNOWN;
    if (memcmp(check, re_read_bytes(&reader, sizeof check).data, sizeof check) != 0)
        return RE_CONDITION_FOREIGN;
    if (!re_vault_open(vault, (struct re_spot){key, RE_SEALED_LABEL, offset},
                       re_read_bytes(&reader, SEALED_SIZE), fields))
        return RE_CONDITION_DAMAGED;
    read_fields(re_reader(fields, sizeof fields), label);
    return RE_CONDITION_SOUND;
}
