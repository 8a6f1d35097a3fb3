#include <errno.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "daemon/store/directory.h"
#include "daemon/store/disk.h"
#include "tests/unit/scratch.h"

#define PATH "cache/store"
#define FILE_1 PATH "/0000000000000001.segment"
#define FILE_2 PATH "/0000000000000002.segment"
#define TAG PATH "/CACHEDIR.TAG"

static struct disk *disk;
static struct re_disk calls;
static struct error error;

static int set_up(void **state)
{
    disk = disk_new(PATH, -1);
    calls = disk_calls(disk);
    return scratch_enter(state);
}

static int tear_down(void **state)
{
    disk_free(disk);
    return scratch_leave(state);
}

static int put(uint64_t file, uint64_t offset, const char *text)
{
    return calls.write(disk, file, offset, (struct re_bytes){(const uint8_t *)text, strlen(text)});
}

/* NULL on failure. */
static const char *get(uint64_t file, uint64_t offset)
{
    static uint8_t bytes[64];
    size_t length = sizeof bytes - 1;

    if (calls.read(disk, file, offset, bytes, &length) != 0)
        return NULL;
    bytes[length] = '\0';
    return (const char *)bytes;
}

static void add_size(void *total, uint64_t file, uint64_t size)
{
    (void)file;
    *(uint64_t *)total += size;
}

static uint64_t listed_bytes(void)
{
    uint64_t total = 0;

    assert_int_equal(calls.list(disk, add_size, &total), 0);
    return total;
}

/* 0 if there is no such file. */
static mode_t mode_of(const char *path)
{
    struct stat status;

    return lstat(path, &status) == 0 ? status.st_mode : 0;
}

static void make_open_directory(void)
{
    assert_int_equal(mkdir("cache", 0755), 0);
    assert_int_equal(mkdir(PATH, 0755), 0);
    assert_int_equal(chmod(PATH, 0755), 0);
}

static void it_is_made_private_and_tagged(void **state)
{
    mode_t usual = umask(0);

    (void)state;
    assert_true(disk_open(disk, &error));
    assert_int_equal(put(1, 0, "one"), 0);
    umask(usual);
    assert_int_equal(mode_of(PATH), S_IFDIR | 0700);
    assert_int_equal(mode_of(FILE_1), S_IFREG | 0600);
    assert_int_equal(mode_of(TAG), S_IFREG | 0600);
}

static void more_files_than_descriptors_are_written_read_and_removed(void **state)
{
    const uint64_t count = 2 * (uint64_t)DISK_OPEN_FILES;

    (void)state;
    assert_true(disk_open(disk, &error));
    for (uint64_t file = 0; file < count; file++)
        assert_int_equal(put(UINT64_MAX - file, 0, "head"), 0);
    for (uint64_t file = 0; file < count; file++) {
        assert_string_equal(get(UINT64_MAX - file, 0), "head");
        assert_int_equal(put(UINT64_MAX - file, 4, "tail"), 0);
        assert_int_equal(calls.finish(disk, UINT64_MAX - file), 0);
    }
    for (int i = 0; i < DISK_IDLE_RESTS; i++)
        disk_rest(disk);
    assert_string_equal(get(UINT64_MAX, 2), "adtail");
    assert_string_equal(get(UINT64_MAX, 9), "");
    assert_int_equal(listed_bytes(), 8 * count);
    assert_int_equal(calls.remove(disk, UINT64_MAX), 0);
    assert_null(get(UINT64_MAX, 0));
    assert_int_equal(put(UINT64_MAX, 8, "late"), ENOENT);
    assert_int_equal(disk_busy_since(disk), 0);
}

static void files_of_others_are_never_touched(void **state)
{
    static const char *const others[] = {PATH "/notes", PATH "/1.segment",
                                         PATH "/000000000000000A.segment", FILE_1 ".old"};

    (void)state;
    assert_true(disk_open(disk, &error));
    for (size_t i = 0; i < COUNT(others); i++)
        scratch_write_text(others[i], "precious");
    assert_int_equal(put(1, 0, "one"), 0);
    assert_int_equal(listed_bytes(), 3);
    assert_int_equal(calls.remove(disk, 1), 0);
    assert_int_equal(disk_commit(disk), 0);
    assert_int_equal(mode_of(FILE_1), 0);
    for (size_t i = 0; i < COUNT(others); i++)
        assert_true(S_ISREG(mode_of(others[i])));
}

static void links_and_pipes_are_neither_followed_nor_waited_for(void **state)
{
    struct stat target;

    (void)state;
    assert_true(disk_open(disk, &error));
    scratch_write_text("target", "precious");
    assert_int_equal(symlink("../../target", FILE_1), 0);
    assert_int_equal(mkfifo(FILE_2, 0600), 0);
    assert_int_equal(listed_bytes(), 0);
    for (uint64_t file = 1; file <= 2; file++) {
        assert_null(get(file, 0));
        assert_int_not_equal(put(file, 8, "more"), 0);
        assert_int_equal(put(file, 0, "new"), 0);
    }
    assert_int_equal(listed_bytes(), 6);
    assert_int_equal(stat("target", &target), 0);
    assert_int_equal(target.st_size, strlen("precious"));
}

static void an_open_directory_is_closed_unless_it_serves_others(void **state)
{
    (void)state;
    make_open_directory();
    scratch_write_text(PATH "/notes", "precious");
    assert_false(disk_open(disk, &error));
    assert_contains(error.text, "open to other users");
    assert_int_equal(mode_of(PATH), S_IFDIR | 0755);
    assert_int_equal(unlink(PATH "/notes"), 0);
    assert_true(disk_open(disk, &error));
    assert_int_equal(mode_of(PATH), S_IFDIR | 0700);
}

static void files_of_others_get_no_tag_that_would_keep_them_out_of_backups(void **state)
{
    (void)state;
    make_open_directory();
    assert_int_equal(chmod(PATH, 0700), 0);
    scratch_write_text(PATH "/notes", "precious");
    assert_true(disk_open(disk, &error));
    assert_int_equal(mode_of(TAG), 0);
}

static void a_second_user_is_locked_out(void **state)
{
    int first = directory_open(PATH, &error);

    (void)state;
    assert_false(disk_open(disk, &error));
    assert_contains(error.text, "another daemon");
    close(first);
    assert_true(disk_open(disk, &error));
}

static void a_directory_that_was_replaced_is_let_go(void **state)
{
    (void)state;
    assert_true(disk_open(disk, &error));
    assert_int_equal(put(1, 0, "one"), 0);
    assert_true(disk_verify(disk));
    assert_int_equal(rename(PATH, "moved"), 0);
    assert_int_equal(mkdir(PATH, 0700), 0);
    assert_false(disk_verify(disk));
    assert_int_equal(calls.remove(disk, 1), 0);
    assert_int_not_equal(put(2, 0, "two"), 0);
    assert_true(S_ISREG(mode_of("moved/0000000000000001.segment")));
    assert_true(disk_open(disk, &error));
    assert_int_equal(listed_bytes(), 0);
}

#define disk_test(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

static void hand_over(const char *path)
{
    pid_t child = directory_hand_over(path, &(struct service_user){.uid = 1, .gid = 1});

    assert_int_equal(waitpid(child, NULL, 0), child);
}

static void a_hand_over_follows_only_links_that_are_roots_alone(void **state)
{
    struct stat status;

    (void)state;
    assert_int_equal(mkdir("target", 0700) | mkdir("shut", 0700) | mkdir("open", 0700), 0);
    assert_int_equal(chmod("open", 0777), 0);
    assert_int_equal(symlink("../target", "open/link") | symlink("../target", "shut/link"), 0);
    assert_int_equal(symlink("../open/link", "shut/detour") | symlink("loop", "shut/loop"), 0);
    hand_over("open/link/");
    hand_over("open/link/store");
    hand_over("shut/detour/store");
    hand_over("shut/loop");
    assert_int_equal(stat("target", &status), 0);
    assert_int_equal(status.st_uid, geteuid());
    assert_int_equal(mode_of("target/store"), 0);
    hand_over("shut/link/store/");
    assert_int_equal(mode_of("target/store"), geteuid() == 0 ? S_IFDIR | 0700 : 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        disk_test(it_is_made_private_and_tagged),
        disk_test(more_files_than_descriptors_are_written_read_and_removed),
        disk_test(files_of_others_are_never_touched),
        disk_test(links_and_pipes_are_neither_followed_nor_waited_for),
        disk_test(an_open_directory_is_closed_unless_it_serves_others),
        disk_test(files_of_others_get_no_tag_that_would_keep_them_out_of_backups),
        disk_test(a_second_user_is_locked_out),
        disk_test(a_directory_that_was_replaced_is_let_go),
        disk_test(a_hand_over_follows_only_links_that_are_roots_alone),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
