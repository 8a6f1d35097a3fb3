/* Any bytes as a capture: the frames made of it suit the sender, and account for every byte. */
#include <assert.h>
#include <sys/mman.h>
#include <unistd.h>

#include "ctl/analyze/capture.h"
#include "ctl/analyze/ethernet.h"
#include "ctl/analyze/joiner.h"

enum {
    INPUT_MAX = 4 << 20, /* gzip could keep one run busy for long */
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
static void join(struct capture *capture)
{
    static uint8_t buffer[ETHERNET_BUFFER_SIZE];
    static uint64_t bytes_owed;
    static struct joiner *joiner;
    struct packet packet;

    if (!joiner)
        joiner = joiner_new((struct carried_sink){check_frame, &bytes_owed});
    for (size_t taken = 0; taken < INPUT_MAX && capture_next(capture, &packet);) {
        assert(packet.length <= PACKET_MAX);
        bytes_owed += carried_from_packet(&packet, buffer).plain_bytes;
        joiner_take(joiner, &packet);
        taken += packet.length;
    }
    joiner_flush(joiner);
    assert(bytes_owed == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    int descriptor = memfd_create("capture", 0);
    ssize_t written = pwrite(descriptor, data, size, 0);
    struct error error;

    assert(written == (ssize_t)size);

    struct capture *capture = capture_open(descriptor, &error);

    if (capture) {
        join(capture);
        capture_close(capture);
    }
    return 0;
}
