#include "ssh/child.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pty.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ssh/protocol.h"
#include "ssh/say.h"
#include "ssh/waiter.h"

enum {
    STOP_STEPS = 500,
    STOP_STEP_TIME = 2,
};

static _Noreturn void execute(const struct child_plan *plan, const sigset_t *blocked)
{
    sigprocmask(SIG_SETMASK, blocked, NULL);
    execv(plan->path, (char *const *)plan->words);
    say("cannot run %s: %s", plan->path, strerror(errno));
    _exit(STATUS_FAILED);
}

void child_become(const struct child_plan *plan)
{
    sigset_t none;

    sigemptyset(&none);
    execute(plan, &none);
}

/* An ssh that uses a master catches these even under nohup, unless they are blocked. */
static void add_ignored_signals(sigset_t *set)
{
    if (waiter_ignores(SIGHUP))
        sigaddset(set, SIGHUP);
    if (waiter_ignores(SIGINT))
        sigaddset(set, SIGINT);
}

static _Noreturn void enter(const struct child_plan *plan, const int far[CHILD_STREAMS],
                            pid_t parent)
{
    sigset_t blocked;

    sigemptyset(&blocked);
    if (plan->independent) {
        setsid();
    } else {
        add_ignored_signals(&blocked);
        if (prctl(PR_SET_PDEATHSIG, SIGTERM) != 0 || getppid() != parent)
            _exit(STATUS_FAILED);
    }
    for (int fd = 0; fd < CHILD_STREAMS; fd++) {
        if (far[fd] >= 0 && dup2(far[fd], fd) < 0)
            _exit(STATUS_FAILED);
    }
    execute(plan, &blocked);
}

static bool open_terminal(int ends[2])
{
    struct termios mode = {0};

    cfmakeraw(&mode);
    if (openpty(&ends[0], &ends[1], NULL, &mode, NULL) != 0)
        return false;
    fcntl(ends[0], F_SETFD, FD_CLOEXEC);
    fcntl(ends[1], F_SETFD, FD_CLOEXEC);
    return true;
}

/* Gives the ends for this process and for the child, where there are any. */
static bool open_stream(enum child_stream stream, int fd, int *near, int *far)
{
    int ends[2];

    if (stream == CHILD_SHARED)
        return true;
    if (stream == CHILD_NOWHERE) {
        *far = open("/dev/null", O_RDWR | O_CLOEXEC);
        return *far >= 0;
    }
    if (!(stream == CHILD_TERMINAL && open_terminal(ends)) && pipe2(ends, O_CLOEXEC) != 0)
        return false;
    *near = ends[fd == STDIN_FILENO];
    *far = ends[fd != STDIN_FILENO];
    return fcntl(*near, F_SETFL, O_NONBLOCK) == 0;
}

static void close_all(int descriptors[CHILD_STREAMS])
{
    for (int fd = 0; fd < CHILD_STREAMS; fd++) {
        if (descriptors[fd] >= 0)
            close(descriptors[fd]);
        descriptors[fd] = -1;
    }
}

bool child_start(struct child *child, const struct child_plan *plan, struct error *error)
{
    int far[CHILD_STREAMS] = {-1, -1, -1};
    pid_t parent = getpid();
    bool prepared = true;

    *child = (struct child){.pipes = {-1, -1, -1}};
    for (int fd = 0; fd < CHILD_STREAMS && prepared; fd++)
        prepared = open_stream(plan->streams[fd], fd, &child->pipes[fd], &far[fd]);
    child->pid = prepared ? fork() : -1;
    if (child->pid == 0)
        enter(plan, far, parent);
    child->running = child->pid > 0;
    if (!child->running) {
        error_set(error, "cannot run %s: %s", plan->path, strerror(errno));
        close_all(child->pipes);
    }
    close_all(far);
    return child->running;
}

static void reap(struct child *child, int options)
{
    if (child->running && waitpid(child->pid, &child->status, options) == child->pid)
        child->running = false;
}

bool child_is_running(struct child *child)
{
    reap(child, WNOHANG);
    return child->running;
}

void child_wait(struct child *child)
{
    reap(child, 0);
}

int child_exit_status(const struct child *child)
{
    return !child->running && WIFEXITED(child->status) ? WEXITSTATUS(child->status) : STATUS_FAILED;
}

/* By whole groups, so that no shell outlives a member of its pipeline and goes on. */
void child_signal_all(const struct child *child, int number)
{
    if (kill(-child->pid, number) != 0 && child->running)
        kill(child->pid, number); /* it is too young to have its group */

    DIR *processes = opendir("/proc");

    if (!processes)
        return;
    for (const struct dirent *entry; (entry = readdir(processes)) != NULL;) {
        pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
        pid_t group = pid > 0 && getsid(pid) == child->pid ? getpgid(pid) : 0;

        if (group > 1 && group != child->pid)
            kill(-group, number);
    }
    closedir(processes);
}

void child_stop(struct child *child)
{
    if (child_is_running(child))
        kill(child->pid, SIGTERM);
    for (int step = 0; step < STOP_STEPS && child_is_running(child); step++)
        poll(NULL, 0, STOP_STEP_TIME);
    if (child->running)
        kill(child->pid, SIGKILL);
    child_wait(child);
}
