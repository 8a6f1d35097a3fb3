/* Finding the daemon's socket, and reading its answer. */
#include "tests/unit/scratch.h"

#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "ctl/client.h"
#include "ctl/discovery.h"

static struct error error;

static struct target choose(const char *interface)
{
    mkdir("etc", 0700);
    mkdir("run", 0700);
    return (struct target){NULL, interface, "etc", "run"};
}

static int listen_in(const char *folder)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);

    mkdir(folder, 0700);
    snprintf(address.sun_path, sizeof address.sun_path, "%s/control.sock", folder);
    assert_int_equal(bind(fd, (struct sockaddr *)&address, sizeof address), 0);
    assert_int_equal(listen(fd, 16), 0);
    return fd;
}

static void assert_reaches(struct target target, const char *path)
{
    struct sockaddr_un address = {0};
    socklen_t size = sizeof address;
    int fd = discovery_connect(&target, &error);

    if (fd < 0)
        fail_msg("%s", error.text);
    assert_int_equal(getpeername(fd, (struct sockaddr *)&address, &size), 0);
    assert_contains(address.sun_path, path);
    close(fd);
}

static void the_only_live_daemon_is_found(void **state)
{
    struct target any = choose(NULL);

    (void)state;
    close(listen_in("run/dead"));
    assert_int_equal(discovery_connect(&any, &error), -1);
    assert_contains(error.text, "no daemon answers");

    int one = listen_in("run/one");

    assert_reaches(any, "run/one/");

    int two = listen_in("run/two");

    assert_int_equal(discovery_connect(&any, &error), -1);
    assert_contains(error.text, "several overlays are running (one, two)");
    assert_reaches(choose("two"), "run/two/");
    close(one);
    close(two);
}

static void the_configuration_tells_of_another_socket(void **state)
{
    struct target any = choose(NULL);
    int fd = listen_in("own");

    (void)state;
    mkdir("run/site", 0700);
    scratch_write_text("etc/site.conf", "[interface]\ncontrol-socket = ../own/control.sock");
    scratch_write_text("etc/copy.conf", "[interface]\ncontrol-socket = ../own/control.sock");
    assert_reaches(any, "own/");
    assert_reaches(choose("site"), "own/");
    close(fd);
}

static void a_broken_file_does_not_hide_its_daemon(void **state)
{
    struct target site = choose("site");
    int fd = listen_in("run/site");

    (void)state;
    scratch_write_text("etc/site.conf", "[interfa");
    assert_reaches(site, "run/site/");
    close(fd);
}

static void the_only_configuration_is_found(void **state)
{
    struct target any = choose(NULL);
    char path[CONFIG_PATH_SIZE];

    (void)state;
    assert_false(discovery_config(&any, path, &error));
    assert_contains(error.text, "'retapctl init' makes one");
    scratch_write_text("etc/a.conf", "");
    scratch_write_text("etc/a.key", "");
    assert_true(discovery_config(&any, path, &error));
    assert_string_equal(path, "etc/a.conf");
    scratch_write_text("etc/b.conf",
                       "[peer b]\npublic-key = 11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo=");
    assert_true(discovery_config(&any, path, &error));
    assert_string_equal(path, "etc/a.conf");
    scratch_write_text("etc/b.conf", "");
    assert_false(discovery_config(&any, path, &error));
    assert_contains(error.text, "(a, b)");
}

static void a_silent_daemon_is_given_up(void **state)
{
    int pair[2];

    (void)state;
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, pair), 0);
    assert_int_equal(write(pair[1], "{\"ok\"", 5), 5);
    assert_null(client_receive(pair[0], 1, &error));
    assert_contains(error.text, "does not answer");
    close(pair[0]);
    close(pair[1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(the_only_live_daemon_is_found),
        scratch_test(the_configuration_tells_of_another_socket),
        scratch_test(a_broken_file_does_not_hide_its_daemon),
        scratch_test(the_only_configuration_is_found),
        cmocka_unit_test(a_silent_daemon_is_given_up),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
