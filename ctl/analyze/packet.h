/* One packet of a capture, as it was recorded. */
#ifndef CTL_ANALYZE_PACKET_H
#define CTL_ANALYZE_PACKET_H

#include <stdint.h>

enum {
    PACKET_MAX = 1024 * 1024, /* twice the largest frame of BIG TCP */
    NANOSECONDS_PER_SECOND = 1000000000,
    NANOSECONDS_PER_MILLISECOND = 1000000,
    NANOSECONDS_PER_MICROSECOND = 1000,
};

/* The LINKTYPE_ numbers of tcpdump.org. */
enum {
    LINK_NULL = 0,
    LINK_ETHERNET = 1,
    LINK_RAW_OF_LINUX = 12, /* what libpcap calls LINK_RAW on Linux; old files have it too */
    LINK_RAW_OF_OPENBSD = 14,
    LINK_RAW = 101,
    LINK_LOOP = 108,
    LINK_SLL = 113,
    LINK_IPV4 = 228,
    LINK_IPV6 = 229,
    LINK_SLL2 = 276,
};

struct packet {
    const uint8_t *bytes;
    uint32_t length;          /* at most PACKET_MAX */
    uint32_t original_length; /* before the snap length cut it; a file may claim anything */
    uint32_t invented;        /* how much of `length` is headers that --files made up */
    uint16_t link_type;
    uint64_t time_ns; /* not always in order */
};

/* Where a source puts its packets. */
struct packet_sink {
    void (*take)(void *context, const struct packet *packet);
    void *context;
};

#endif
