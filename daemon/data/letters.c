#include "daemon/data/letters.h"

#include <sched.h>

#include "daemon/system/clock.h"

enum {
    MAIL_BYTES_MAX = 256 * 1024, /* in one turn, from one worker */
};

#define INSISTENCE (20 * RE_MILLISECOND) /* in one turn */

/* As it lies in a mailbox, followed by the note and the enclosure. */
struct posted {
    alignas(max_align_t) struct letter letter;
    uint16_t slot;
    uint32_t era;
};

bool letters_send(struct worker *from, struct worker *to, struct link *link, struct letter letter)
{
    struct mailbox *mailbox = to->mailboxes[from->number];
    size_t size = letter.note_size + letter.enclosure.length;
    struct re_writer writer;
    struct posted *posted;

    if (to == from) {
        letter.read(link, letter.note, letter.enclosure);
        return true;
    }
    posted = mailbox_claim(mailbox, sizeof *posted + size);
    if (posted == NULL)
        return false;
    writer = re_writer((uint8_t *)(posted + 1), size);
    re_write_bytes(&writer, letter.note, letter.note_size);
    re_write_bytes(&writer, letter.enclosure.data, letter.enclosure.length);
    letter.note = writer.data;
    letter.enclosure.data = writer.data + letter.note_size;
    *posted = (struct posted){letter, link->slot, link->era};
    mailbox_post(mailbox);
    from->has_posted[to->number] = true;
    return true;
}

bool letters_insist(struct worker *from, struct worker *to, struct link *link, struct letter letter)
{
    while (!letters_send(from, to, link, letter)) {
        if (clock_now() > from->now + INSISTENCE)
            return false;
        uv_async_send(&to->bell);
        sched_yield();
    }
    return true;
}

/* Returns true if more is waiting. */
static bool empty_mailbox(const struct plane *plane, struct mailbox *mailbox)
{
    size_t bytes = 0;

    for (const struct posted *posted; (posted = mailbox_peek(mailbox)) != NULL;) {
        const struct letter *letter = &posted->letter;
        struct link *link = plane->by_slot[posted->slot];

        if (bytes >= MAIL_BYTES_MAX)
            return true;
        bytes += sizeof *posted + letter->note_size + letter->enclosure.length;
        if (link != NULL && link->era == posted->era)
            letter->read(link, letter->note, letter->enclosure);
        mailbox_discard(mailbox);
    }
    return false;
}

bool letters_read(struct worker *worker)
{
    bool more = false;

    for (size_t i = 0; i < worker->plane->worker_count; i++)
        if (i != worker->number)
            more |= empty_mailbox(worker->plane, worker->mailboxes[i]);
    return more;
}

void letters_ring(struct worker *worker)
{
    for (size_t i = 0; i < worker->plane->worker_count; i++) {
        if (worker->has_posted[i])
            uv_async_send(&worker->plane->workers[i]->bell);
        worker->has_posted[i] = false;
    }
}
