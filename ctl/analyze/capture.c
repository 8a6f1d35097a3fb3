#include "ctl/analyze/capture.h"

#include <byteswap.h>
#include <stdlib.h>
#include <unistd.h>

#include "ctl/analyze/input.h"
#include "ctl/analyze/pcapng.h"
#include "libre/base/util.h"

#define PCAP_MAGIC_MICROSECONDS UINT32_C(0xa1b2c3d4)
#define PCAP_MAGIC_NANOSECONDS UINT32_C(0xa1b23c4d)

enum {
    MAGIC_SIZE = 4,
};

struct pcap_header {
    uint8_t version[4];
    uint8_t reserved[8];
    uint8_t snap_length[4];
    uint8_t link_type[4]; /* in the lower half */
};

struct pcap_record {
    uint8_t seconds[4];
    uint8_t ticks[4];
    uint8_t length[4];
    uint8_t original_length[4];
};

struct capture {
    struct input input;
    bool is_pcapng;
    struct pcapng pcapng;
    uint16_t link_type; /* this and the next: of a pcap file */
    uint32_t tick_ns;
    uint8_t buffer[PACKET_MAX];
};

static bool is_pcap_magic(uint32_t magic)
{
    return magic == PCAP_MAGIC_MICROSECONDS || magic == PCAP_MAGIC_NANOSECONDS;
}

static void read_pcap_header(struct capture *capture, uint32_t magic)
{
    struct pcap_header header;

    if (!input_read(&capture->input, &header, sizeof header))
        return;
    capture->link_type = (uint16_t)input_u32(&capture->input, header.link_type);
    capture->tick_ns = magic == PCAP_MAGIC_NANOSECONDS ? 1 : NANOSECONDS_PER_MICROSECOND;
}

static bool read_pcap_record(struct capture *capture, struct packet *packet)
{
    struct input *input = &capture->input;
    struct pcap_record record;

    if (input_at_end(input) || !input_read(input, &record, sizeof record))
        return false;

    *packet = (struct packet){
        .bytes = capture->buffer,
        .length = input_u32(input, record.length),
        .original_length = input_u32(input, record.original_length),
        .link_type = capture->link_type,
        .time_ns = (uint64_t)input_u32(input, record.seconds) * NANOSECONDS_PER_SECOND +
                   (uint64_t)input_u32(input, record.ticks) * capture->tick_ns,
    };
    if (packet->length > PACKET_MAX)
        return error_set(&input->problem, "is damaged (a packet of %u bytes; the limit is %d)",
                         packet->length, PACKET_MAX);
    return input_read(input, capture->buffer, packet->length);
}

static bool is_capture_magic(const uint8_t bytes[MAGIC_SIZE])
{
    uint32_t magic = re_load32_little(bytes);

    return magic == PCAPNG_MAGIC || is_pcap_magic(magic) || is_pcap_magic(bswap_32(magic));
}

/* False with a problem if this is no capture. One damaged after its magic number ends at once. */
static bool read_header(struct capture *capture)
{
    struct input *input = &capture->input;
    uint8_t magic[MAGIC_SIZE];
    bool has_magic = input_read(input, magic, sizeof magic);

    if (!has_magic && input->cause.text[0])
        return false;
    if (!has_magic || !is_capture_magic(magic))
        return error_set(&input->problem,
                         "is not a pcap or pcapng capture; for plain files, use --files");

    capture->is_pcapng = input_u32(input, magic) == PCAPNG_MAGIC;
    if (capture->is_pcapng) {
        pcapng_begin(&capture->pcapng, input, capture->buffer);
    } else {
        input->big_endian = !is_pcap_magic(input_u32(input, magic));
        read_pcap_header(capture, input_u32(input, magic));
    }
    return true;
}

enum capture_guess capture_guess(struct re_bytes head)
{
    if (unpacker_command_for(head))
        return CAPTURE_HIDDEN;

    struct unpacker *unpacker = unpacker_new(head);
    struct error problem = {""};
    uint8_t magic[MAGIC_SIZE];
    size_t size = 0;

    for (size_t got = 1; unpacker && got > 0 && size < sizeof magic && !problem.text[0];) {
        got = unpacker_run(unpacker, &head, magic + size, sizeof magic - size, &problem);
        size += got;
    }
    unpacker_free(unpacker);
    if (size < sizeof magic)
        return problem.text[0] ? CAPTURE_HIDDEN : CAPTURE_NO;
    return is_capture_magic(magic) ? CAPTURE_YES : CAPTURE_NO;
}

struct capture *capture_open(int descriptor, struct error *error)
{
    struct capture *capture = calloc(1, sizeof *capture);

    if (!capture) {
        close(descriptor);
        error_set(error, "cannot be read: out of memory");
        return NULL;
    }
    if (input_open(&capture->input, descriptor) && read_header(capture))
        return capture;
    *error = capture->input.problem;
    capture_close(capture);
    return NULL;
}

void capture_close(struct capture *capture)
{
    input_close(&capture->input);
    free(capture);
}

bool capture_next(struct capture *capture, struct packet *packet)
{
    if (capture_problem(capture))
        return false;
    if (capture->is_pcapng)
        return pcapng_next(&capture->pcapng, packet);
    return read_pcap_record(capture, packet);
}

const char *capture_problem(const struct capture *capture)
{
    return capture->input.problem.text[0] ? capture->input.problem.text : NULL;
}

uint64_t capture_position(const struct capture *capture)
{
    return capture->input.position;
}
