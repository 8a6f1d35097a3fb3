#include "ctl/analyze/input.h"

#include <endian.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "libre/base/util.h"

/* Adds to the packed bytes, which begin at the buffer's start. False at the end of the file. */
static bool read_more(struct input *input)
{
    size_t held = input->packed.length;
    ssize_t got = read(input->descriptor, input->packed_buffer + held, INPUT_BUFFER_SIZE - held);

    if (got < 0)
        return error_set(&input->cause, "cannot be read (%s)", strerror(errno));
    input->packed = (struct re_bytes){input->packed_buffer, held + (size_t)got};
    input->position += (uint64_t)got;
    return got > 0;
}

bool input_open(struct input *input, int descriptor)
{
    input->descriptor = descriptor;
    while (input->packed.length < UNPACKER_MAGIC_MAX && read_more(input))
        continue;

    const char *command = unpacker_command_for(input->packed);

    if (input->cause.text[0])
        return error_set(&input->problem, "%s", input->cause.text);
    if (command)
        return error_set(&input->problem,
                         "is compressed, but not with gzip or zstd; if it is a capture, use "
                         "'%s FILE | retapctl analyze'",
                         command);
    input->unpacker = unpacker_new(input->packed);
    return input->unpacker || error_set(&input->problem, "cannot be read: out of memory");
}

void input_close(struct input *input)
{
    unpacker_free(input->unpacker);
    close(input->descriptor);
}

static void unpack_more(struct input *input)
{
    size_t count = unpacker_run(input->unpacker, &input->packed, input->unpacked_buffer,
                                INPUT_BUFFER_SIZE, &input->cause);

    input->unpacked = (struct re_bytes){input->unpacked_buffer, count};
    input->ended = input->cause.text[0] || (count == 0 && !read_more(input));
    if (input->ended && !input->cause.text[0] && !unpacker_may_end(input->unpacker))
        error_set(&input->cause, "is truncated");
}

bool input_at_end(struct input *input)
{
    while (input->unpacked.length == 0 && !input->ended)
        unpack_more(input);
    if (input->unpacked.length > 0)
        return false;
    input->problem = input->cause;
    return true;
}

/* `buffer` may be NULL. */
static bool take(struct input *input, uint8_t *buffer, size_t size)
{
    size_t done = 0;

    while (done < size && !input_at_end(input)) {
        size_t count = RE_MIN(size - done, input->unpacked.length);

        if (buffer)
            memcpy(buffer + done, input->unpacked.data, count);
        input->unpacked.data += count;
        input->unpacked.length -= count;
        done += count;
    }
    if (done < size && !input->problem.text[0])
        error_set(&input->problem, "is truncated");
    return done == size;
}

bool input_read(struct input *input, void *buffer, size_t size)
{
    return take(input, buffer, size);
}

bool input_skip(struct input *input, size_t size)
{
    return take(input, NULL, size);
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
