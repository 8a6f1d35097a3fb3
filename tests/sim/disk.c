#include "tests/sim/disk.h"

#include <errno.h>

#include "libre/base/util.h"
#include "tests/sim/require.h"

enum {
    SECTOR = 512,
    BLOCK = 4096,
};

void disk_init(struct disk *disk, uint64_t seed)
{
    *disk = (struct disk){.capacity = DISK_ENDLESS, .fuse = DISK_ENDLESS, .chance = {seed}};
}

void disk_free(struct disk *disk)
{
    for (size_t i = 0; i < disk->count; i++)
        free(disk->files[i].bytes);
    free(disk->files);
    disk->files = NULL;
    disk->count = 0;
}

uint64_t disk_used(const struct disk *disk)
{
    uint64_t used = 0;

    for (size_t i = 0; i < disk->count; i++)
        used += (disk->files[i].size + BLOCK - 1) / BLOCK * BLOCK;
    return used;
}

struct disk_file *disk_find(struct disk *disk, uint64_t number)
{
    for (size_t i = disk->count; i > 0; i--)
        if (disk->files[i - 1].number == number)
            return &disk->files[i - 1];
    return NULL;
}

static struct disk_file *make(struct disk *disk, uint64_t number)
{
    struct disk_file *files = realloc(disk->files, (disk->count + 1) * sizeof *files);
    size_t place = disk->count++;

    require(files != NULL, "there is memory for a file");
    for (; place > 0 && files[place - 1].number > number; place--)
        files[place] = files[place - 1];
    files[place] = (struct disk_file){.number = number};
    disk->files = files;
    return &files[place];
}

static void unmake(struct disk *disk, struct disk_file *file)
{
    free(file->bytes);
    disk->count--;
    memmove(file, file + 1, (size_t)(disk->files + disk->count - file) * sizeof *file);
}

static void append(struct disk_file *file, struct re_bytes bytes)
{
    if (bytes.length == 0)
        return;
    if (file->size + bytes.length > file->room) {
        file->room = 2 * (file->size + bytes.length);
        file->bytes = realloc(file->bytes, file->room);
        require(file->bytes != NULL, "there is memory for a file's bytes");
    }
    memcpy(file->bytes + file->size, bytes.data, bytes.length);
    file->size += bytes.length;
}

void disk_put(struct disk *disk, uint64_t number, struct re_bytes bytes)
{
    struct disk_file *file = disk_find(disk, number);

    if (file == NULL)
        file = make(disk, number);
    file->size = 0;
    append(file, bytes);
}

static int trouble(struct disk *disk, bool changes, double errors)
{
    if (disk->dead)
        return EIO;
    if (disk->vanished)
        return ENOENT;
    if (changes && disk->read_only)
        return EROFS;
    return errors > 0 && chance_of(&disk->chance, errors) ? EIO : 0;
}

/* The newest first, since a directory has no order. */
static int list_files(void *context, void (*found)(void *finder, uint64_t file, uint64_t size),
                      void *finder)
{
    struct disk *disk = context;
    int error = trouble(disk, false, disk->read_errors);

    for (size_t i = disk->count; error == 0 && i > 0; i--)
        found(finder, disk->files[i - 1].number, disk->files[i - 1].size);
    return error;
}

static int read_file(void *context, uint64_t number, uint64_t offset, uint8_t *bytes,
                     size_t *length)
{
    struct disk *disk = context;
    const struct disk_file *file = disk_find(disk, number);
    int error = trouble(disk, false, disk->read_errors);

    if (error != 0 || file == NULL)
        return error != 0 ? error : ENOENT;
    *length = offset < file->size ? RE_MIN(*length, file->size - (size_t)offset) : 0;
    if (*length > 0)
        memcpy(bytes, file->bytes + offset, *length);
    disk->reads++;
    disk->read_bytes += *length;
    return 0;
}

/* Shortens a write that fails, and returns its error. */
static int cut_short(struct disk *disk, size_t *length)
{
    uint64_t left = disk->capacity - RE_MIN(disk->capacity, disk_used(disk));
    int error = trouble(disk, true, disk->write_errors);

    if (error != 0)
        *length = chance_between(&disk->chance, 0, *length);
    if (*length > left) {
        *length = (size_t)left;
        error = ENOSPC;
    }
    if (*length > disk->fuse) {
        *length = (size_t)disk->fuse;
        disk->dead = true;
        error = EIO;
    }
    disk->fuse -= *length;
    return error;
}

static int write_file(void *context, uint64_t number, uint64_t offset, struct re_bytes bytes)
{
    struct disk *disk = context;
    struct disk_file *file = disk_find(disk, number);
    int error = trouble(disk, true, 0);

    if (error != 0)
        return error;
    if (offset == 0) {
        if (file != NULL)
            return EEXIST;
        file = make(disk, number);
        file->open = true;
    }
    if (file == NULL)
        return ENOENT;
    require(file->open && offset >= file->size,
            "the store only appends, to files that it has open");

    /* The file was truncated behind the store's back. */
    while (file->size < offset)
        append(file, (struct re_bytes){(const uint8_t[]){0}, 1});
    error = cut_short(disk, &bytes.length);
    append(file, bytes);
    disk->writes++;
    disk->written_bytes += bytes.length;
    return error;
}

static int finish_file(void *context, uint64_t number)
{
    struct disk *disk = context;
    struct disk_file *file = disk_find(disk, number);

    if (disk->dead)
        return EIO;
    if (file != NULL)
        file->open = false;
    return 0;
}

static int remove_file(void *context, uint64_t number)
{
    struct disk *disk = context;
    struct disk_file *file = disk_find(disk, number);
    int error = trouble(disk, true, disk->remove_errors);

    if (error != 0 || file == NULL)
        return error != 0 ? error : ENOENT;
    unmake(disk, file);
    return 0;
}

static int64_t room(void *context)
{
    const struct disk *disk = context;

    return (int64_t)disk->capacity - (int64_t)disk->reserve - (int64_t)disk_used(disk);
}

struct re_disk disk_interface(struct disk *disk)
{
    return (struct re_disk){list_files,  read_file, write_file, finish_file,
                            remove_file, room,      disk};
}

void disk_garble(struct disk *disk, struct disk_file *file, size_t offset, size_t length)
{
    for (size_t at = offset; at < file->size && at - offset < length; at++)
        file->bytes[at] ^= (uint8_t)chance_between(&disk->chance, 1, UINT8_MAX);
}

static void spoil_tail(struct disk *disk, struct disk_file *file)
{
    size_t begin = chance_between(&disk->chance, 0, file->size);
    size_t length = chance_between(&disk->chance, 0, file->size - begin);

    if (length == 0 || chance_of(&disk->chance, 0.5))
        file->size = begin;
    else if (chance_of(&disk->chance, 0.5))
        memset(file->bytes + begin, 0, length);
    else
        disk_garble(disk, file, begin, length);
}

static void stop(struct disk *disk, struct re_store *store, bool spoils)
{
    disk->dead = true;
    re_store_free(store);
    for (size_t i = 0; i < disk->count; i++) {
        if (spoils && disk->files[i].open)
            spoil_tail(disk, &disk->files[i]);
        disk->files[i].open = false;
    }
    disk->dead = false;
    disk->fuse = DISK_ENDLESS;
}

void disk_kill(struct disk *disk, struct re_store *store)
{
    stop(disk, store, false);
}

void disk_cut_power(struct disk *disk, struct re_store *store)
{
    stop(disk, store, true);
}

void disk_vanish(struct disk *disk)
{
    disk_free(disk);
    disk->vanished = true;
}

void disk_swap(struct disk_file *one, struct disk_file *other)
{
    struct disk_file first = *one;

    *one = (struct disk_file){one->number, other->bytes, other->size, other->room, one->open};
    *other = (struct disk_file){other->number, first.bytes, first.size, first.room, other->open};
}

static struct disk_file *any_file(struct disk *disk)
{
    return &disk->files[chance_between(&disk->chance, 0, disk->count - 1)];
}

void disk_damage(struct disk *disk)
{
    struct disk_file *file;
    struct disk_file *other;
    size_t offset;

    if (disk->count == 0)
        return;
    file = any_file(disk);
    other = any_file(disk);
    if (file->size == 0)
        return;
    offset = chance_between(&disk->chance, 0, file->size - 1);
    switch (chance_between(&disk->chance, 0, 4)) {
    case 0:
        file->bytes[offset] ^= (uint8_t)(1U << chance_between(&disk->chance, 0, 7));
        break;
    case 1:
        disk_garble(disk, file, offset / SECTOR * SECTOR, SECTOR);
        break;
    case 2:
        file->size = offset;
        break;
    case 3:
        unmake(disk, file);
        break;
    default:
        if (file != other && !file->open && !other->open)
            disk_swap(file, other);
    }
}
