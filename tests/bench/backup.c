/*
 * usage: backup send|check SEED BYTES NIGHT GROUP [TEXT] < CONNECTED-SOCKET
 *
 * One end of a backup of any size, which both ends compute from the seed: files of 256 bytes to
 * 1 MiB, end to end, that hold noise or the bytes of the file TEXT. On any night but the first,
 * some files are replaced and some edited, and unless GROUP is 0, runs of that many files come in
 * another order. It prints the bytes that it has handled, and how many of them are new.
 */
#include <err.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

enum {
    FILE_MIN = 256,
    SIZE_CLASSES = 12, /* each twice as large as the last, and as frequent */
    FILE_MAX = FILE_MIN << SIZE_CLASSES,
    REPLACED_ONE_IN = 40, /* while less than 1% of the bytes are new */
    EDITED_ONE_IN = 10,
    EDIT_MAX = 2000,
    BUFFER_SIZE = FILE_MAX + EDIT_MAX,
    PATIENCE_SECONDS = 30,
};

struct file {
    uint64_t seed;
    uint64_t start; /* in the first night's backup */
    size_t size;
};

struct backup {
    uint64_t random;
    uint64_t night;
    const uint8_t *text; /* NULL for noise */
    struct file *files;
    size_t count;
    uint64_t handled, changed;
};

/* SplitMix64. */
static uint64_t draw(uint64_t *state)
{
    uint64_t word = *state += 0x9e3779b97f4a7c15;

    word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9;
    word = (word ^ word >> 27) * 0x94d049bb133111eb;
    return word ^ word >> 31;
}

static size_t below(uint64_t *state, size_t limit)
{
    return (size_t)(draw(state) % limit);
}

static void fill(uint8_t *bytes, size_t size, uint64_t seed)
{
    for (; size >= sizeof seed; size -= sizeof seed, bytes += sizeof seed)
        memcpy(bytes, &(uint64_t){draw(&seed)}, sizeof seed);
    memcpy(bytes, &(uint64_t){draw(&seed)}, size);
}

static void list_files(struct backup *backup, uint64_t total)
{
    size_t room = 0;

    for (uint64_t start = 0; start < total;) {
        size_t size = (size_t)FILE_MIN << below(&backup->random, SIZE_CLASSES);

        size += below(&backup->random, size);
        if (size > total - start)
            size = (size_t)(total - start);
        if (backup->count == room) {
            room = 2 * room + 1;
            backup->files = reallocarray(backup->files, room, sizeof *backup->files);
            if (!backup->files)
                err(EXIT_FAILURE, "cannot list the files");
        }
        backup->files[backup->count++] = (struct file){draw(&backup->random), start, size};
        start += size;
    }
}

static void shuffle(struct backup *backup, size_t group)
{
    for (size_t left = backup->count / group; left > 1; left--) {
        struct file *last = backup->files + (left - 1) * group;
        struct file *other = backup->files + below(&backup->random, left) * group;

        for (size_t i = 0; i < group; i++) {
            struct file file = last[i];

            last[i] = other[i];
            other[i] = file;
        }
    }
}

/* Writes the file as it is on this night, and returns its size. */
static size_t compose(struct backup *backup, const struct file *file, uint8_t *bytes)
{
    uint64_t fate = file->seed ^ backup->night;
    bool later = backup->night > 1;

    if (later && below(&fate, REPLACED_ONE_IN) == 0 &&
        backup->changed + file->size <= backup->handled / 100) {
        fill(bytes, file->size, draw(&fate));
        backup->changed += file->size;
        return file->size;
    }
    if (backup->text)
        memcpy(bytes, backup->text + file->start, file->size);
    else
        fill(bytes, file->size, file->seed);
    if (!later || below(&fate, EDITED_ONE_IN) != 0)
        return file->size;

    size_t place = below(&fate, file->size);
    size_t inserted = 1 + below(&fate, EDIT_MAX);

    memmove(bytes + place + inserted, bytes + place, file->size - place);
    fill(bytes + place, inserted, draw(&fate));
    backup->changed += inserted;
    return file->size + inserted;
}

static void send_all(const uint8_t *bytes, size_t size)
{
    for (ssize_t sent; size > 0; bytes += sent, size -= (size_t)sent)
        if ((sent = write(STDIN_FILENO, bytes, size)) < 0)
            err(EXIT_FAILURE, "cannot send");
}

static void expect(const uint8_t *bytes, size_t size)
{
    static uint8_t arrived[BUFFER_SIZE];

    for (ssize_t got; size > 0; bytes += got, size -= (size_t)got) {
        if ((got = read(STDIN_FILENO, arrived, size)) < 0)
            err(EXIT_FAILURE, "cannot receive");
        if (got == 0)
            errx(EXIT_FAILURE, "the data ended early");
        if (memcmp(arrived, bytes, (size_t)got) != 0)
            errx(EXIT_FAILURE, "the data arrived changed");
    }
}

/* Shortens *size to the file's. */
static const uint8_t *map_text(const char *path, uint64_t *size)
{
    int file = open(path, O_RDONLY);
    off_t length = file < 0 ? -1 : lseek(file, 0, SEEK_END);
    void *text =
        length < 0 ? MAP_FAILED : mmap(NULL, (size_t)length, PROT_READ, MAP_PRIVATE, file, 0);

    if (text == MAP_FAILED)
        err(EXIT_FAILURE, "cannot read %s", path);
    close(file);
    if (*size > (uint64_t)length)
        *size = (uint64_t)length;
    return text;
}

static void run(struct backup *backup, bool sends)
{
    static uint8_t bytes[BUFFER_SIZE];
    struct timeval patience = {.tv_sec = PATIENCE_SECONDS};

    setsockopt(STDIN_FILENO, SOL_SOCKET, sends ? SO_SNDTIMEO : SO_RCVTIMEO, &patience,
               sizeof patience);
    for (size_t i = 0; i < backup->count; i++) {
        size_t size = compose(backup, &backup->files[i], bytes);

        (sends ? send_all : expect)(bytes, size);
        backup->handled += size;
    }
    if (sends)
        shutdown(STDIN_FILENO, SHUT_WR);
    else if (read(STDIN_FILENO, bytes, 1) != 0)
        errx(EXIT_FAILURE, "the data did not end where it should");
}

int main(int count, char **arguments)
{
    enum {
        ROLE = 1,
        SEED,
        BYTES,
        NIGHT,
        GROUP,
        TEXT
    };

    if (count < TEXT || count > TEXT + 1 ||
        (strcmp(arguments[ROLE], "send") != 0 && strcmp(arguments[ROLE], "check") != 0))
        errx(EXIT_FAILURE, "usage: send|check SEED BYTES NIGHT GROUP [TEXT] < CONNECTED-SOCKET");

    struct backup backup = {.random = strtoull(arguments[SEED], NULL, 10),
                            .night = strtoull(arguments[NIGHT], NULL, 10)};
    uint64_t total = strtoull(arguments[BYTES], NULL, 10);
    size_t group = strtoul(arguments[GROUP], NULL, 10);

    if (count > TEXT)
        backup.text = map_text(arguments[TEXT], &total);
    list_files(&backup, total);
    if (backup.night > 1 && group > 0)
        shuffle(&backup, group);
    run(&backup, strcmp(arguments[ROLE], "send") == 0);
    printf("%ju %ju\n", (uintmax_t)backup.handled, (uintmax_t)backup.changed);
    free(backup.files);
    return EXIT_SUCCESS;
}
