#include "daemon/store/directory.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/config.h"

enum {
    PARENT_MODE = 0755,
    DIRECTORY_MODE = 0700,
    OTHERS = 0077,
    LINKS_MAX = 8, /* within one another */
};

static const char TAG_NAME[] = "CACHEDIR.TAG";
static const char TAG[] = "Signature: 8a477f597d28d172789f06886806bc55\n"
                          "# This is a cache of retapd(8). Backups can leave it out.\n";

const char *directory_name(uint64_t file, char name[DIRECTORY_NAME_SIZE])
{
    snprintf(name, DIRECTORY_NAME_SIZE, "%016" PRIx64 ".segment", file);
    return name;
}

static bool parse_name(const char *name, uint64_t *file)
{
    char canonical[DIRECTORY_NAME_SIZE];

    *file = strtoull(name, NULL, 16);
    return strcmp(name, directory_name(*file, canonical)) == 0;
}

static bool is_ours(const char *name)
{
    uint64_t file;

    return parse_name(name, &file) || strcmp(name, TAG_NAME) == 0;
}

static DIR *open_entries(int directory)
{
    int descriptor = openat(directory, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *entries = descriptor >= 0 ? fdopendir(descriptor) : NULL;

    if (descriptor >= 0 && entries == NULL)
        close(descriptor);
    return entries;
}

/* At the end, errno is 0 unless the list is incomplete. */
static const char *next_name(DIR *entries)
{
    const struct dirent *entry;

    errno = 0;
    entry = readdir(entries);
    return entry != NULL ? entry->d_name : NULL;
}

int directory_list(int directory, void (*found)(void *finder, uint64_t file, uint64_t size),
                   void *finder)
{
    DIR *entries = open_entries(directory);
    struct stat status;
    uint64_t file;
    int cause;

    if (entries == NULL)
        return errno;
    for (const char *name; (name = next_name(entries)) != NULL;) {
        if (!parse_name(name, &file))
            continue;
        if (fstatat(directory, name, &status, AT_SYMLINK_NOFOLLOW) != 0) {
            if (errno != ENOENT)
                break;
        } else if (S_ISREG(status.st_mode)) {
            found(finder, file, (uint64_t)status.st_size);
        }
    }
    cause = errno;
    closedir(entries);
    return cause;
}

/* A directory that serves others too, such as /var/cache, must keep its mode and its owner. */
static bool serves_only_us(int directory)
{
    DIR *entries = open_entries(directory);
    const char *name;
    bool only_us;

    if (entries == NULL)
        return false;
    do
        name = next_name(entries);
    while (name != NULL && (is_ours(name) || strcmp(name, ".") == 0 || strcmp(name, "..") == 0 ||
                            strcmp(name, "lost+found") == 0));
    only_us = name == NULL && errno == 0;
    closedir(entries);
    return only_us;
}

static int make_and_open(const char *path)
{
    int directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    char parent[CONFIG_PATH_SIZE];

    if (directory >= 0 || errno != ENOENT)
        return directory;
    for (size_t end = 1; end < strlen(path); end++) {
        if (path[end] != '/' || path[end + strspn(path + end, "/")] == '\0')
            continue;
        snprintf(parent, sizeof parent, "%.*s", (int)end, path);
        if (mkdir(parent, PARENT_MODE) != 0 && errno != EEXIST)
            return -1;
    }
    if (mkdir(path, DIRECTORY_MODE) != 0 && errno != EEXIST)
        return -1;
    return open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

static bool claim(int directory, const char *path, struct error *error)
{
    struct stat status;

    if (fstat(directory, &status) != 0 || flock(directory, LOCK_EX | LOCK_NB) != 0)
        return errno == EWOULDBLOCK
                   ? error_set(error, "another daemon uses %s; give each its own `store-directory`",
                               path)
                   : error_set(error, "cannot lock %s: %s; change `store-directory`", path,
                               strerror(errno));
    if (status.st_uid != geteuid())
        return error_set(error,
                         "%s belongs to user %u; give it to user %u, or change "
                         "`store-directory`",
                         path, status.st_uid, geteuid());
    if ((status.st_mode & OTHERS) != 0 &&
        ((status.st_mode & S_ISVTX) != 0 || !serves_only_us(directory) ||
         fchmod(directory, DIRECTORY_MODE) != 0))
        return error_set(error,
                         "%s is open to other users; give the store a directory of its "
                         "own, with mode 700",
                         path);
    return true;
}

/*
 * The tag would also keep other people's files out of their backups. A disk that takes no tag
 * takes no page either, which is reported.
 */
static void tag(int directory)
{
    int descriptor = serves_only_us(directory)
                         ? openat(directory, TAG_NAME, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                                  DIRECTORY_FILE_MODE)
                         : -1;

    if (descriptor < 0)
        return;
    if (write(descriptor, TAG, strlen(TAG)) != (ssize_t)strlen(TAG))
        unlinkat(directory, TAG_NAME, 0);
    close(descriptor);
}

int directory_open(const char *path, struct error *error)
{
    int directory = make_and_open(path);

    if (directory < 0) {
        error_set(error, "cannot make or open %s: %s; mend that, or change `store-directory`", path,
                  strerror(errno));
        return -1;
    }
    if (!claim(directory, path, error)) {
        close(directory);
        return -1;
    }
    tag(directory);
    return directory;
}

bool directory_is_gone(int directory, const char *path)
{
    struct stat ours;
    struct stat named;

    if (stat(path, &named) != 0)
        return errno == ENOENT || errno == ENOTDIR;
    return fstat(directory, &ours) == 0 &&
           (ours.st_dev != named.st_dev || ours.st_ino != named.st_ino);
}

/* Only what the directory's owner has, by this one name: a link must not gain the user a file. */
static bool give_file(int directory, const char *name, uid_t owner, const struct service_user *user)
{
    int descriptor = openat(directory, name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    struct stat status;
    bool given = descriptor >= 0 && fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode) &&
                 status.st_nlink == 1 && status.st_uid == owner &&
                 fchownat(descriptor, "", user->uid, user->gid, AT_EMPTY_PATH) == 0;

    if (descriptor >= 0)
        close(descriptor);
    return given;
}

/* Whether root alone can have put the link there, and nobody else can replace it. */
static bool is_roots_link(int parent, const char *name)
{
    struct stat status;

    return fstat(parent, &status) == 0 && status.st_uid == 0 &&
           (status.st_mode & (S_IWGRP | S_IWOTH)) == 0 &&
           fstatat(parent, name, &status, AT_SYMLINK_NOFOLLOW) == 0 && S_ISLNK(status.st_mode) &&
           status.st_uid == 0;
}

/* As make_and_open(), but follows only root's links, and makes nothing that a link names. */
static int walk(int start, const char *path, unsigned links) /* NOLINT(misc-no-recursion) */
{
    const int flags = O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
    int directory = openat(start, *path == '/' ? "/" : ".", flags);
    char names[PATH_MAX];
    char *rest;

    snprintf(names, sizeof names, "%s", path);
    for (char *name = strtok_r(names, "/", &rest), *next; name != NULL && directory >= 0;
         name = next) {
        char target[PATH_MAX] = "";
        int parent = directory;

        next = strtok_r(NULL, "/", &rest);
        if (links == 0)
            mkdirat(parent, name, next != NULL ? PARENT_MODE : DIRECTORY_MODE);
        directory = openat(parent, name, flags);
        if (directory < 0 && links < LINKS_MAX && is_roots_link(parent, name) &&
            readlinkat(parent, name, target, sizeof target - 1) > 0)
            directory = walk(parent, target, links + 1);
        close(parent);
    }
    return directory;
}

/* What fails here shows when the user opens it. */
static bool give(const char *path, const struct service_user *user)
{
    int directory = walk(AT_FDCWD, path, 0);
    struct stat status;
    DIR *entries;

    if (directory < 0 || fstat(directory, &status) != 0 || status.st_uid == user->uid ||
        (status.st_mode & S_ISVTX) != 0 || flock(directory, LOCK_EX | LOCK_NB) != 0 ||
        !serves_only_us(directory) || (entries = open_entries(directory)) == NULL)
        return false;
    for (const char *name; (name = next_name(entries)) != NULL;)
        if (is_ours(name))
            give_file(directory, name, status.st_uid, user);
    closedir(entries);
    return fchown(directory, user->uid, user->gid) == 0;
}

pid_t directory_hand_over(const char *path, const struct service_user *user)
{
    pid_t child = fork();

    if (child != 0)
        return child;
    umask(S_IWGRP | S_IWOTH); /* the user must get through the parents */
    _exit(give(path, user) ? EXIT_SUCCESS : EXIT_FAILURE);
}
