#include "ssh/login.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/filename.h"

enum {
    LINE_MAX_LENGTH = 16384,
    FOLDER_MAX = 64, /* leaves room for the name under which ssh first makes its socket */
    LOOK_TIME = 5,   /* between two looks for that socket */
    KEY_TIME = 2000, /* for the key's options, which only OpenSSH sends */
};

/* ssh expands %, $ and ~ in a socket's path. */
static bool make_folder(struct login *login, const char *parent)
{
    char folder[FOLDER_MAX];

    if (!parent || parent[0] != '/' || strpbrk(parent, "%$") ||
        snprintf(folder, sizeof folder, "%s/retap-ssh.XXXXXX", parent) >= (int)sizeof folder ||
        !mkdtemp(folder))
        return false;
    snprintf(login->socket, sizeof login->socket, "%s/master", folder);
    return true;
}

void login_withdraw(struct login *login)
{
    char folder[PATH_MAX];

    if (login->socket[0] == '\0')
        return;
    unlink(login->socket);
    rmdir(filename_directory(login->socket, folder));
}

/* Returns whether anything was read. */
static bool read_errors(struct login *login)
{
    size_t before = login->lines.length;

    if (file_read(&login->errors, &login->lines) != FILE_GOING)
        file_close(&login->errors);

    bool moved = login->lines.length > before;

    while (login->lines.length > 0) {
        struct re_bytes line = fifo_bytes(&login->lines);
        const uint8_t *end = memchr(line.data, '\n', line.length);

        if (end)
            line.length = (size_t)(end + 1 - line.data);
        else if (fifo_room(&login->lines) > 0 && login->errors.fd >= 0)
            break;
        transcript_read_line(&login->transcript, line, stderr);
        fifo_drop(&login->lines, line.length);
    }
    return moved;
}

static void drain_errors(struct login *login)
{
    while (login->errors.fd >= 0 && read_errors(login))
        continue;
}

bool login_wait(struct login *login)
{
    waiter_watch(login->waiter, login->errors.fd, POLLIN);
    if (!waiter_wait(login->waiter))
        return false;
    if (waiter_found(login->waiter, login->errors.fd, POLLIN))
        read_errors(login);
    return true;
}

static const char *socket_of(const struct login *login)
{
    return login->socket[0] != '\0' ? login->socket : NULL;
}

/* Runs ssh without input or output, and returns whether it succeeded. */
static bool run_aside(struct login *login, const char *const *options, const char *command)
{
    static const enum child_stream nowhere[CHILD_STREAMS];
    const struct variation variation = {options, NULL, socket_of(login), command};
    struct error error;
    struct child ssh;

    if (!request_start(login->request, &variation, nowhere, &ssh, &error))
        return false;
    while (child_is_running(&ssh) && login_wait(login))
        continue;
    child_stop(&ssh);
    return child_exit_status(&ssh) == 0;
}

static bool master_answers(struct login *login)
{
    static const char *const options[] = {"-O", "check", NULL};

    return run_aside(login, options, NULL);
}

bool login_has_lasted(struct login *login)
{
    return !socket_of(login) || master_answers(login);
}

static bool start_master(struct login *login, struct error *error)
{
    static const char *const options[] = {
        "-N", "-oControlMaster=yes", "-oControlPersist=no", "-o", TRANSCRIPT_OPTION, NULL,
    };
    /* ssh asks for a touch of a security key only where it sees a terminal. */
    const enum child_stream streams[CHILD_STREAMS] = {
        [STDERR_FILENO] = isatty(STDERR_FILENO) ? CHILD_TERMINAL : CHILD_PIPE,
    };
    const struct variation variation = {options, "s", login->socket, NULL};

    if (!fifo_init(&login->lines, LINE_MAX_LENGTH))
        return error_set(error, "out of memory");
    if (!make_folder(login, getenv("XDG_RUNTIME_DIR")) && !make_folder(login, getenv("TMPDIR")) &&
        !make_folder(login, "/tmp"))
        return error_set(error, "cannot make a directory in /tmp: %s", strerror(errno));
    if (!request_start(login->request, &variation, streams, &login->master, error))
        return false;
    login->errors = file_as_is(login->master.pipes[STDERR_FILENO]);
    return true;
}

static bool await_socket(struct login *login)
{
    while (access(login->socket, F_OK) != 0) {
        waiter_wake_at(login->waiter, login->waiter->now + LOOK_TIME);
        if (!child_is_running(&login->master) || !login_wait(login))
            return false;
    }
    return true;
}

/* No command runs for a subsystem that does not exist, and the answer follows all earlier words. */
static bool make_round_trip(struct login *login)
{
    static const char *const options[] = {"-s", "-oControlMaster=no", NULL};

    run_aside(login, options, "retap-ssh-round-trip");
    drain_errors(login);
    return login->waiter->signal == 0 && child_is_running(&login->master);
}

/*
 * sshd sends them after it has let the user in. A lone key has one set, and is spared the round
 * trip, which sshd logs. A certificate has several.
 */
static bool await_key_options(struct login *login)
{
    const struct transcript *transcript = &login->transcript;
    uint64_t deadline = login->waiter->now + KEY_TIME;

    drain_errors(login);
    if (!transcript->used_key)
        return true;
    if (transcript->accepted_keys > 1 || transcript->has_certificate)
        return make_round_trip(login);
    while (!transcript->key_is_known && login->waiter->now < deadline) {
        waiter_wake_at(login->waiter, deadline);
        if (!child_is_running(&login->master) || !login_wait(login))
            return false;
    }
    return transcript->key_is_known || make_round_trip(login);
}

enum login_result login_open(struct login *login, const struct request *request,
                             struct waiter *waiter, struct error *reason)
{
    *login = (struct login){
        .request = request,
        .waiter = waiter,
        .errors = FILE_CLOSED,
        .transcript = {.verbose = request->settings.verbose, .quiet = request->settings.quiet},
    };
    if (request->settings.shares_logins && master_answers(login))
        return LOGIN_READY;
    if (waiter->signal != 0)
        return LOGIN_FAILED;
    if (!start_master(login, reason))
        return LOGIN_IMPOSSIBLE;
    return await_socket(login) && await_key_options(login) ? LOGIN_READY : LOGIN_FAILED;
}

void login_close(struct login *login)
{
    drain_errors(login);
    login_withdraw(login);
    /* What it says about being stopped is no news. */
    child_stop(&login->master);
    file_close(&login->errors);
    fifo_clear(&login->lines);
}

bool login_start_plain(const struct login *login, struct child *child, struct error *error)
{
    static const char *const options[] = {"-oControlMaster=no", NULL};
    static const enum child_stream streams[] = {CHILD_SHARED, CHILD_SHARED, CHILD_SHARED};
    const struct variation variation = {options, NULL, socket_of(login), NULL};

    return request_start(login->request, &variation, streams, child, error);
}

bool login_start_piped(const struct login *login, const char *command, struct child *child,
                       struct error *error)
{
    static const char *const options[] = {
        "-oControlMaster=no",
        "-oSessionType=default",
        "-oStdinNull=no",
        NULL,
    };
    static const enum child_stream streams[] = {CHILD_PIPE, CHILD_PIPE, CHILD_PIPE};
    const struct variation variation = {options, "ns", socket_of(login), command};

    return request_start(login->request, &variation, streams, child, error);
}
