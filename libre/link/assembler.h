/* Puts together the slices that span datagrams, in whatever order those come. */
#ifndef LIBRE_LINK_ASSEMBLER_H
#define LIBRE_LINK_ASSEMBLER_H

#include "libre/base/protocol.h"
#include "libre/base/ring.h"
#include "libre/base/wire.h"

enum {
    RE_ASSEMBLY_WAYS = 4, /* so that the slices of two sessions can be under way together */
    RE_ASSEMBLY_SETS = RE_ASSEMBLY_SLICES / RE_ASSEMBLY_WAYS,
};

struct re_assembly {
    uint64_t first; /* the number of the datagram in which the slice begins */
    uint64_t place;
    uint32_t total;
    uint32_t received;
};

/* Begin with zeros and a ring of RE_ASSEMBLY_BYTES. A slice that stays incomplete is overwritten.
 */
struct re_assembler {
    struct re_ring ring;
    struct re_assembly sets[RE_ASSEMBLY_SETS][RE_ASSEMBLY_WAYS];
};

/*
 * Reads a fragment, from after its type, in the datagram with this number. Returns the slice if
 * that completes it, valid until the next call, and else nothing.
 */
struct re_bytes re_assemble(struct re_assembler *assembler, struct re_reader *reader,
                            uint64_t datagram);

#endif
