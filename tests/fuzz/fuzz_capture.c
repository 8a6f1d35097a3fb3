/* Any bytes as a capture, all the way through the analysis: every packet must be accounted for. */
#include <assert.h>
#include <sys/mman.h>
#include <unistd.h>

#include "ctl/analyze/capture.h"
#include "ctl/analyze/report.h"

enum {
    CACHE_SIZE = 4 << 20,
    INPUT_MAX = 4 << 20, /* gzip could keep one run busy for long */
};

static void analyze(struct capture *capture, const struct config *config)
{
    struct progress progress = {0};
    struct analysis *analysis = analysis_new(config, &progress, false);
    struct packet_sink sink = analysis_sink(analysis);
    struct packet packet;
    uint64_t least_plain_bytes = 0;

    while (analysis->input_bytes < INPUT_MAX && capture_next(capture, &packet)) {
        assert(packet.length <= PACKET_MAX);
        least_plain_bytes += RE_ETHERNET_HEADER;
        sink.take(sink.context, &packet);
    }

    bool finished = analysis_finish(analysis);
    json_t *report = report_build(analysis, true);

    assert(finished && report);
    assert(analysis->total.plain_bytes >= least_plain_bytes + analysis->uncaptured_bytes);
    assert(analysis->total.output_bytes >= analysis->uncaptured_bytes);
    json_decref(report);
    analysis_free(analysis);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct config config = {.cache_size = CACHE_SIZE, .codec = re_settings_default()};
    int descriptor = memfd_create("capture", 0);
    ssize_t written = pwrite(descriptor, data, size, 0);
    struct error error;

    assert(written == (ssize_t)size);

    struct capture *capture = capture_open(descriptor, &error);

    if (capture) {
        analyze(capture, &config);
        capture_close(capture);
    }
    return 0;
}
