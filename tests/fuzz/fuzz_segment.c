/*
 * Any segment, directory and notes, sealed under the right key so that the parsers behind the
 * authentication see them, and then any damage. The store opens them, and still works.
 */
#include "libre/base/util.h"
#include "libre/store/files.h"
#include "libre/store/record.h"
#include "tests/sim/ramdisk.h"
#include "tests/sim/require.h"

/* An input is a row of steps: a kind, a length of two bytes, and a value. */
enum step {
    PAGE,      /* an honest record of the value */
    BODY,      /* a plain length, and a body that is taken for a zstd frame */
    HEAD,      /* a record's head, and its body */
    ENTRIES,   /* more of the directory */
    FINISH,    /* ends the segment with its directory; a value is its end of records */
    APART,     /* the same, in a file of its own */
    NOTES,     /* the bytes of the notes */
    OVERWRITE, /* a file, an offset of two bytes, and what is added to the bytes there */
    TRUNCATE,  /* a file, and a size */
    STEPS,
};

enum {
    STORE_SIZE = 1 << 19,
    INPUT_MAX = 1 << 14,
    STEPS_MAX = 32,
    NOW = 1700000000,
};

static const uint8_t identity[RE_STORE_OWNER_SIZE];
static const uint8_t secret[RE_KEY_SIZE];

static struct {
    struct ramdisk disk;
    struct re_files files;
    struct re_press press;
    struct re_label label;
    struct re_file_key key;
    struct re_writer directory;
    uint8_t entries[INPUT_MAX + STEPS_MAX * RE_ENTRY_SIZE];
    uint8_t record[RE_STORED_MAX];
} forge;

static struct ramdisk_file *segment(void)
{
    return ramdisk_find(&forge.disk, RE_FILE_SEGMENTS);
}

static void append(size_t length)
{
    re_files_write(&forge.files, RE_FILE_SEGMENTS, segment()->size,
                   (struct re_bytes){forge.record, length});
}

static void add_record(size_t plain_length, struct re_bytes body)
{
    struct re_entry entry = {
        .offset = (uint32_t)segment()->size,
        .head = {(uint32_t)plain_length, (uint32_t)body.length, .hook_count = 1},
    };

    re_record_seal(&forge.files.vault, &forge.key, &entry, body.data, forge.record);
    re_entry_write(&forge.directory, &entry);
    append(re_record_size(&entry.head));
    forge.label.records_end = (uint32_t)segment()->size;
}

static void add_sealed(enum re_sealed_part part, size_t offset, struct re_bytes plain, size_t size)
{
    re_vault_seal(&forge.files.vault, (struct re_spot){&forge.key, part, offset}, plain,
                  forge.record, size);
    append(size);
}

static void add_head(struct re_reader value)
{
    size_t offset = segment()->size;
    struct re_bytes head = re_read_bytes(&value, RE_MIN(value.left, RE_STORED_HEAD));
    struct re_page_head body = {.packed_length = (uint32_t)value.left};
    size_t head_size = RE_STORED_HEAD + RE_TAG_SIZE;

    add_sealed(RE_SEALED_HEAD, offset, head, head_size);
    add_sealed(RE_SEALED_BODY, offset, re_read_bytes(&value, value.left),
               re_record_size(&body) - head_size);
}

static void add_directory(struct re_file file, struct re_reader value)
{
    struct re_label label = forge.label;

    if (value.left > 0)
        label.records_end = (uint32_t)re_read_fixed(&value, 4);
    re_files_write_annex(&forge.files, file, label, re_written(&forge.directory));
}

static void damage(enum step step, struct re_reader value)
{
    struct ramdisk_file *file = &forge.disk.files[re_read_fixed(&value, 1) % forge.disk.count];
    size_t offset = (size_t)re_read_fixed(&value, 2);

    if (step == TRUNCATE)
        file->size = RE_MIN(file->size, offset);
    for (; offset < file->size && value.left > 0; offset++)
        file->bytes[offset] ^= (uint8_t)re_read_fixed(&value, 1);
}

static void take_step(enum step step, struct re_bytes bytes)
{
    struct re_reader value = re_reader(bytes.data, bytes.length);
    bool open = segment()->open && segment()->size > 0;
    size_t length;

    if (step == PAGE && open && bytes.length > 0) {
        add_record(bytes.length, re_press_pack(&forge.press, bytes));
    } else if (step == BODY && open) {
        length = (size_t)re_read_fixed(&value, 3);
        add_record(length, re_read_bytes(&value, value.left));
    } else if (step == HEAD && open) {
        add_head(value);
    } else if (step == ENTRIES) {
        re_write_bytes(&forge.directory, bytes.data, bytes.length);
    } else if (step == FINISH && open) {
        add_directory((struct re_file){RE_FILE_SEGMENTS, segment()->size}, value);
    } else if (step == APART) {
        add_directory((struct re_file){RE_FILE_SEGMENTS + 1, 0}, value);
    } else if (step == NOTES) {
        re_files_write_annex(&forge.files, (struct re_file){RE_FILE_NOTES + bytes.length % 2, 0},
                             (struct re_label){0}, bytes);
    } else if (step == OVERWRITE || step == TRUNCATE) {
        damage(step, value);
    }
}

static void forge_files(struct re_reader input)
{
    if (forge.press.packer == NULL)
        require(re_press_init(&forge.press) && re_vault_init(&forge.files.vault, secret) &&
                    re_vault_mark(&forge.files.vault, identity, forge.label.mark),
                "the forge can be set up");
    ramdisk_init(&forge.disk, 1);
    forge.files.disk = ramdisk_interface(&forge.disk);
    forge.directory = re_writer(forge.entries, sizeof forge.entries);
    forge.label.records_end = 0;
    re_label_seal(&forge.files.vault, &forge.label, RE_FILE_SEGMENTS, 0, forge.record, &forge.key);
    re_files_write(&forge.files, RE_FILE_SEGMENTS, 0,
                   (struct re_bytes){forge.record, RE_LABEL_SIZE});
    for (int i = 0; i < STEPS_MAX && input.left > 0; i++) {
        enum step step = re_read_fixed(&input, 1) % STEPS;
        size_t length = (size_t)re_read_fixed(&input, 2);

        take_step(step, re_read_bytes(&input, RE_MIN(length, input.left)));
    }
    ramdisk_kill(&forge.disk, NULL);
}

static void use(struct re_store *store)
{
    struct re_bytes page = {(const uint8_t *)"a page", 6};
    uint64_t pages = re_store_figures(store).pages;
    struct re_stored stored;
    re_address address;

    for (uint32_t i = 0; i <= pages; i++)
        if (re_store_read(store, re_address_at(0, i), i % 3, NOW, &stored))
            require(stored.bytes.length - 1 < RE_PAGE_SIZE, "a page has a page's length");
    require(re_store_keep(store, 0, page, NOW, &address) &&
                re_store_read(store, address, 0, NOW, &stored) &&
                stored.bytes.length == page.length &&
                memcmp(stored.bytes.data, page.data, page.length) == 0,
            "a new page comes back");
    require(ramdisk_used(&forge.disk) <= re_store_figures(store).used_bytes,
            "every file is counted");
    re_store_flush(store, 0);
    require(segment() == NULL, "a flush leaves no segment");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct re_store *store;

    forge_files(re_reader(data, RE_MIN(size, INPUT_MAX)));
    store = re_store_new(&(struct re_store_setup){.disk = forge.files.disk, .size = STORE_SIZE});
    re_store_admit(store, 0, identity, 0);
    while (re_store_load(store))
        continue;
    use(store);
    re_store_free(store);
    ramdisk_free(&forge.disk);
    return 0;
}
