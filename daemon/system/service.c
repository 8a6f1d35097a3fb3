#include "daemon/system/service.h"

#include <dirent.h>
#include <errno.h>
#include <grp.h>
#include <limits.h>
#include <linux/capability.h>
#include <malloc.h>
#include <pwd.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifdef HAVE_SYSTEMD
#include <systemd/sd-daemon.h>
#endif

static void notify(const char *state)
{
#ifdef HAVE_SYSTEMD
    sd_notify(0, state);
#else
    (void)state;
#endif
}

void service_ready(void)
{
    notify("READY=1");
}

void service_reloading(void)
{
    notify("RELOADING=1");
}

void service_stopping(void)
{
    notify("STOPPING=1");
}

void service_watchdog(void)
{
    notify("WATCHDOG=1");
}

void service_status(const char *format, ...)
{
    char state[256] = "STATUS=";
    size_t used = strlen(state);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(state + used, sizeof state - used, format, arguments);
    va_end(arguments);
    state[strcspn(state, "\n")] = '\0'; /* a second line would be another assignment */
    notify(state);
}

uint64_t service_watchdog_interval_ms(void)
{
#ifdef HAVE_SYSTEMD
    uint64_t timeout_us;

    if (sd_watchdog_enabled(0, &timeout_us) > 0)
        return (timeout_us / 2 + 999) / 1000;
#endif
    return 0;
}

bool service_find_user(const char *name, struct service_user *user, struct error *error)
{
    const struct passwd *entry = getpwnam(name);

    if (!entry)
        return error_set(error, "user %s does not exist; create it, or change `user`", name);
    *user = (struct service_user){.uid = entry->pw_uid, .gid = entry->pw_gid};
    return true;
}

static bool change_identity(const struct service_user *user)
{
    if (getuid() == user->uid && geteuid() == user->uid)
        return true;
    return prctl(PR_SET_KEEPCAPS, 1L, 0L, 0L, 0L) == 0 && setgroups(0, NULL) == 0 &&
           setresgid(user->gid, user->gid, user->gid) == 0 &&
           setresuid(user->uid, user->uid, user->uid) == 0 &&
           prctl(PR_SET_KEEPCAPS, 0L, 0L, 0L, 0L) == 0;
}

static bool keep_only_net_admin(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {
        {.effective = 1U << CAP_NET_ADMIN, .permitted = 1U << CAP_NET_ADMIN},
    };

    return syscall(SYS_capset, &header, sets) == 0 &&
           prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) == 0;
}

static bool runs_as(const char *thread, uid_t uid)
{
    char path[sizeof "/proc/self/task//status" + NAME_MAX];
    char expected[sizeof "Uid:\t4294967295\t4294967295\t"];
    char line[LINE_MAX];
    bool other = false;
    FILE *status;

    snprintf(path, sizeof path, "/proc/self/task/%s/status", thread);
    snprintf(expected, sizeof expected, "Uid:\t%u\t%u\t", uid, uid);
    status = fopen(path, "re");
    if (status == NULL)
        return true; /* it has ended */
    while (fgets(line, sizeof line, status) != NULL)
        if (strncmp(line, "Uid:", strlen("Uid:")) == 0)
            other = strncmp(line, expected, strlen(expected)) != 0;
    fclose(status);
    return !other;
}

/* The C library changes the user of its own threads, but knows none that the kernel has started. */
static bool all_threads_run_as(uid_t uid)
{
    DIR *threads = opendir("/proc/self/task");
    bool all = true;

    if (threads == NULL)
        return true;
    for (const struct dirent *entry; all && (entry = readdir(threads)) != NULL;)
        all = entry->d_name[0] == '.' || runs_as(entry->d_name, uid);
    closedir(threads);
    return all;
}

bool service_become(const struct service_user *user, struct error *error)
{
    if (!change_identity(user) || !keep_only_net_admin())
        return error_set(error, "cannot change to user %u: %s; start as root, or remove `user`",
                         user->uid, strerror(errno));
    return all_threads_run_as(user->uid) ||
           error_set(error,
                     "a library has started a thread that stays root; start as user %u, as the "
                     "systemd unit does",
                     user->uid);
}

/* Versions 1.45 to 1.48 poll an io_uring in a thread of the kernel's. We need none of it. */
void service_prepare_loops(void)
{
    setenv("UV_USE_IO_URING", "0", 1);
}

void service_reuse_memory(void)
{
#ifdef M_TRIM_THRESHOLD
    mallopt(M_MMAP_THRESHOLD, 2 << 20);
    mallopt(M_TRIM_THRESHOLD, 8 << 20);
#endif
}

void service_raise_descriptor_limit(void)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return;
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
}
