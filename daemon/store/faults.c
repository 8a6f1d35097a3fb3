#include "daemon/store/faults.h"

#include <errno.h>
#include <string.h>

#include "daemon/store/directory.h"

static const char *remedy(int error)
{
    switch (error) {
    case ENOSPC:
    case EDQUOT:
        return "make room there, or lower `store-size`";
    case EROFS:
        return "make the file system writable, or change `store-directory`";
    case EACCES:
    case EPERM:
        return "check the directory's owner and mode";
    case ENOENT:
        return "let nothing else remove files there";
    case EFBIG:
    case EMFILE:
    case ENFILE:
    case ENOMEM:
        return "raise the daemon's limits";
    default:
        return "check the disk";
    }
}

struct error fault_describe(const char *path, enum re_store_fault fault, uint64_t file, int error)
{
    char name[DIRECTORY_NAME_SIZE];
    struct error line = {""};

    directory_name(file, name);
    switch (fault) {
    case RE_STORE_DAMAGED:
        error_set(&line,
                  "%s/%s is damaged, and what it has lost will be sent again; check the "
                  "disk, unless the host has crashed",
                  path, name);
        break;
    case RE_STORE_FOREIGN:
        error_set(&line,
                  "%s has files that were written under another private key; they are "
                  "removed, and their data will be sent again",
                  path);
        break;
    case RE_STORE_TOO_NEW:
        error_set(&line,
                  "%s has files from a later release of retap, which this one cannot use; "
                  "their data will be sent again",
                  path);
        break;
    case RE_STORE_UNREADABLE:
        error_set(&line, "cannot read from %s: %s; %s", path, strerror(error), remedy(error));
        break;
    case RE_STORE_UNWRITABLE:
        error_set(&line, "cannot write to %s: %s; %s", path, strerror(error), remedy(error));
        break;
    case RE_STORE_UNREMOVABLE:
        error_set(&line, "cannot remove %s/%s: %s; %s", path, name, strerror(error), remedy(error));
        break;
    case RE_STORE_DISK_FULL:
        error_set(&line, "the disk of %s is nearly full, so the store stays below its size; %s",
                  path, remedy(ENOSPC));
        break;
    case RE_STORE_SHRUNK:
        error_set(&line, "%s holds more than `store-size`; the least useful data is removed", path);
        break;
    }
    return line;
}
