/*
 * Any bytes as a capture: the frames made of it suit the sender, and account for every byte.
 * A plain one gives the same packets when it is packed into two zstd frames.
 */
#include <assert.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zstd.h>

#include "ctl/analyze/capture.h"
#include "ctl/analyze/ethernet.h"
#include "ctl/analyze/joiner.h"
#include "ctl/analyze/unpacker.h"

enum {
    INPUT_MAX = 1 << 20, /* unpacked; a few compressed bytes could keep one run busy for long */
};

static void check_frame(void *context, const struct carried *carried)
{
    uint64_t *bytes_owed = context;
    struct re_layout layout;
    bool parsed = re_frame_parse(&carried->frame, true, &layout);

    assert(parsed && layout.payload == carried->layout.payload);
    assert(carried->frame.length <= CARRIED_MAX);
    assert(carried->plain_bytes <= *bytes_owed);
    *bytes_owed -= carried->plain_bytes;
}

/* One joiner serves all inputs, since a new one costs the sanitizer far more than a run does. */
static size_t join(struct capture *capture)
{
    static uint8_t buffer[ETHERNET_BUFFER_SIZE];
    static uint64_t bytes_owed;
    static struct joiner *joiner;
    struct packet packet;
    size_t count = 0;

    if (!joiner)
        joiner = joiner_new((struct carried_sink){check_frame, &bytes_owed});
    for (; capture_next(capture, &packet); count++) {
        assert(packet.length <= PACKET_MAX);
        bytes_owed += carried_from_packet(&packet, buffer).plain_bytes;
        joiner_take(joiner, &packet);
    }
    joiner_flush(joiner);
    assert(bytes_owed == 0);
    return count;
}

/* Returns how many packets there are. */
static size_t read_capture(const uint8_t *data, size_t size)
{
    int descriptor = memfd_create("capture", 0);
    ssize_t written = pwrite(descriptor, data, size, 0);
    struct error error;

    assert(written == (ssize_t)size);

    struct capture *capture = capture_open(descriptor, &error);
    size_t count = capture ? join(capture) : 0;

    if (capture)
        capture_close(capture);
    return count;
}

/* Returns the size, or INPUT_MAX if there may be more. */
static size_t unpack(struct re_bytes packed, uint8_t plain[INPUT_MAX])
{
    struct unpacker *unpacker = unpacker_new(packed);
    struct error problem;
    size_t size = 0;
    size_t got;

    do {
        got = unpacker_run(unpacker, &packed, plain + size, INPUT_MAX - size, &problem);
        size += got;
    } while (got > 0 && size < INPUT_MAX && !problem.text[0]);
    unpacker_free(unpacker);
    return size;
}

static size_t read_as_zstd(const uint8_t *plain, size_t size)
{
    static uint8_t packed[2 * INPUT_MAX];
    size_t half = size / 2;
    size_t first = ZSTD_compress(packed, INPUT_MAX, plain, half, 1);
    size_t second = ZSTD_compress(packed + first, INPUT_MAX, plain + half, size - half, 1);

    return read_capture(packed, first + second);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static uint8_t plain[INPUT_MAX];
    size_t plain_size = unpack((struct re_bytes){data, size}, plain);

    if (plain_size == INPUT_MAX)
        return 0;

    size_t count = read_capture(data, size);
    enum capture_guess guess = capture_guess((struct re_bytes){data, size});

    if (plain_size == size && memcmp(plain, data, size) == 0) {
        assert(guess == CAPTURE_YES || count == 0);
        assert(read_as_zstd(data, size) == count);
    }
    return 0;
}
