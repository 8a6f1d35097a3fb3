#include "ssh/waiter.h"

#include <limits.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <time.h>
#include <unistd.h>

#include "libre/base/util.h"

static uint64_t clock_now(void)
{
    struct timespec time;

    clock_gettime(CLOCK_MONOTONIC, &time);
    return (uint64_t)time.tv_sec * 1000 + (uint64_t)time.tv_nsec / 1000000;
}

bool waiter_ignores(int number)
{
    struct sigaction action;

    return sigaction(number, NULL, &action) == 0 && action.sa_handler == SIG_IGN;
}

bool waiter_open(struct waiter *waiter)
{
    static const int endings[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM};
    sigset_t set;

    sigemptyset(&set);
    sigaddset(&set, SIGCHLD);
    for (size_t i = 0; i < RE_COUNT(endings); i++) {
        if (!waiter_ignores(endings[i]))
            sigaddset(&set, endings[i]);
    }
    *waiter = (struct waiter){
        .now = clock_now(),
        .signals = signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC),
        .deadline = UINT64_MAX,
    };
    sigaddset(&set, SIGPIPE);
    return waiter->signals >= 0 && sigprocmask(SIG_BLOCK, &set, NULL) == 0;
}

void waiter_watch(struct waiter *waiter, int fd, short event)
{
    if (fd >= 0 && waiter->count < WAITER_CAPACITY)
        waiter->watched[waiter->count++] = (struct pollfd){.fd = fd, .events = event};
}

void waiter_wake_at(struct waiter *waiter, uint64_t time)
{
    waiter->deadline = RE_MIN(waiter->deadline, time);
}

static int timeout(const struct waiter *waiter)
{
    uint64_t now = clock_now();

    return waiter->deadline <= now ? 0 : (int)RE_MIN(waiter->deadline - now, INT_MAX);
}

static void read_signals(struct waiter *waiter)
{
    struct signalfd_siginfo info;

    while (read(waiter->signals, &info, sizeof info) == sizeof info) {
        if (info.ssi_signo != SIGCHLD)
            waiter->signal = (int)info.ssi_signo;
    }
}

bool waiter_wait(struct waiter *waiter)
{
    waiter_watch(waiter, waiter->signals, POLLIN);
    memcpy(waiter->ready, waiter->watched, waiter->count * sizeof *waiter->ready);
    waiter->ready_count = waiter->count;
    if (poll(waiter->ready, waiter->ready_count, timeout(waiter)) < 0)
        waiter->ready_count = 0;
    waiter->count = 0;
    waiter->deadline = UINT64_MAX;
    waiter->now = clock_now();
    if (waiter_found(waiter, waiter->signals, POLLIN))
        read_signals(waiter);
    return waiter->signal == 0;
}

bool waiter_found(const struct waiter *waiter, int fd, short event)
{
    for (size_t i = 0; i < waiter->ready_count; i++) {
        const struct pollfd *ready = &waiter->ready[i];

        if (ready->fd == fd && ready->events == event && ready->revents != 0)
            return true;
    }
    return false;
}
