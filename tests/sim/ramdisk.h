/* A store's directory in memory, with every fault that a real one can have. */
#ifndef TESTS_SIM_RAMDISK_H
#define TESTS_SIM_RAMDISK_H

#include "libre/store/store.h"
#include "tests/sim/chance.h"

#define RAMDISK_ENDLESS (UINT64_C(1) << 60)

struct ramdisk_file {
    uint64_t number;
    uint8_t *bytes;
    size_t size;
    size_t room;
    bool open; /* made since the last kill, and not finished */
};

struct ramdisk {
    /* Faults, which may be changed at any time. */
    double read_errors;  /* the chance that a call fails with EIO */
    double write_errors; /* such a write leaves a part of its bytes */
    double remove_errors;
    uint64_t capacity; /* beyond it, writes fail with ENOSPC */
    uint64_t reserve;  /* of the capacity, which room() does not offer */
    uint64_t fuse;     /* bytes that are still written; then the disk is dead */
    bool dead;         /* every call fails with EIO, as if the process were gone */
    bool read_only;
    bool vanished;

    uint64_t reads;
    uint64_t read_bytes;
    uint64_t writes;
    uint64_t written_bytes;

    struct chance chance;
    struct ramdisk_file *files; /* by their numbers; they move when one is made or removed */
    size_t count;
};

void ramdisk_init(struct ramdisk *disk, uint64_t seed);
void ramdisk_free(struct ramdisk *disk);

/* Aborts if the store writes anywhere but at the end of a file that it has open. */
struct re_disk ramdisk_interface(struct ramdisk *disk);

/* As du counts it. */
uint64_t ramdisk_used(const struct ramdisk *disk);

/* NULL if there is none. */
struct ramdisk_file *ramdisk_find(struct ramdisk *disk, uint64_t number);

/* Makes or replaces a finished file, behind the store's back. */
void ramdisk_put(struct ramdisk *disk, uint64_t number, struct re_bytes bytes);

/* Both free the store, whose last words go nowhere, and make the disk ready for the next one. */
void ramdisk_kill(struct ramdisk *disk, struct re_store *store);
/* Files that were not finished also lose a tail, or have zeros or noise in it. */
void ramdisk_cut_power(struct ramdisk *disk, struct re_store *store);

/* Removes all files, and fails with ENOENT while `vanished` stays set. */
void ramdisk_vanish(struct ramdisk *disk);

/* Changes every one of these bytes that the file has. */
void ramdisk_garble(struct ramdisk *disk, struct ramdisk_file *file, size_t offset, size_t length);
void ramdisk_swap(struct ramdisk_file *one, struct ramdisk_file *other);

/* Flips a bit, garbles a sector, or truncates, removes or swaps files, by chance. */
void ramdisk_damage(struct ramdisk *disk);

#endif
