#include "libre/link/assembler.h"

#include "libre/base/util.h"

/* The slice's assembly, which takes the place of the oldest in its set if it is new. */
static struct re_assembly *find_assembly(struct re_assembler *assembler, uint64_t first,
                                         uint32_t total)
{
    struct re_assembly *set = assembler->sets[first % RE_ASSEMBLY_SETS];
    struct re_assembly *oldest = set;

    for (struct re_assembly *assembly = set; assembly < set + RE_ASSEMBLY_WAYS; assembly++) {
        if (assembly->first == first && assembly->total == total)
            return assembly;
        if (assembly->first < oldest->first)
            oldest = assembly;
    }
    *oldest = (struct re_assembly){first, re_ring_claim(&assembler->ring, total), total, 0};
    return oldest;
}

struct re_bytes re_assemble(struct re_assembler *assembler, struct re_reader *reader,
                            uint64_t datagram)
{
    uint64_t first = datagram - re_read_fixed(reader, 1);
    uint32_t total = (uint32_t)re_read_fixed(reader, 2);
    uint32_t offset = (uint32_t)re_read_fixed(reader, 2);
    struct re_assembly *assembly;
    struct re_bytes fragment;
    uint8_t *slice;

    if (offset >= total)
        re_read_fail(reader);
    if (reader->failed)
        return (struct re_bytes){0};
    fragment = re_read_bytes(reader, RE_MIN(reader->left, total - offset));
    /* Another slice may begin in the same datagram as one that is whole. */
    if (fragment.length == total)
        return fragment;

    assembly = find_assembly(assembler, first, total);
    slice = re_ring_at(&assembler->ring, assembly->place);
    if (slice == NULL)
        return (struct re_bytes){0};
    /* No datagram is opened twice, so counting is enough. A liar gets only its own old bytes. */
    memcpy(slice + offset, fragment.data, fragment.length);
    assembly->received += (uint32_t)fragment.length;
    if (assembly->received < total)
        return (struct re_bytes){0};

    re_ring_release(&assembler->ring, assembly->place, total);
    *assembly = (struct re_assembly){0};
    return (struct re_bytes){slice, total};
}
