#include "libre/pace/witness.h"

#include "libre/base/util.h"

enum {
    COMPLETE_RANGES = RE_RECEIPT_RANGES - RE_WITNESS_LATE,
    /* A receipt repeats what those before it said, since they may be lost. */
    REACH_MIN = 256,
    REACH_MAX = RE_RECEIPT_DATAGRAMS / 2,
    LATE_REPEATS = 4,
    LATE_LENGTH_MAX = REACH_MAX / RE_WITNESS_LATE,
};

static uint64_t session_start(uint64_t number)
{
    return number >> 32 << 32;
}

static void open_gap(struct re_witness *witness, struct re_gap gap)
{
    witness->gap_count += witness->gap_count < RE_WITNESS_GAPS;
    witness->gaps[(witness->first_gap + witness->gap_count - 1) % RE_WITNESS_GAPS] = gap;
}

static void drop_late(struct re_witness *witness, size_t place)
{
    witness->late_count--;
    memmove(&witness->late[place], &witness->late[place + 1],
            (witness->late_count - place) * sizeof *witness->late);
}

static void note_late(struct re_witness *witness, uint64_t number)
{
    size_t place = 0;

    for (size_t i = 0; i < witness->late_count; i++) {
        struct re_late *late = &witness->late[i];

        if (late->range.end == number && number - late->range.begin < LATE_LENGTH_MAX) {
            *late = (struct re_late){{late->range.begin, number + 1}, LATE_REPEATS};
            return;
        }
        if (late->repeats <= witness->late[place].repeats)
            place = i;
    }
    if (witness->late_count == RE_WITNESS_LATE)
        drop_late(witness, place);
    for (place = witness->late_count++; place > 0 && witness->late[place - 1].range.begin < number;
         place--)
        witness->late[place] = witness->late[place - 1];
    witness->late[place] = (struct re_late){{number, number + 1}, LATE_REPEATS};
}

bool re_witness_note(struct re_witness *witness, struct re_sighting sighting, re_time patience,
                     re_time now)
{
    uint64_t number = sighting.number;
    uint64_t next = witness->seen.next;

    if (number < re_seen_oldest(&witness->seen) || (next > 0 && number < session_start(next - 1)))
        return false;
    if (next <= session_start(number)) {
        next = witness->awaited = witness->listed[0] = witness->listed[1] = session_start(number);
        witness->gap_count = witness->late_count = 0;
        witness->marks = 0;
    }
    if (number > next)
        open_gap(witness, (struct re_gap){number, now + patience});
    if (number >= next)
        witness->arrived = now;
    else
        note_late(witness, number);
    re_seen_add(&witness->seen, number);
    witness->tags[number % RE_REPLAY_WINDOW] = sighting.tag;
    witness->marks = (uint8_t)(witness->marks + sighting.marked);
    return number != next;
}

bool re_witness_is_full(const struct re_witness *witness)
{
    size_t unlisted = 0;

    for (size_t i = 0; i < witness->late_count; i++)
        unlisted += witness->late[i].repeats == LATE_REPEATS;
    return unlisted == RE_WITNESS_LATE || witness->seen.next - witness->listed[0] >= REACH_MIN;
}

static void list(const struct re_witness *witness, struct re_receipt *receipt,
                 struct re_range range)
{
    uint64_t start = session_start(range.begin);

    for (uint64_t number = range.begin; number < range.end; number++)
        receipt->proof = (uint16_t)(receipt->proof + witness->tags[number % RE_REPLAY_WINDOW]);
    receipt->ranges[receipt->count++] = (struct re_range){range.begin - start, range.end - start};
}

/* Returns the lowest number that it has listed. */
static uint64_t list_newest(const struct re_witness *witness, struct re_receipt *receipt)
{
    const struct re_seen *seen = &witness->seen;
    uint64_t reach = RE_MIN(seen->next - witness->listed[1] + REACH_MIN, REACH_MAX);
    uint64_t lowest = RE_MAX(seen->next - RE_MIN(seen->next, reach), session_start(seen->next - 1));
    uint64_t begin = seen->next;

    for (uint64_t end = begin; end > lowest && receipt->count < COMPLETE_RANGES;) {
        begin = re_seen_find_back(seen, end, lowest, false);
        list(witness, receipt, (struct re_range){begin, end});
        end = re_seen_find_back(seen, begin, lowest, true);
    }
    return begin;
}

void re_witness_testify(struct re_witness *witness, struct re_receipt *receipt)
{
    uint64_t lowest;

    *receipt = (struct re_receipt){.arrived = (uint32_t)witness->arrived, .marks = witness->marks};
    lowest = list_newest(witness, receipt);
    receipt->complete = receipt->count;
    witness->listed[1] = witness->listed[0];
    witness->listed[0] = witness->seen.next;
    for (size_t i = 0; i < witness->late_count;) {
        struct re_late *late = &witness->late[i];

        if (late->range.begin < lowest && late->range.begin >= re_seen_oldest(&witness->seen))
            list(witness, receipt,
                 (struct re_range){late->range.begin, RE_MIN(late->range.end, lowest)});
        if (--late->repeats == 0)
            drop_late(witness, i);
        else
            i++;
    }
}

void re_witness_give_up(struct re_witness *witness, uint64_t number)
{
    witness->awaited = RE_MAX(witness->awaited, RE_MIN(number, witness->seen.next));
}

uint64_t re_witness_awaited(struct re_witness *witness, re_time now)
{
    for (; witness->gap_count > 0; witness->gap_count--) {
        const struct re_gap *gap = &witness->gaps[witness->first_gap];

        witness->awaited = re_seen_find(&witness->seen, witness->awaited, false);
        if (witness->awaited < gap->end && now < gap->due)
            return witness->awaited;
        witness->awaited = RE_MAX(witness->awaited, gap->end);
        witness->first_gap = (witness->first_gap + 1) % RE_WITNESS_GAPS;
    }
    return witness->awaited = witness->seen.next;
}
