#include "ssh/server.h"

#include <errno.h>
#include <fcntl.h>
#include <pwd.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/filename.h"
#include "ssh/child.h"
#include "ssh/greeting.h"
#include "ssh/listener.h"
#include "ssh/say.h"
#include "ssh/sftp.h"

enum {
    HANG_UP_TIME = 5000,
};

/* Waits for input, and looks at it without taking it. sshd gives either a socket or a pipe. */
static ssize_t peek(void *bytes, size_t size)
{
    ssize_t length = recv(STDIN_FILENO, bytes, size, MSG_PEEK);
    int copy[2];

    if (length >= 0 || errno != ENOTSOCK || pipe2(copy, O_CLOEXEC) != 0)
        return length;
    length = tee(STDIN_FILENO, copy[1], size, 0);
    if (length > 0)
        length = read(copy[0], bytes, (size_t)length);
    close(copy[0]);
    close(copy[1]);
    return length;
}

static bool has_reader(int pipe, int milliseconds)
{
    struct pollfd writer = {.fd = pipe};

    return pipe >= 0 && poll(&writer, 1, milliseconds) == 0;
}

/* Whoever reads an input that was cut short must never see it end, and take it for whole. */
static void hang_up(const struct child *command, int input)
{
    if (!has_reader(input, 0))
        return;
    child_signal_all(command, SIGHUP);
    if (has_reader(input, HANG_UP_TIME))
        child_signal_all(command, SIGKILL);
}

static bool is_done(struct ferry *ferry, struct child *command)
{
    stream_tell(&ferry->stream, &ferry->ssh, ferry->waiter->now);
    return stream_out_is_over(&ferry->stream) && !channel_is_busy(&ferry->ssh) &&
           !child_is_running(command);
}

static bool carry(struct ferry *ferry, struct child *command, struct error *error)
{
    struct listener listener;
    bool going = true;

    listener_open(&listener, ferry);
    while (going && !is_done(ferry, command)) {
        listener_watch(&listener);
        ferry_watch(ferry);
        if (!waiter_wait(ferry->waiter)) {
            going = error_set(error, "ended by signal %d", ferry->waiter->signal);
            break;
        }
        listener_work(&listener);
        going = ferry_work(ferry, error);
        if (going && (ferry->files.from_ssh.fd < 0 || ferry->files.to_ssh.fd < 0))
            going = error_set(error, "the session was cut short");
    }
    listener_close(&listener);
    return going;
}

/* sshd tells a signal apart from an exit status. */
static int end_like(const struct child *command)
{
    if (WIFSIGNALED(command->status)) {
        sigset_t none;

        sigemptyset(&none);
        sigprocmask(SIG_SETMASK, &none, NULL);
        raise(WTERMSIG(command->status));
    }
    return child_exit_status(command);
}

static bool run_ferried(const struct child_plan *plan, struct child *command, struct error *error)
{
    struct waiter waiter;
    struct ferry ferry;

    if (!waiter_open(&waiter))
        return error_set(error, "cannot wait for signals: %s", strerror(errno));
    if (!child_start(command, plan, error))
        return false;

    const struct ferry_files files = {
        .source = file_as_is(command->pipes[STDOUT_FILENO]),
        .sink = file_as_is(command->pipes[STDIN_FILENO]),
        .from_ssh = file_as_is(STDIN_FILENO),
        .to_ssh = file_for_writing(STDOUT_FILENO),
    };
    bool whole =
        ferry_open(&ferry, SIDE_SERVER, files, &waiter, error) && carry(&ferry, command, error);

    if (!whole)
        hang_up(command, ferry.files.sink.fd);
    ferry_close(&ferry);
    return whole;
}

/*
 * A client that has tired of waiting for the greeting sends the input as it is. One that ends its
 * input before a first byte either runs the command anew, or is gone.
 */
static int serve(const char *mark, const char *text)
{
    const struct passwd *user = getpwuid(getuid());
    const char *path = user && user->pw_shell[0] != '\0' ? user->pw_shell : "/bin/sh";
    const char *const words[] = {filename_base(path), "-c", text, NULL};
    const struct child_plan plan = {path, words, {CHILD_PIPE, CHILD_PIPE, CHILD_SHARED}, true};
    char first[GREETING_MARK_LENGTH];
    struct child command = {0};
    struct error error;

    unsetenv("SHLVL"); /* bash reads ~/.bashrc only as the session's first shell */
    if (dprintf(STDOUT_FILENO, GREETING_READY_WORD "\n") < 0)
        return STATUS_FAILED;

    ssize_t length = peek(first, sizeof first);

    if (length <= 0)
        return STATUS_FAILED;
    if (length != sizeof first || strncmp(first, mark, sizeof first) != 0)
        child_become(&plan);
    if (read(STDIN_FILENO, first, sizeof first) != sizeof first)
        return STATUS_FAILED;
    if (run_ferried(&plan, &command, &error))
        return end_like(&command);
    say("on the other host: %s", error.text);
    return STATUS_FAILED;
}

int server_run(const char *mark, const char *command_digits)
{
    char *command = strcmp(command_digits, GREETING_SFTP) == 0
                        ? sftp_command(SFTP_SSHD_CONFIG)
                        : greeting_decode_command(command_digits);
    int status = STATUS_FAILED;

    if (command)
        status = serve(mark, command);
    else
        puts("declined");
    free(command);
    return status;
}
