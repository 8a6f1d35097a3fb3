#include <pthread.h>
#include <sched.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "daemon/store/desk.h"

enum {
    LENGTH_MAX = 1000,
    LIMIT = 1 << 16,
    WRITERS = 3,
    ERRANDS = 3000, /* of each writer */
};

static struct tray tray;

static size_t length_of(uint64_t serial)
{
    return (size_t)(serial * 37 % LENGTH_MAX);
}

static bool put(uint16_t writer, uint64_t serial)
{
    uint8_t bytes[LENGTH_MAX];
    struct re_errand errand = {.recall.serial = serial, .bytes = {bytes, length_of(serial)}};

    memset(bytes, (uint8_t)serial, sizeof bytes);
    return tray_put(&tray, LIMIT, (struct label){.slot = writer}, &errand);
}

/* `serials` has the next that is expected of each writer. */
static bool take(uint64_t *serials)
{
    struct parcel *parcel = tray_take(&tray);
    uint8_t expected[LENGTH_MAX];
    uint64_t serial;

    if (parcel == NULL)
        return false;
    serial = serials[parcel->label.slot]++;
    assert_int_equal(parcel->errand.recall.serial, serial);
    assert_int_equal(parcel->errand.bytes.length, length_of(serial));
    assert_memory_equal(parcel->errand.bytes.data, memset(expected, (uint8_t)serial, LENGTH_MAX),
                        length_of(serial));
    free(parcel);
    return true;
}

static void a_full_tray_refuses_until_errands_are_taken(void **state)
{
    uint64_t count = 0;
    uint64_t taken = 0;

    (void)state;
    while (put(0, count))
        count++;
    assert_in_range(tray.held, LIMIT - LENGTH_MAX - sizeof(struct parcel), LIMIT);
    assert_false(take(&taken));
    assert_false(tray_is_empty(&tray));
    tray_collect(&tray);
    while (taken < count / 2)
        assert_true(take(&taken));
    assert_true(put(0, count));
    tray_collect(&tray);
    while (taken < count)
        assert_true(take(&taken));
    tray_clear(&tray);
    assert_true(tray_is_empty(&tray));
    assert_int_equal(tray.held, 0);
}

static void *put_all(void *writer)
{
    for (uint64_t serial = 0; serial < ERRANDS; serial++)
        while (!put(*(const uint16_t *)writer, serial))
            sched_yield();
    return NULL;
}

static void errands_of_each_thread_arrive_in_order(void **state)
{
    uint16_t writers[WRITERS] = {0, 1, 2};
    uint64_t serials[WRITERS] = {0};
    pthread_t threads[WRITERS];

    (void)state;
    for (size_t i = 0; i < WRITERS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, put_all, &writers[i]), 0);
    for (int left = WRITERS * ERRANDS; left > 0; sched_yield())
        for (tray_collect(&tray); take(serials);)
            left--;
    for (size_t i = 0; i < WRITERS; i++)
        pthread_join(threads[i], NULL);
    assert_true(tray_is_empty(&tray));
}

static size_t fill(struct desk *desk, uint16_t owner, const struct re_errand *errand)
{
    size_t count = 0;

    while (desk_put(desk, (struct label){.owner = owner}, errand))
        count++;
    return count;
}

static void neither_keeps_nor_one_owner_crowd_out_requests(void **state)
{
    static const uint8_t page[RE_PAGE_SIZE];
    static struct desk desk;
    const struct re_errand keep = {.keeps = true, .bytes = {page, sizeof page}};
    const struct re_errand request = {0};
    struct registry *registry = registry_new();

    (void)state;
    desk.registry = registry;
    assert_int_equal(fill(&desk, 1, &keep), DESK_KEEP_BYTES / RE_PAGE_SIZE - 1);
    assert_int_equal(fill(&desk, 1, &request), DESK_OWNER_REQUESTS);
    assert_int_equal(fill(&desk, 2, &request), DESK_OWNER_REQUESTS);
    desk_drop_requests(&desk);
    assert_int_equal(fill(&desk, 1, &request), DESK_OWNER_REQUESTS);
    desk_clear(&desk);
    registry_free(registry);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_full_tray_refuses_until_errands_are_taken),
        cmocka_unit_test(errands_of_each_thread_arrive_in_order),
        cmocka_unit_test(neither_keeps_nor_one_owner_crowd_out_requests),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
