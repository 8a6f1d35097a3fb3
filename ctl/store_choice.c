#include "ctl/store_choice.h"

#include <errno.h>
#include <linux/magic.h>
#include <string.h>
#include <sys/statvfs.h>
#include <sys/vfs.h>

#include "common/config.h"
#include "common/memory.h"
#include "common/printable.h"
#include "common/quantity.h"
#include "libre/base/util.h"

#define GIB (UINT64_C(1) << 30)

enum {
    DISK_SHARE = 5,    /* the store takes one part in so many of the free space */
    MEMORY_SHARE = 16, /* and its index, of the memory */
    MOST_GIB = 1024,
};

/* Leaves in `path` the directory itself, or the nearest above it that this user can see. */
static bool find_file_system(char *path, struct statfs *status)
{
    while (statfs(path, status) != 0) {
        char *slash = strrchr(path, '/');

        if ((errno != ENOENT && errno != EACCES) || !slash || strcmp(path, "/") == 0)
            return false;
        slash[slash == path] = '\0';
    }
    return true;
}

struct store_site store_site_at(const char *directory)
{
    struct store_site site = {.memory_bytes = memory_of_process()};
    char path[CONFIG_PATH_SIZE];
    struct statfs status;

    snprintf(path, sizeof path, "%s", directory);
    if (!find_file_system(path, &status))
        site.obstacle = "out of reach";
    else if (status.f_flags & ST_RDONLY)
        site.obstacle = "read-only";
    else if ((uint32_t)status.f_type == TMPFS_MAGIC || (uint32_t)status.f_type == RAMFS_MAGIC)
        site.obstacle = "in memory";
    else
        site.free_bytes = (uint64_t)status.f_bavail * (uint64_t)status.f_frsize;
    return site;
}

/* Whole GiB, with two significant digits. */
static uint64_t rounded_down(uint64_t size)
{
    uint64_t count = size / GIB;

    if (count >= MOST_GIB)
        return MOST_GIB * GIB;
    return (count < 100 ? count : count / 10 * 10) * GIB;
}

struct store_choice store_choice_for(struct store_site site)
{
    uint64_t by_disk = rounded_down(site.free_bytes / DISK_SHARE);
    uint64_t index = RE_MIN(site.memory_bytes / MEMORY_SHARE, GIB);
    uint64_t by_memory = rounded_down(index * CONFIG_STORE_PER_INDEX);

    if (site.obstacle)
        return (struct store_choice){0, human_phrase("its file system is %s", site.obstacle)};
    if (by_memory < by_disk)
        return (struct store_choice){by_memory,
                                     human_phrase("its index must fit in %s of memory",
                                                  human_bytes((double)site.memory_bytes).text)};
    return (struct store_choice){by_disk,
                                 human_phrase("its disk has %s%s free", by_disk ? "" : "only ",
                                              human_bytes((double)site.free_bytes).text)};
}

void store_choice_print(const struct store_choice *choice, const char *directory, FILE *out)
{
    char size[QUANTITY_TEXT_SIZE];

    if (choice->size > 0)
        printable_print(out, "The store will keep up to %s of traffic, encrypted, in %s",
                        quantity_format(&quantity_size, choice->size, size), directory);
    else
        printable_print(out, "The store in %s is off", directory);
    if (choice->reason.text[0])
        fprintf(out, ",\nsince %s. To change that, set 'store-size' in the file",
                choice->reason.text);
    fputs(".\n", out);
}
