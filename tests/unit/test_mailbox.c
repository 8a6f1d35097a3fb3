#include <pthread.h>
#include <sched.h>
#include <setjmp.h>
#include <stdalign.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "daemon/data/mailbox.h"

enum {
    SIZE = 1 << 16,
    LETTER_MAX = 1000,
    LETTERS = 20000,
};

static size_t length_of(size_t number)
{
    return number * 37 % LETTER_MAX;
}

static bool post(struct mailbox *mailbox, size_t number)
{
    void *letter = mailbox_claim(mailbox, length_of(number));

    if (letter == NULL)
        return false;
    memset(letter, (uint8_t)number, length_of(number));
    mailbox_post(mailbox);
    return true;
}

static bool take(struct mailbox *mailbox, size_t number)
{
    const void *letter = mailbox_peek(mailbox);
    uint8_t expected[LETTER_MAX];

    if (letter == NULL)
        return false;
    assert_int_equal((uintptr_t)letter % alignof(max_align_t), 0);
    assert_memory_equal(letter, memset(expected, (uint8_t)number, LETTER_MAX), length_of(number));
    mailbox_discard(mailbox);
    return true;
}

static void a_letter_shows_from_posting_to_discarding(void **state)
{
    struct mailbox *mailbox = mailbox_new(SIZE);
    void *letter = mailbox_claim(mailbox, 1);

    (void)state;
    assert_null(mailbox_peek(mailbox));
    mailbox_post(mailbox);
    assert_ptr_equal(mailbox_peek(mailbox), letter);
    assert_ptr_equal(mailbox_peek(mailbox), letter);
    mailbox_discard(mailbox);
    assert_null(mailbox_peek(mailbox));
    assert_null(mailbox_claim(mailbox, SIZE));
    mailbox_free(mailbox);
}

static void a_full_mailbox_refuses_and_overwrites_nothing(void **state)
{
    struct mailbox *mailbox = mailbox_new(SIZE);
    size_t posted = 0;

    (void)state;
    for (size_t taken = 0; taken < LETTERS; taken++) {
        while (post(mailbox, posted))
            posted++;
        assert_in_range(posted - taken, SIZE / LETTER_MAX, SIZE / alignof(max_align_t));
        assert_true(take(mailbox, taken));
    }
    mailbox_free(mailbox);
}

static void *post_all(void *mailbox)
{
    for (size_t number = 0; number < LETTERS; number++)
        while (!post(mailbox, number))
            sched_yield();
    return NULL;
}

static void letters_cross_threads_in_order(void **state)
{
    struct mailbox *mailbox = mailbox_new(SIZE);
    pthread_t writer;

    (void)state;
    assert_int_equal(pthread_create(&writer, NULL, post_all, mailbox), 0);
    for (size_t number = 0; number < LETTERS; number++)
        while (!take(mailbox, number))
            sched_yield();
    pthread_join(writer, NULL);
    assert_null(mailbox_peek(mailbox));
    mailbox_free(mailbox);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_letter_shows_from_posting_to_discarding),
        cmocka_unit_test(a_full_mailbox_refuses_and_overwrites_nothing),
        cmocka_unit_test(letters_cross_threads_in_order),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
