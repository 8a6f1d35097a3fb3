#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "daemon/local/http.h"
#include "daemon/local/server.h"
#include "daemon/local/socket.h"
#include "tests/unit/sandbox.h"

#define PATH "run/retap/control.sock"

enum {
    LARGE = 1 << 20
};

static const struct sockaddr_un socket_address = {AF_UNIX, PATH};
static struct local_socket *local;
static struct error error;
static char text[2 * LARGE];
static size_t requests;

static json_t *echo(void *context, json_t *request, uint64_t waited_ms)
{
    (void)context;
    if ((json_int_t)waited_ms < json_integer_value(json_object_get(request, "wait")))
        return json_null();
    requests++;
    return json_incref(request);
}

static json_t *answer_at_length(void *context, json_t *request, uint64_t waited_ms)
{
    (void)waited_ms;
    (void)context;
    (void)request;
    requests++;
    memset(text, 'x', LARGE);
    return json_pack("{s:s#}", "a", text, LARGE);
}

static struct local_socket *open_socket(local_socket_handler *handler)
{
    return local_socket_open(&loop, PATH, NULL, handler, NULL, &error);
}

static int tear_down(void **state)
{
    (void)state;
    local_socket_close(local);
    local = NULL;
    requests = 0;
    sandbox_check_loop();
    return 0;
}

static int call(const char *request)
{
    int descriptor = socket(AF_UNIX, SOCK_STREAM, 0);

    assert_int_equal(
        connect(descriptor, (const struct sockaddr *)&socket_address, sizeof socket_address), 0);
    sandbox_send(descriptor, request, strlen(request));
    return descriptor;
}

static const char *hear_out(int descriptor)
{
    shutdown(descriptor, SHUT_WR);
    sandbox_receive(descriptor, text, sizeof text);
    return text;
}

static void each_line_is_answered_in_order(void **state)
{
    (void)state;
    local = open_socket(echo);
    assert_string_equal(hear_out(call("{\"a\":1}\r\n[]\n{\"a\":2}")),
                        "{\"a\":1}\n{\"error\":\"malformed request: an object is expected\"}\n"
                        "{\"a\":2}\n");
    assert_non_null(strstr(hear_out(call("\xff\x1b\n")), "malformed request"));
    memset(text, ' ', LARGE);
    assert_non_null(strstr(hear_out(call(text)), "too long"));
    assert_int_equal(requests, 2);
}

static void a_postponed_reply_keeps_its_place_and_holds_up_no_other_client(void **state)
{
    int patient;

    (void)state;
    local = open_socket(echo);
    patient = call("{\"wait\":1000000}\n");
    assert_string_equal(hear_out(call("{\"wait\":10}\n{}\n{\"wait\":1}")),
                        "{\"wait\":10}\n{}\n{\"wait\":1}\n");
    assert_int_equal(requests, 3);
    close(patient);
}

static void the_socket_is_private_and_leaves_nothing(void **state)
{
    mode_t usual = umask(0);
    struct stat file;

    (void)state;
    local = open_socket(echo);
    umask(usual);
    assert_int_equal(stat(PATH, &file), 0);
    assert_int_equal(file.st_mode, S_IFSOCK | 0600);
    tear_down(NULL);
    assert_int_equal(access("run/retap", F_OK), -1);
}

static void the_socket_can_be_given_away(void **state)
{
    const struct service_user owner = {1234, 1234};
    struct stat file;

    (void)state;
    sandbox_write("trial", "");
    if (chown("trial", owner.uid, owner.gid) != 0)
        skip(); /* a user namespace has only one user */
    local = local_socket_open(&loop, "given/control.sock", &owner, echo, NULL, &error);
    assert_int_equal(stat("given/control.sock", &file), 0);
    assert_int_equal(file.st_uid, owner.uid);
    assert_int_equal(stat("given", &file), 0);
    assert_int_equal(file.st_uid, owner.uid);
}

static void only_a_stale_socket_is_replaced(void **state)
{
    int stale = socket(AF_UNIX, SOCK_STREAM, 0);

    (void)state;
    mkdir("run", 0700);
    mkdir("run/retap", 0700);
    sandbox_write(PATH, "precious");
    assert_null(open_socket(echo));
    assert_non_null(strstr(error.text, "not a socket"));
    assert_int_equal(unlink(PATH), 0);

    assert_int_equal(bind(stale, (const struct sockaddr *)&socket_address, sizeof socket_address),
                     0);
    close(stale);
    local = open_socket(echo);
    assert_null(open_socket(echo));
    assert_non_null(strstr(error.text, "in use"));
    assert_string_equal(hear_out(call("{}\n")), "{}\n");
}

static void idle_clients_make_way(void **state)
{
    int idle[SERVER_CLIENTS_MAX];

    (void)state;
    local = open_socket(echo);
    for (size_t i = 0; i < SERVER_CLIENTS_MAX; i++)
        idle[i] = call("{");
    assert_string_equal(hear_out(call("{}\n")), "{}\n");
    assert_string_equal(hear_out(idle[0]), "");
    for (size_t i = 1; i < SERVER_CLIENTS_MAX; i++) {
        sandbox_send(idle[i], "}\n", 2);
        assert_string_equal(hear_out(idle[i]), "{}\n");
    }
}

static void unread_replies_are_bounded(void **state)
{
    int deaf[SERVER_UNREAD_MAX / LARGE + 2];
    size_t count = sizeof deaf / sizeof *deaf;

    (void)state;
    local = open_socket(answer_at_length);
    for (size_t i = 0; i < count; i++)
        deaf[i] = call("{}\n{}\n");
    assert_true(strlen(hear_out(call("{}\n"))) > LARGE);
    assert_int_equal(requests, count + 1);
    assert_true(strlen(hear_out(deaf[0])) < LARGE);
    for (size_t i = 1; i < count; i++)
        close(deaf[i]);
}

static bool write_metrics(void *healthy, FILE *body)
{
    fputs("retap_up 1\n", body);
    return *(bool *)healthy;
}

static void assert_status(const char *request, const char *status)
{
    int descriptor = sandbox_connect("127.0.0.1:9470");

    sandbox_send(descriptor, request, strlen(request));
    sandbox_receive(descriptor, text, sizeof text);
    assert_memory_equal(text + strlen("HTTP/1.1 "), status, strlen(status));
}

static void http_serves_only_metrics(void **state)
{
    struct sockaddr_storage address = sandbox_address("127.0.0.1:9470");
    bool healthy = true;
    struct http *http = http_open(&loop, &address, write_metrics, &healthy, &error);
    int idle = sandbox_connect("127.0.0.1:9470");

    (void)state;
    assert_status("GET /metrics?a=b HTTP/1.1\r\nHost: a\r\n\r\n", "200");
    assert_non_null(strstr(text, "Content-Length: 11\r\n"));
    assert_string_equal(strstr(text, "\r\n\r\n"), "\r\n\r\nretap_up 1\n");
    assert_status("HEAD /metrics HTTP/1.0\n\n", "200");
    assert_string_equal(strstr(text, "\r\n\r\n"), "\r\n\r\n");
    assert_status("GET / HTTP/1.1\r\n\r\n", "404");
    assert_status("POST /metrics HTTP/1.1\r\n\r\n", "405");
    assert_status("\n\n", "400");
    memset(text, 'x', LARGE);
    assert_status(text, "431");
    healthy = false;
    assert_status("GET /metrics HTTP/1.1\r\n\r\n", "500");
    assert_int_equal(sandbox_receive(idle, text, sizeof text), 0);
    http_close(http);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(each_line_is_answered_in_order, tear_down),
        cmocka_unit_test_teardown(a_postponed_reply_keeps_its_place_and_holds_up_no_other_client,
                                  tear_down),
        cmocka_unit_test_teardown(the_socket_is_private_and_leaves_nothing, tear_down),
        cmocka_unit_test_teardown(the_socket_can_be_given_away, tear_down),
        cmocka_unit_test_teardown(only_a_stale_socket_is_replaced, tear_down),
        cmocka_unit_test_teardown(idle_clients_make_way, tear_down),
        cmocka_unit_test_teardown(unread_replies_are_bounded, tear_down),
        cmocka_unit_test_teardown(http_serves_only_metrics, tear_down),
    };

    sandbox_enter();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
