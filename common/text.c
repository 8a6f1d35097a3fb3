#include "common/text.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define UTF8_MARK "\xef\xbb\xbf"

enum {
    SURROGATE_HIGH = 0xd800,
    SURROGATE_LOW = 0xdc00,
    SURROGATE_MASK = 0xfc00,
    SAMPLE_SIZE = 4096, /* of a file, to tell its encoding and line ends by */
};

int text_open(const char *path)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);

    if (fd >= 0)
        fcntl(fd, F_SETFL, 0);
    return fd;
}

static void discard(uint8_t *bytes, size_t size)
{
    if (bytes)
        explicit_bzero(bytes, size);
    free(bytes);
}

uint8_t *text_read_bytes(int fd, const char *name, size_t limit, size_t *size, struct error *error)
{
    uint8_t *bytes = malloc(limit + 1);
    ssize_t got = 0;

    *size = 0;
    while (bytes && *size <= limit && (got = read(fd, bytes + *size, limit + 1 - *size)) != 0) {
        if (got > 0)
            *size += (size_t)got;
        else if (errno != EINTR)
            break;
    }
    if (!bytes || got < 0)
        error_set(error, "%s: cannot read: %s", name, strerror(errno));
    else if (*size > limit)
        error_set(error, "%s: larger than the limit of %zu KiB", name, limit / 1024);
    else
        return bytes;
    discard(bytes, *size);
    return NULL;
}

char *text_read(int fd, const char *name, size_t limit, struct error *error)
{
    size_t size;
    uint8_t *bytes = text_read_bytes(fd, name, limit, &size, error);
    char *text = bytes ? text_decode(bytes, size, name, error) : NULL;

    discard(bytes, size);
    return text;
}

static size_t put_utf8(char *out, uint32_t point)
{
    static const uint8_t lead[] = {0x00, 0xc0, 0xe0, 0xf0};
    size_t last = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;

    for (size_t i = last; i > 0; i--, point >>= 6)
        out[i] = (char)(0x80 | (point & 0x3f));
    out[0] = (char)(lead[last] | point);
    return last + 1;
}

static bool is_utf16(const uint8_t *bytes, size_t size)
{
    return size >= 2 && (memcmp(bytes, "\xff\xfe", 2) == 0 || memcmp(bytes, "\xfe\xff", 2) == 0);
}

static uint32_t utf16_unit(const uint8_t *at, bool big_endian)
{
    return (uint32_t)at[big_endian ? 0 : 1] << 8 | at[big_endian ? 1 : 0];
}

/* `bytes` begin with the mark. Returns false where they stop being UTF-16. */
static bool from_utf16(const uint8_t *bytes, size_t size, char *out, size_t *length)
{
    bool big_endian = bytes[0] == 0xfe;

    for (size_t at = 2; at + 2 <= size; at += 2) {
        uint32_t point = utf16_unit(bytes + at, big_endian);
        uint32_t next = at + 4 <= size ? utf16_unit(bytes + at + 2, big_endian) : 0;

        if ((point & SURROGATE_MASK) == SURROGATE_LOW)
            return false;
        if ((point & SURROGATE_MASK) == SURROGATE_HIGH) {
            if ((next & SURROGATE_MASK) != SURROGATE_LOW)
                return false;
            point = 0x10000 + ((point - SURROGATE_HIGH) << 10) + (next - SURROGATE_LOW);
            at += 2;
        }
        *length += put_utf8(out + *length, point);
    }
    return size % 2 == 0;
}

/* Mends line ends and spaces up to the first NUL, and returns the number of the last line. */
static unsigned normalize(char *text)
{
    const char *in = text;
    char *out = text;
    unsigned line = 1;

    while (*in) {
        if (strncmp(in, UTF8_MARK, 3) == 0) {
            in += 3;
        } else if (strncmp(in, "\xc2\xa0", 2) == 0) {
            in += 2;
            *out++ = ' ';
        } else if (*in == '\r' || *in == '\n') {
            in += strncmp(in, "\r\n", 2) == 0 ? 2 : 1;
            *out++ = '\n';
            line++;
        } else {
            *out++ = *in++;
        }
    }
    explicit_bzero(out, (size_t)(in - out));
    return line;
}

char *text_decode(const uint8_t *bytes, size_t size, const char *name, struct error *error)
{
    char *text = calloc(size / 2 * 3 + 2, 1); /* two bytes of UTF-16 give three at most */
    size_t length = 0;
    bool whole = true;

    if (!text) {
        error_set(error, "%s: out of memory", name);
        return NULL;
    }
    if (is_utf16(bytes, size)) {
        whole = from_utf16(bytes, size, text, &length);
    } else {
        memcpy(text, bytes, size);
        length = size;
    }
    whole = whole && strlen(text) == length;

    unsigned line = normalize(text);

    if (whole)
        return text;
    error_set(error,
              "%s:%u: this is not text in UTF-8, or in UTF-16 with a byte-order mark; "
              "save the file as UTF-8",
              name, line);
    explicit_bzero(text, length);
    free(text);
    return NULL;
}

/* `out` is zeroed, and has room for four bytes a character. Returns how many were used. */
static size_t encode_like(const uint8_t *sample, size_t size, const char *lines, char *out)
{
    size_t width = is_utf16(sample, size) ? 2 : 1;
    size_t low_byte = width == 2 && sample[0] == 0xfe;
    bool crlf = memchr(sample, '\r', size) != NULL;
    size_t length = 0;

    for (; *lines; lines++) {
        if (*lines == '\n' && crlf) {
            out[length + low_byte] = '\r';
            length += width;
        }
        out[length + low_byte] = *lines;
        length += width;
    }
    return length;
}

bool text_append(int fd, const char *name, const char *lines, size_t limit, struct error *error)
{
    uint8_t sample[SAMPLE_SIZE];
    ssize_t sampled = pread(fd, sample, sizeof sample, 0);
    off_t end = lseek(fd, 0, SEEK_END);
    char *bytes = sampled < 0 || end < 0 ? NULL : calloc(strlen(lines) + 1, 4);

    if (!bytes)
        return error_set(error, "%s: cannot write: %s", name, strerror(errno));

    size_t length = encode_like(sample, (size_t)sampled, lines, bytes);
    bool fits = (size_t)end + length <= limit;

    errno = ENOSPC; /* what a short write means */

    bool written = fits && write(fd, bytes, length) == (ssize_t)length && fsync(fd) == 0;
    int cause = errno;

    free(bytes);
    if (!fits)
        return error_set(error, "%s: would be larger than the limit of %zu KiB", name,
                         limit / 1024);
    return written || error_set(error, "%s: cannot write: %s%s", name, strerror(cause),
                                ftruncate(fd, end) == 0 ? "" : "; its end may be damaged");
}

/* The code unit at byte `at`, or 0 past the end. */
static uint32_t unit_at(const uint8_t *bytes, size_t size, size_t at)
{
    if (at >= size)
        return 0;
    return is_utf16(bytes, size) ? utf16_unit(bytes + at, bytes[0] == 0xfe) : bytes[at];
}

/* Where a line begins, or `size` if there is no such line. The mark belongs to none. */
static size_t line_offset(const uint8_t *bytes, size_t size, unsigned line)
{
    size_t width = is_utf16(bytes, size) ? 2 : 1;
    size_t at = width == 2 ? 2 : size >= 3 && memcmp(bytes, UTF8_MARK, 3) == 0 ? 3 : 0;

    for (; line > 1 && at < size; at += width) {
        uint32_t unit = unit_at(bytes, size, at);

        if (unit == '\n' || (unit == '\r' && unit_at(bytes, size, at + width) != '\n'))
            line--;
    }
    return at;
}

size_t text_remove_lines(uint8_t *bytes, size_t size, unsigned first, unsigned last)
{
    size_t start = line_offset(bytes, size, first);
    size_t end = line_offset(bytes, size, last + 1);

    memmove(bytes + start, bytes + end, size - end);
    return size - (end - start);
}

char *text_trim(char *text)
{
    size_t length = strlen(text);

    while (length > 0 && isspace((unsigned char)text[length - 1]))
        text[--length] = '\0';
    while (isspace((unsigned char)*text))
        text++;
    return text;
}
