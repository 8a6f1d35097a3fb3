/* Which files `include` reads, which it refuses, and the limits on them all. */
#include "tests/unit/roster.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define ALL HEAD "include = d/*.conf\n"

enum {
    NOBODY = 65534,
};

static int enter(void **state)
{
    return scratch_enter(state) || mkdir("d", 0755);
}

#define folder_test(test) cmocka_unit_test_setup_teardown(test, enter, scratch_leave)

static void files_follow_the_main_one_in_sorted_order(void **state)
{
    (void)state;
    scratch_write_text("d/b.conf", PEER(b, 1));
    scratch_write_text("d/a.conf", PEER(a, 2) PEER(aa, 3));
    scratch_write_text("d/Z.conf", PEER(z, 4));
    scratch_write_text("d/empty.conf", "");
    scratch_write_text("d/.a.conf", "half a copy");
    scratch_write_text("d/a.conf~", "a backup");
    scratch_write_text("my peers", PEER(mine, 5));
    assert_int_equal(mkdir("d/old.conf", 0755), 0);
    assert_loaded(load(ALL PEER(main, 6)), "main z a aa b ", NULL);
    assert_loaded(load(HEAD "include = d/b.conf, my peers ,d/[a]*f"), "b mine a aa ", NULL);
    assert_loaded(load(HEAD "include = 'my peers', \"d/?.conf\""), "mine z a aa b ", NULL);
    assert_loaded(load(PEER(main, 6) HEAD "include = none\ninclude = d/b.conf"), "main b ", NULL);
}

static void a_file_is_read_once(void **state)
{
    (void)state;
    scratch_write_text("d/a.conf", PEER(a, 1));
    assert_int_equal(symlink("a.conf", "d/b.conf"), 0);
    assert_int_equal(link("d/a.conf", "d/c.conf"), 0);
    assert_loaded(load(ALL "include = d/../d/a.conf, *.conf, x.conf"), "a ", NULL);
}

static void paths_start_from_the_main_files_directory(void **state)
{
    struct error error;
    char *folder = getcwd(NULL, 0);
    char text[CONFIG_PATH_SIZE];

    (void)state;
    assert_int_equal(mkdir("d/[*]", 0755), 0);
    scratch_write_text("d/[*]/a.conf", PEER(a, 1));
    scratch_write_text("d/b.conf", PEER(b, 2));
    snprintf(text, sizeof text, HEAD "include = a.conf, *.conf, %s/d/b*", folder);
    assert_loaded(config_parse(text, "d/[*]/x.conf", &(struct public_key){{1}}, &error), "a b ",
                  NULL);
    free(folder);
}

static void a_pattern_may_match_nothing(void **state)
{
    (void)state;
    assert_loaded(load(ALL), "", NULL);
    assert_loaded(load(HEAD "include = e/*"), "", "x.conf:3: include finds no peers, since there");
    assert_loaded(load(HEAD "include = d/*; e/*"), "", "x.conf:3: include ignores 'e/*'");
    assert_loaded(load(HEAD "include = d/* # copied from hub.conf"), "", NULL);
}

static void what_is_no_plain_file_is_refused(void **state)
{
    (void)state;
    assert_refused(HEAD "include = d/a.conf", "x.conf:3: cannot include d/a.conf: No such file");
    assert_refused(HEAD "include = d", "cannot include d: it is a directory; add /*.conf");
    assert_refused(HEAD "include = x.conf/*", "cannot include x.conf: Not a directory");
    assert_refused(HEAD "include = /dev/null", "/dev/null: it is not a regular file");
    assert_int_equal(mkfifo("d/pipe.conf", 0644), 0);
    assert_refused(ALL, "x.conf:3: cannot include d/pipe.conf: it is not a regular file");
    assert_int_equal(symlink("gone", "d/link.conf"), 0);
    assert_refused(ALL, "cannot include d/link.conf: No such file");
}

static void what_the_daemon_cannot_read_is_explained(void **state)
{
    static const struct {
        const char *path;
        mode_t mode;
    } cases[] = {{"d/a.conf", 0}, {"d", 0444}, {"d", 0111}};
    uid_t user = geteuid();
    struct error error;

    (void)state;
    scratch_write_text("d/a.conf", PEER(a, 1));
    assert_int_equal(chmod(".", 0755), 0);
    for (size_t i = 0; i < COUNT(cases); i++) {
        if (user == 0 && seteuid(NOBODY) != 0)
            skip();
        assert_int_equal(seteuid(user) | chmod(cases[i].path, cases[i].mode), 0);
        assert_int_equal(seteuid(user == 0 ? NOBODY : user), 0);

        struct config *config = config_parse(ALL, "x.conf", NULL, &error);

        assert_int_equal(seteuid(user) | chmod(cases[i].path, 0755), 0);
        assert_null(config);
        assert_contains(error.text, "x.conf:3: cannot include d");
        assert_contains(error.text, "chmod a+rX");
    }
}

static void faults_name_the_included_file(void **state)
{
    static const char *const cases[][2] = {
        {PEER(b, 2) "endpont = a", "d/b.conf:3: unknown key 'endpont'; did you mean"},
        {"\n[interface]", "d/b.conf:2: [interface] cannot stand here, since a file that is"},
        {PEER(b, 2) "include = d/a.conf", "d/b.conf:3: include belongs under [interface]"},
        {"endpoint = a", "d/b.conf:1: expected [peer NAME] before this line"},
        {"\n[peer b]\n\n", "d/b.conf:2: peer b has no public-key"},
        {PEER(b, 2) "via = c", "d/b.conf:3: via = c: there is no such peer"},
        {PEER(b, 2) PEER(b, 3), "d/b.conf:3: peer b is already on line 1"},
        {"\n" PEER(A, 2), "d/b.conf:2: peer a is already in d/a.conf:1"},
        {PEER(b, 1), "d/b.conf:2: public-key " KEY(1) " is already in d/a.conf:2"},
        {PEER(b, 9), "d/b.conf:2: public-key " KEY(9) " is already in x.conf:5"},
        {PEER(main, 9), "d/b.conf:1: peer main is already in x.conf:4; remove that section, or"},
        {PEER(b, 2) "\nallowed-ips = 10.0.0.0/8\n\n" PEER(c, 3),
         "d/b.conf:4: allowed-ips 10.0.0.0/8 is already in d/a.conf:3"},
        {"\xff\xfe\n", "d/b.conf:1: this is not text in UTF-8"},
    };

    (void)state;
    scratch_write_text("d/a.conf", PEER(a, 1) "allowed-ips = 10.0.0.0/8");
    for (size_t i = 0; i < COUNT(cases); i++) {
        scratch_write_text("d/b.conf", cases[i][0]);
        assert_refused(ALL PEER(main, 9), cases[i][1]);
    }
}

static void a_files_name_stays_text(void **state)
{
    static const char name[] = "d/%s\033[2J\xff\n[peer b]\r.conf";
    FILE *out;

    (void)state;
    scratch_write_text(name, "[peer");
    assert_refused(ALL, "d/%s?[2J??[peer b]?.conf:1: ");
    scratch_write_text(name, PEER(a, 1));

    struct config *config = load(ALL);

    config_print_sources(config, out = scratch_capture());
    assert_string_equal(scratch_captured(out), "# Expanded below: include = d/*.conf\n"
                                               "# Read: d/%s?[2J??[peer b]?.conf\n");
    config_free(config);
}

static void write_blank_lines(const char *path, size_t size)
{
    char *bytes = memset(test_malloc(size), '\n', size);

    scratch_write(path, bytes, size);
    test_free(bytes);
}

static void the_limit_on_bytes_covers_all_files(void **state)
{
    size_t rest = CONFIG_FILE_MAX / 2 - strlen(ALL);

    (void)state;
    write_blank_lines("d/a.conf", CONFIG_FILE_MAX / 2);
    write_blank_lines("d/b.conf", rest);
    config_free(load(ALL));
    write_blank_lines("d/b.conf", rest + 1);
    assert_refused(ALL, "x.conf:3: with d/b.conf, the files together are larger than the limit");
}

static void the_limits_on_files_and_peers_cover_all_files(void **state)
{
    (void)state;
    scratch_write_text("d/0000.conf", PEER(me, 0));
    for (unsigned i = 1; i < CONFIG_INCLUDED_MAX; i++) {
        char key[KEY_TEXT_SIZE];
        char path[32];
        char text[128];

        key_format((const uint8_t[KEY_SIZE]){1, (uint8_t)i, (uint8_t)(i >> 8)}, key);
        snprintf(path, sizeof path, "d/%04u.conf", i);
        snprintf(text, sizeof text, "[peer p%u]\npublic-key = %s", i, key);
        scratch_write_text(path, text);
    }
    config_free(load(ALL));
    assert_refused(ALL PEER(main, 1), "d/1023.conf:1: more than the limit of 1024 peers");
    scratch_write_text("more", "");
    assert_refused(ALL "include = more", "x.conf:4: more than the limit of 1024 included files");
    scratch_write_text("d/more.conf", "");
    assert_refused(ALL, "x.conf:3: more than the limit of 1024 included files");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        folder_test(files_follow_the_main_one_in_sorted_order),
        folder_test(a_file_is_read_once),
        folder_test(paths_start_from_the_main_files_directory),
        folder_test(a_pattern_may_match_nothing),
        folder_test(what_is_no_plain_file_is_refused),
        folder_test(what_the_daemon_cannot_read_is_explained),
        folder_test(faults_name_the_included_file),
        folder_test(a_files_name_stays_text),
        folder_test(the_limit_on_bytes_covers_all_files),
        folder_test(the_limits_on_files_and_peers_cover_all_files),
    };

    umask(022);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
