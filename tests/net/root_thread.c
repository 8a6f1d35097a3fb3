/*
 * For LD_PRELOAD: a libuv that, like 1.45 to 1.48, has the kernel start a thread with its first
 * loop. It heeds UV_USE_IO_URING=0, unless ROOT_THREAD_ALWAYS is set.
 */
#include <dlfcn.h>
#include <sched.h>
#include <signal.h>
#include <stdalign.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <uv.h>

/* The C library does not know this thread, so it may use nothing but a bare system call. */
static int sleep_on(void *unused)
{
    sigset_t all;

    (void)unused;
    memset(&all, 0xff, sizeof all);
    return (int)syscall(SYS_rt_sigsuspend, &all, sizeof(uint64_t));
}

int uv_loop_init(uv_loop_t *loop)
{
    static alignas(16) char stack[1 << 16];
    static bool started;
    const char *wanted = getenv("UV_USE_IO_URING");
    void *symbol = dlsym(RTLD_NEXT, "uv_loop_init");
    int (*real)(uv_loop_t *);

    if (!started && (getenv("ROOT_THREAD_ALWAYS") || !wanted || strcmp(wanted, "0") != 0))
        clone(sleep_on, stack + sizeof stack, CLONE_VM | CLONE_SIGHAND | CLONE_THREAD, NULL);
    started = true;
    memcpy(&real, &symbol, sizeof real);
    return real(loop);
}
