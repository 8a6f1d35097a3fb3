#include "libre/store/shelves.h"

#include <stdlib.h>

#include "libre/base/util.h"

bool re_shelves_init(struct re_shelves *shelves, uint64_t table_size, uint64_t seed)
{
    re_list_init(&shelves->segments);
    return re_hook_table_init(&shelves->table, table_size, seed);
}

static void free_segment(struct re_segment *segment)
{
    free(segment->offsets);
    OPENSSL_cleanse(&segment->key, sizeof segment->key);
    free(segment);
}

void re_shelves_free(struct re_shelves *shelves)
{
    struct re_segment *next;

    for (struct re_segment *each = re_shelves_next(shelves, NULL); each != NULL; each = next) {
        next = re_shelves_next(shelves, each);
        free_segment(each);
    }
    for (size_t i = 0; i < RE_SHELVES; i++)
        free(shelves->shelves[i].segments);
    re_hook_table_free(&shelves->table);
}

struct re_segment *re_shelves_next(const struct re_shelves *shelves,
                                   const struct re_segment *segment)
{
    struct re_link *next = segment == NULL ? shelves->segments.next : segment->link.next;

    return next == &shelves->segments ? NULL : RE_CONTAINER(next, struct re_segment, link);
}

static struct re_amount *holding_of(struct re_shelves *shelves, const struct re_segment *segment)
{
    return &shelves->owners[segment->shelf / 2].held;
}

struct re_segment *re_shelves_add(struct re_shelves *shelves, uint64_t file)
{
    struct re_segment *segment = malloc(sizeof *segment);

    if (segment == NULL)
        return NULL;
    *segment = (struct re_segment){.file = file, .shelf = RE_NO_SHELF};
    re_list_append(&shelves->segments, &segment->link);
    shelves->count++;
    return segment;
}

void re_shelves_charge(struct re_shelves *shelves, struct re_segment *segment, uint64_t charge)
{
    shelves->held.charge += charge - segment->charge;
    if (segment->shelf != RE_NO_SHELF)
        holding_of(shelves, segment)->charge += charge - segment->charge;
    segment->charge = charge;
}

bool re_shelves_place(struct re_shelves *shelves, struct re_segment *segment, uint32_t shelf)
{
    struct re_shelf *row = &shelves->shelves[shelf];

    if (row->count == row->room) {
        uint32_t room = 2 * row->room + 1;
        struct re_segment **grown = realloc(row->segments, room * sizeof(struct re_segment *));

        if (grown == NULL)
            return false;
        row->segments = grown;
        row->room = room;
    }
    row->segments[row->count++] = segment;
    segment->shelf = shelf;
    segment->first = row->next;
    holding_of(shelves, segment)->charge += segment->charge;
    return true;
}

bool re_segment_resize(struct re_segment *segment, uint32_t pages)
{
    uint32_t *offsets = realloc(segment->offsets, RE_MAX(pages, 1) * sizeof *offsets);

    if (offsets != NULL)
        segment->offsets = offsets;
    return offsets != NULL;
}

re_address re_shelves_enter(struct re_shelves *shelves, struct re_segment *segment,
                            const struct re_entry *entry)
{
    const struct re_page_head *head = &entry->head;
    re_address address = re_address_at(segment->shelf, shelves->shelves[segment->shelf].next++);

    segment->offsets[segment->count++] = entry->offset;
    segment->sound++;
    segment->plain_bytes += head->plain_length;
    segment->records_end = entry->offset + re_record_size(head);
    shelves->held.pages++;
    holding_of(shelves, segment)->pages++;

    re_hook_table_add(&shelves->table, re_digest_hook(head->digest), 0, address);
    for (unsigned i = 0; i < head->hook_count; i++)
        re_hook_table_add(&shelves->table, head->hooks[i], i + 1, address);
    return address;
}

void re_shelves_prefetch(const struct re_shelves *shelves, uint32_t shelf,
                         const struct re_page_head *head)
{
    re_hook_table_prefetch(&shelves->table, shelf / 2, re_digest_hook(head->digest));
    for (size_t i = 0; i < head->hook_count; i++)
        re_hook_table_prefetch(&shelves->table, shelf / 2, head->hooks[i]);
}

/* Its length is lost with it, so it counts as one of the segment's average. */
void re_segment_lose_page(struct re_segment *segment, uint32_t index)
{
    segment->offsets[index] |= RE_OFFSET_DAMAGED;
    segment->plain_bytes -= segment->plain_bytes / segment->sound--;
}

/* How many of a shelf's segments begin at or before an ordinal. */
static uint32_t count_up_to(const struct re_shelf *row, uint64_t ordinal)
{
    uint32_t low = 0;
    uint32_t high = row->count;

    while (low < high) {
        uint32_t middle = low + (high - low) / 2;

        if (row->segments[middle]->first <= ordinal)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void re_shelves_withdraw(struct re_shelves *shelves, struct re_segment *segment)
{
    struct re_shelf *row;
    uint32_t after;

    if (segment->shelf == RE_NO_SHELF)
        return;
    row = &shelves->shelves[segment->shelf];
    after = count_up_to(row, segment->first);
    memmove(row->segments + after - 1, row->segments + after,
            (row->count - after) * sizeof(struct re_segment *));
    row->count--;

    holding_of(shelves, segment)->charge -= segment->charge;
    holding_of(shelves, segment)->pages -= segment->count;
    shelves->held.pages -= segment->count;
    shelves->unswept = shelves->table.buckets;
    segment->shelf = RE_NO_SHELF;
    segment->count = segment->sound = segment->plain_bytes = 0;
}

void re_shelves_remove(struct re_shelves *shelves, struct re_segment *segment)
{
    re_shelves_withdraw(shelves, segment);
    re_shelves_charge(shelves, segment, 0);
    re_list_remove(&segment->link);
    shelves->count--;
    free_segment(segment);
}

struct re_segment *re_shelves_overlapped(const struct re_shelves *shelves, uint32_t shelf,
                                         uint32_t pages)
{
    const struct re_shelf *row = &shelves->shelves[shelf];

    if (row->count == 0 || row->next + pages - row->segments[0]->first <= RE_ORDINAL_MASK)
        return NULL;
    return row->segments[0];
}

struct re_segment *re_shelves_locate(const struct re_shelves *shelves, re_address address,
                                     uint32_t *index)
{
    const struct re_shelf *row;
    struct re_segment *segment;
    uint64_t ordinal;
    uint32_t before;

    if (address >> RE_ADDRESS_BITS != 0)
        return NULL;
    row = &shelves->shelves[re_shelf_of(address)];
    ordinal = row->next - ((row->next - address) & RE_ORDINAL_MASK);
    before = count_up_to(row, ordinal);
    if (before == 0)
        return NULL;
    segment = row->segments[before - 1];
    if (ordinal - segment->first >= segment->count)
        return NULL;
    *index = (uint32_t)(ordinal - segment->first);
    if (segment->sound < segment->count && segment->offsets[*index] & RE_OFFSET_DAMAGED)
        return NULL;
    return segment;
}

static bool is_gone(void *shelves, re_address address)
{
    uint32_t index;

    return re_shelves_locate(shelves, address, &index) == NULL;
}

bool re_shelves_find(const struct re_shelves *shelves, uint32_t owner, uint64_t hook,
                     re_address *address)
{
    uint32_t index;

    return re_hook_table_find(&shelves->table, owner, hook, address) &&
           re_shelves_locate(shelves, *address, &index) != NULL;
}

void re_shelves_sweep(struct re_shelves *shelves, uint32_t buckets)
{
    buckets = RE_MIN(buckets, shelves->unswept);
    shelves->unswept -= buckets;
    re_hook_table_sweep(&shelves->table, buckets, is_gone, shelves);
}
