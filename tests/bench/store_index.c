/*
 * usage: store_index [GIB [BYTES-A-PAGE]]
 *
 * Loads a full store of GIB, by default 1024, from a disk that makes up its directories, and says
 * what the index takes and finds. A page takes 65536 bytes of the disk, or fewer if it compresses.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

#include "libre/base/util.h"
#include "libre/store/bounds.h"
#include "libre/store/files.h"
#include "libre/store/record.h"

enum {
    DIRECTORY_MAX = RE_DIRECTORY_PAGES * RE_ENTRY_SIZE,
    PROBES = 1000000,
    SPARE_SHARE = 500, /* of the size, so that nothing is evicted */
};

static const uint8_t identity[RE_STORE_OWNER_SIZE];
static const uint8_t secret[RE_KEY_SIZE];

static struct {
    struct re_files files;
    uint32_t packed_length;
    uint32_t segment_pages;
    uint32_t records_end;
    uint64_t segments;
    double seconds; /* spent on making things up */
    uint64_t file;  /* whose annex is here */
    uint8_t annex[DIRECTORY_MAX + RE_ANNEX_OVERHEAD];
} synthetic;

static double seconds(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

/* The table hashes its keys, so these need only differ. */
static struct re_page_head head_of(uint64_t page)
{
    struct re_page_head head = {RE_PAGE_SIZE, synthetic.packed_length,
                                .hook_count = RE_STORED_HOOKS};

    re_put(head.digest, page * RE_HOOK_RANKS, sizeof page);
    for (size_t i = 0; i < RE_STORED_HOOKS; i++)
        head.hooks[i] = page * RE_HOOK_RANKS + i + 1;
    return head;
}

static uint64_t file_size(void)
{
    return synthetic.records_end + synthetic.segment_pages * RE_ENTRY_SIZE + RE_ANNEX_OVERHEAD;
}

static void make_annex(uint64_t file)
{
    static uint8_t directory[DIRECTORY_MAX];
    struct re_writer writer = re_writer(directory, sizeof directory);
    struct re_label label = {.records_end = synthetic.records_end};
    struct re_entry entry = {.offset = RE_LABEL_SIZE};

    for (uint32_t i = 0; i < synthetic.segment_pages; i++) {
        entry.head = head_of((file - RE_FILE_SEGMENTS) / 2 * synthetic.segment_pages + i);
        re_entry_write(&writer, &entry);
        entry.offset += re_record_size(&entry.head);
    }
    re_vault_mark(&synthetic.files.vault, identity, label.mark);
    re_files_write_annex(&synthetic.files, (struct re_file){file, label.records_end}, label,
                         re_written(&writer));
    synthetic.file = file;
}

static int list_files(void *context, void (*found)(void *finder, uint64_t file, uint64_t size),
                      void *finder)
{
    (void)context;
    for (uint64_t i = 0; i < synthetic.segments; i++)
        found(finder, RE_FILE_SEGMENTS + 2 * i, file_size());
    return 0;
}

/* Only the annex has bytes. */
static int read_file(void *context, uint64_t file, uint64_t offset, uint8_t *bytes, size_t *length)
{
    uint64_t begin = RE_MAX(offset, synthetic.records_end);
    double began = seconds();

    (void)context;
    if (offset + *length <= begin || offset + *length > file_size())
        return EIO;
    if (file != synthetic.file)
        make_annex(file);
    synthetic.seconds += seconds() - began;
    memcpy(bytes + (begin - offset), synthetic.annex + (begin - synthetic.records_end),
           (size_t)(offset + *length - begin));
    return 0;
}

static int write_file(void *context, uint64_t file, uint64_t offset, struct re_bytes bytes)
{
    (void)context, (void)file, (void)offset;
    memcpy(synthetic.annex, bytes.data, RE_MIN(bytes.length, sizeof synthetic.annex));
    return 0;
}

static int do_nothing(void *context, uint64_t file)
{
    (void)context, (void)file;
    return 0;
}

static int64_t no_room(void *context)
{
    (void)context;
    return 0;
}

static void lay_out(uint64_t size, uint32_t packed_length)
{
    struct re_bounds bounds = re_bounds_for(size);
    uint32_t record_size = re_record_size(&(struct re_page_head){.packed_length = packed_length});

    synthetic.files.disk =
        (struct re_disk){list_files, read_file, write_file, do_nothing, do_nothing, no_room, NULL};
    synthetic.packed_length = packed_length;
    synthetic.segment_pages =
        RE_MIN((bounds.segment_size - RE_LABEL_SIZE) / record_size, bounds.segment_pages);
    synthetic.records_end = RE_LABEL_SIZE + synthetic.segment_pages * record_size;
    synthetic.segments = RE_MIN((size - size / SPARE_SHARE) / re_on_disk(file_size()),
                                bounds.pages / synthetic.segment_pages);
}

static void report_finds(const struct re_store *store, uint64_t pages)
{
    uint64_t by_digest = 0;
    uint64_t by_hook = 0;
    uint64_t hooks = 0;

    for (uint64_t i = 0; i < PROBES; i++) {
        uint64_t page = i * pages / PROBES;
        struct re_page_head head = head_of(page);
        re_address wanted = re_address_at(0, page);
        re_address address;
        uint64_t before = hooks;

        by_digest += re_store_find_digest(store, 0, head.digest, &address) && address == wanted;
        for (size_t rank = 0; rank < RE_STORED_HOOKS; rank++)
            hooks += re_store_find_hook(store, 0, head.hooks[rank], &address) && address == wanted;
        by_hook += hooks > before;
    }
    printf("found by digest: %.2f%%\n", 100.0 * (double)by_digest / PROBES);
    printf("found by a hook: %.2f%%, with %.2f hooks a page\n", 100.0 * (double)by_hook / PROBES,
           (double)hooks / PROBES);
}

static void report_costs(struct re_store_figures figures, uint64_t size, double took)
{
    double tebibytes = (double)size / 0x1p40;
    struct rusage usage;

    getrusage(RUSAGE_SELF, &usage);
    printf("pages: %.0f, on %.0f GiB of the disk\n", (double)figures.pages,
           (double)figures.used_bytes / 0x1p30);
    printf("index: %.0f MiB per TiB; the process: %.0f MiB\n",
           (double)figures.index_bytes / 0x1p20 / tebibytes, (double)usage.ru_maxrss / 1024);
    printf("loading: %.2f s of processor time per 100 GB\n",
           took * 100e9 / (double)figures.used_bytes);
}

int main(int count, char **arguments)
{
    uint64_t gibibytes = count > 1 ? strtoull(arguments[1], NULL, 10) : 1024;
    uint64_t packed_length = count > 2 ? strtoull(arguments[2], NULL, 10) : RE_PAGE_SIZE;
    struct re_store_setup setup = {.size = gibibytes << 30};
    struct re_store *store;
    double began;

    if (count > 3 || gibibytes - 1 >= 16384 || packed_length - 1 >= RE_PAGE_SIZE) {
        fputs("usage: store_index [GIB [BYTES-A-PAGE]]\n", stderr);
        return 2;
    }
    lay_out(setup.size, (uint32_t)packed_length);
    setup.disk = synthetic.files.disk;
    store = re_store_new(&setup);
    if (store == NULL || !re_vault_init(&synthetic.files.vault, secret)) {
        fputs("store_index: out of memory\n", stderr);
        return 1;
    }
    re_store_admit(store, 0, identity, 0);
    began = seconds();
    while (re_store_load(store))
        continue;
    report_costs(re_store_figures(store), setup.size, seconds() - began - synthetic.seconds);
    report_finds(store, synthetic.segments * synthetic.segment_pages);
    re_store_free(store);
    re_vault_free(&synthetic.files.vault);
    return 0;
}
