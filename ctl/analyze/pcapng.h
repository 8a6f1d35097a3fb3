/* The blocks of a pcapng file. */
#ifndef CTL_ANALYZE_PCAPNG_H
#define CTL_ANALYZE_PCAPNG_H

#include "ctl/analyze/input.h"
#include "ctl/analyze/packet.h"

enum {
    PCAPNG_MAGIC = 0x0a0d0d0a, /* the type of a section header, in either byte order */
    PCAPNG_INTERFACES_MAX = 65536,
};

struct pcapng_interface {
    uint32_t snap_length; /* 0 for none */
    uint16_t link_type;
    uint8_t resolution; /* the if_tsresol option */
};

struct pcapng {
    struct input *input;
    uint8_t *buffer;
    uint32_t block_length;
    uint32_t left;    /* of the body of the block being read */
    uint64_t time_ns; /* of the last packet, since simple packet blocks have none */
    size_t interface_count;
    struct pcapng_interface interfaces[PCAPNG_INTERFACES_MAX];
};

/*
 * Starts on an input whose magic number has been read. `buffer` holds PACKET_MAX bytes. Both
 * functions leave the cause of any failure in the input's problem.
 */
void pcapng_begin(struct pcapng *reader, struct input *input, uint8_t *buffer);
bool pcapng_next(struct pcapng *reader, struct packet *packet);

#endif
