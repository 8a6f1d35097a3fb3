#include "ctl/analyze/input.h"

#include <endian.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

enum {
    BUFFER_SIZE = 128 * 1024,
    SKIP_STEP = 4096,
};

bool input_open(struct input *input, int descriptor)
{
    *input = (struct input){.file = gzdopen(descriptor, "rb")};
    if (!input->file) {
        close(descriptor);
        return false;
    }
    gzbuffer(input->file, BUFFER_SIZE);
    return true;
}

void input_close(struct input *input)
{
    gzclose(input->file);
}

/* Returns false if zlib has nothing to complain of. */
static bool note_zlib_problem(struct input *input)
{
    int code;

    gzerror(input->file, &code);
    if (code == Z_ERRNO)
        error_set(&input->problem, "cannot be read (%s)", strerror(errno));
    else if (code == Z_BUF_ERROR)
        error_set(&input->problem, "is truncated");
    else if (code != Z_OK)
        error_set(&input->problem, "has damaged gzip data");
    return code != Z_OK;
}

bool input_at_end(struct input *input)
{
    int next = gzgetc(input->file);

    if (next >= 0)
        return gzungetc(next, input->file) < 0;
    note_zlib_problem(input);
    return true;
}

bool input_read(struct input *input, void *buffer, size_t size)
{
    if (gzfread(buffer, 1, size, input->file) == size)
        return true;
    if (!note_zlib_problem(input))
        error_set(&input->problem, "is truncated");
    return false;
}

bool input_skip(struct input *input, size_t size)
{
    uint8_t scrap[SKIP_STEP];

    for (; size > sizeof scrap; size -= sizeof scrap) {
        if (!input_read(input, scrap, sizeof scrap))
            return false;
    }
    return input_read(input, scrap, size);
}

uint64_t input_position(const struct input *input)
{
    z_off_t offset = gzoffset(input->file);

    return offset > 0 ? (uint64_t)offset : 0;
}

uint16_t input_u16(const struct input *input, const uint8_t *bytes)
{
    uint16_t value;

    memcpy(&value, bytes, sizeof value);
    return input->big_endian ? be16toh(value) : le16toh(value);
}

uint32_t input_u32(const struct input *input, const uint8_t *bytes)
{
    uint32_t value;

    memcpy(&value, bytes, sizeof value);
    return input->big_endian ? be32toh(value) : le32toh(value);
}
