#include "tests/sim/forgery.h"

#include "tests/sim/require.h"

static struct re_writer begin_notice(void)
{
    static uint8_t bytes[RE_NOTICE_MAX];

    return re_writer(bytes, sizeof bytes);
}

static void send_notice(struct link *link, enum re_record type, const struct re_writer *notice)
{
    re_packer_add_notice(&link->sender->packer, type, re_written(notice));
}

void forge_keep(struct link *link, struct re_holding stretch)
{
    struct re_writer notice = begin_notice();

    re_keep_write(&notice, &stretch);
    send_notice(link, RE_RECORD_KEEP, &notice);
}

void forge_recall(struct link *link, struct re_recall recall)
{
    struct re_writer notice = begin_notice();

    re_recall_write(&notice, &recall);
    send_notice(link, RE_RECORD_RECALL, &notice);
}

void forge_answer(struct link *link, const struct re_answer *answer)
{
    struct re_writer notice = begin_notice();

    re_answer_write(&notice, answer);
    send_notice(link, RE_RECORD_ANSWER, &notice);
}

/* It takes the number of the last true slice, so that reports on it make sense to the sender. */
void forge_slice(struct link *link, struct re_slice_head head, struct re_bytes literals)
{
    struct re_sender *sender = link->sender;
    uint8_t bytes[RE_SLICE_HEAD_MAX];
    struct re_writer writer = re_writer(bytes, sizeof bytes);

    head.coded = true;
    head.number = sender->flights.next - (sender->flights.next > 0);
    re_slice_write_head(&writer, &head);
    re_packer_finish(&sender->packer);
    re_packer_add_slice(&sender->packer, (struct re_bytes[]){re_written(&writer), literals}, 2,
                        true);
}

void forge_run(struct link *link, uint64_t generation, struct re_run run, struct re_bytes guess)
{
    static struct re_plan plan;
    struct re_writer instructions = begin_notice();
    struct re_slice_head head = {
        .extent.generation = generation,
        .checksum = re_kernels_best()->checksum(guess.data, guess.length),
    };

    run.length = (uint32_t)guess.length;
    plan.runs[0] = run;
    plan.run_count = 1;
    require(re_slice_write_instructions(&instructions, &plan, guess.data), "there is memory");
    head.instructions_length = instructions.length;
    forge_slice(link, head, re_written(&instructions));
}
