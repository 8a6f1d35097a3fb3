#include "tests/sim/ramdisk.h"

#include <errno.h>

#include "libre/base/util.h"
#include "tests/sim/require.h"

enum {
    SECTOR = 512,
    BLOCK = 4096,
};

void ramdisk_init(struct ramdisk *disk, uint64_t seed)
{
    *disk =
        (struct ramdisk){.capacity = RAMDISK_ENDLESS, .fuse = RAMDISK_ENDLESS, .chance = {seed}};
}

void ramdisk_free(struct ramdisk *disk)
{
    for (size_t i = 0; i < disk->count; i++)
        free(disk->files[i].bytes);
    free(disk->files);
    disk->files = NULL;
    disk->count = 0;
}

uint64_t ramdisk_used(const struct ramdisk *disk)
{
    uint64_t used = 0;

    for (size_t i = 0; i < disk->count; i++)
        used += (disk->files[i].size + BLOCK - 1) / BLOCK * BLOCK;
    return used;
}

struct ramdisk_file *ramdisk_find(struct ramdisk *disk, uint64_t number)
{
    for (size_t i = disk->count; i > 0; i--)
        if (disk->files[i - 1].number == number)
            return &disk->files[i - 1];
    return NULL;
}

static struct ramdisk_file *make(struct ramdisk *disk, uint64_t number)
{
    struct ramdisk_file *files = realloc(disk->files, (disk->count + 1) * sizeof *files);
    size_t place = disk->count++;

    require(files != NULL, "there is memory for a file");
    for (; place > 0 && files[place - 1].number > number; place--)
        files[place] = files[place - 1];
    files[place] = (struct ramdisk_file){.number = number};
    disk->files = files;
    return &files[place];
}

static void unmake(struct ramdisk *disk, struct ramdisk_file *file)
{
    free(file->bytes);
    disk->count--;
    memmove(file, file + 1, (size_t)(disk->files + disk->count - file) * sizeof *file);
}

static void append(struct ramdisk_file *file, struct re_bytes bytes)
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

void ramdisk_put(struct ramdisk *disk, uint64_t number, struct re_bytes bytes)
{
    struct ramdisk_file *file = ramdisk_find(disk, number);

    if (file == NULL)
        file = make(disk, number);
    file->size = 0;
    append(file, bytes);
}

static int trouble(struct ramdisk *disk, bool changes, double errors)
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
    struct ramdisk *disk = context;
    int error = trouble(disk, false, disk->read_errors);

    for (size_t i = disk->count; error == 0 && i > 0; i--)
        found(finder, disk->files[i - 1].number, disk->files[i - 1].size);
    return error;
}

static int read_file(void *context, uint64_t number, uint64_t offset, uint8_t *bytes,
                     size_t *length)
{
    struct ramdisk *disk = context;
    const struct ramdisk_file *file = ramdisk_find(disk, number);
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
static int cut_short(struct ramdisk *disk, size_t *length)
{
    uint64_t left = disk->capacity - RE_MIN(disk->capacity, ramdisk_used(disk));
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
    struct ramdisk *disk = context;
    struct ramdisk_file *file = ramdisk_find(disk, number);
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
    struct ramdisk *disk = context;
    struct ramdisk_file *file = ramdisk_find(disk, number);

    if (disk->dead)
        return EIO;
    if (file != NULL)
        file->open = false;
    return 0;
}

static int remove_file(void *context, uint64_t number)
{
    struct ramdisk *disk = context;
    struct ramdisk_file *file = ramdisk_find(disk, number);
    int error = trouble(disk, true, disk->remove_errors);

    if (error != 0 || file == NULL)
        return error != 0 ? error : ENOENT;
    unmake(disk, file);
    return 0;
}

static int64_t room(void *context)
{
    const struct ramdisk *disk = context;

    return (int64_t)disk->capacity - (int64_t)disk->reserve - (int64_t)ramdisk_used(disk);
}

struct re_disk ramdisk_interface(struct ramdisk *disk)
{
    return (struct re_disk){list_files,  read_file, write_file, finish_file,
                            remove_file, room,      disk};
}

void ramdisk_garble(struct ramdisk *disk, struct ramdisk_file *file, size_t offset, size_t length)
{
    for (size_t at = offset; at < file->size && at - offset < length; at++)
        file->bytes[at] ^= (uint8_t)chance_between(&disk->chance, 1, UINT8_MAX);
}

static void spoil_tail(struct ramdisk *disk, struct ramdisk_file *file)
{
    size_t begin = chance_between(&disk->chance, 0, file->size);
    size_t length = chance_between(&disk->chance, 0, file->size - begin);

    if (length == 0 || chance_of(&disk->chance, 0.5))
        file->size = begin;
    else if (chance_of(&disk->chance, 0.5))
        memset(file->bytes + begin, 0, length);
    else
        ramdisk_garble(disk, file, begin, length);
}

static void stop(struct ramdisk *disk, struct re_store *store, bool spoils)
{
    disk->dead = true;
    re_store_free(store);
    for (size_t i = 0; i < disk->count; i++) {
        if (spoils && disk->files[i].open)
            spoil_tail(disk, &disk->files[i]);
        disk->files[i].open = false;
    }
    disk->dead = false;
    disk->fuse = RAMDISK_ENDLESS;
}

void ramdisk_kill(struct ramdisk *disk, struct re_store *store)
{
    stop(disk, store, false);
}

void ramdisk_cut_power(struct ramdisk *disk, struct re_store *store)
{
    stop(disk, store, true);
}

void ramdisk_vanish(struct ramdisk *disk)
{
    ramdisk_free(disk);
    disk->vanished = true;
}

void ramdisk_swap(struct ramdisk_file *one, struct ramdisk_file *other)
{
    struct ramdisk_file first = *one;

    *one = (struct ramdisk_file){one->number, other->bytes, other->size, other->room, one->open};
    *other = (struct ramdisk_file){other->number, first.bytes, first.size, first.room, other->open};
}

static struct ramdisk_file *any_file(struct ramdisk *disk)
{
    return &disk->files[chance_between(&disk->chance, 0, disk->count - 1)];
}

void ramdisk_damage(struct ramdisk *disk)
{
    struct ramdisk_file *file;
    struct ramdisk_file *other;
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
        ramdisk_garble(disk, file, offset / SECTOR * SECTOR, SECTOR);
        break;
    case 2:
        file->size = offset;
        break;
    case 3:
        unmake(disk, file);
        break;
    default:
        if (file != other && !file->open && !other->open)
            ramdisk_swap(file, other);
    }
}
