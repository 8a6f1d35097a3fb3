#include "tests/unit/sandbox.h"

#include <errno.h>
#include <net/if.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <unistd.h>

#include "common/address.h"
#include "daemon/system/service.h"

enum {
    EXIT_SKIPPED = 77
};

uv_loop_t loop;

void sandbox_write(const char *path, const char *text)
{
    FILE *file = fopen(path, "w");

    assert_non_null(file);
    fputs(text, file);
    assert_int_equal(fclose(file), 0);
}

static bool become_root(void)
{
    char users[32];
    char groups[32];

    snprintf(users, sizeof users, "0 %u 1", geteuid());
    snprintf(groups, sizeof groups, "0 %u 1", getegid());
    if (unshare(CLONE_NEWUSER) != 0 || unshare(CLONE_NEWNET | CLONE_NEWNS) != 0)
        return false;
    sandbox_write("/proc/self/setgroups", "deny");
    sandbox_write("/proc/self/uid_map", users);
    sandbox_write("/proc/self/gid_map", groups);
    return true;
}

static bool cover(const char *path, const char *text)
{
    const char *name = strrchr(path, '/') + 1;

    sandbox_write(name, text);
    return mount(name, path, NULL, MS_BIND, NULL) == 0 || errno == ENOENT;
}

static void bring_up_loopback(void)
{
    struct ifreq request = {.ifr_name = "lo", .ifr_flags = IFF_UP};
    int descriptor = socket(AF_INET, SOCK_DGRAM, 0);

    assert_int_equal(ioctl(descriptor, SIOCSIFFLAGS, &request), 0);
    close(descriptor);
}

void sandbox_enter(void)
{
    if ((unshare(CLONE_NEWNET | CLONE_NEWNS) != 0 && !become_root()) ||
        mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) != 0 ||
        mount("tmpfs", "/tmp", "tmpfs", 0, NULL) != 0 || chdir("/tmp") != 0 ||
        !cover("/etc/hosts", "") || !cover("/etc/host.conf", "multi on\n") ||
        !cover("/etc/nsswitch.conf", "passwd: files\nhosts: files dns\n") ||
        !cover("/etc/resolv.conf", "nameserver 127.0.0.1\noptions timeout:30\n")) {
        perror("skipped: cannot set up namespaces");
        exit(EXIT_SKIPPED);
    }
    bring_up_loopback();
    service_raise_descriptor_limit();
    assert_int_equal(uv_loop_init(&loop), 0);
}

void sandbox_check_loop(void)
{
    uv_run(&loop, UV_RUN_NOWAIT);
    assert_int_equal(uv_loop_close(&loop), 0);
    assert_int_equal(uv_loop_init(&loop), 0);
}

static uint64_t now_ms(void)
{
    return uv_hrtime() / 1000000;
}

uint64_t sandbox_deadline_ms(void)
{
    return now_ms() + SANDBOX_PATIENCE_MS;
}

void sandbox_turn(uint64_t deadline_ms)
{
    assert_true(now_ms() < deadline_ms);
    usleep(100);
    uv_run(&loop, UV_RUN_NOWAIT);
}

struct sockaddr_storage sandbox_address(const char *text)
{
    struct sockaddr_storage address;

    assert_true(address_parse(text, "::", &address));
    return address;
}

int sandbox_bind(const char *address, int type)
{
    struct sockaddr_storage local = sandbox_address(address);
    int descriptor = socket(local.ss_family, type, 0);

    assert_int_equal(bind(descriptor, (struct sockaddr *)&local, sizeof local), 0);
    return descriptor;
}

int sandbox_connect(const char *address)
{
    struct sockaddr_storage remote = sandbox_address(address);
    int descriptor = socket(remote.ss_family, SOCK_STREAM, 0);

    assert_int_equal(connect(descriptor, (struct sockaddr *)&remote, sizeof remote), 0);
    return descriptor;
}

void sandbox_send(int descriptor, const char *bytes, size_t size)
{
    size_t sent = 0;

    for (uint64_t end = sandbox_deadline_ms(); sent < size; sandbox_turn(end)) {
        ssize_t length = send(descriptor, bytes + sent, size - sent, MSG_DONTWAIT | MSG_NOSIGNAL);

        assert_true(length > 0 || errno == EAGAIN);
        sent += length > 0 ? (size_t)length : 0;
    }
}

size_t sandbox_receive(int descriptor, char *text, size_t size)
{
    size_t received = 0;
    bool ended = false;

    for (uint64_t end = sandbox_deadline_ms(); !ended; sandbox_turn(end)) {
        ssize_t length = recv(descriptor, text + received, size - 1 - received, MSG_DONTWAIT);

        ended = length == 0 || (length < 0 && errno != EAGAIN);
        received += length > 0 ? (size_t)length : 0;
    }
    text[received] = '\0';
    close(descriptor);
    return received;
}
