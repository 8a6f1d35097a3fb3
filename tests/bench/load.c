/*
 * usage: load ROLE SECONDS GATE < CONNECTED-SOCKET
 *
 * One end of a benchmark's traffic. It prints how much it has handled, and in how many seconds.
 * It begins when the pipe with the descriptor GATE is closed, so that many begin together.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum {
    BLOCK_WORDS = 16384,
    MESSAGE_SIZE = 64,
    BATCH = 64,
    QUIET_MICROSECONDS = 500000, /* after which nothing more is expected */
};

static uint64_t noise[BLOCK_WORDS];
static uint64_t block[BLOCK_WORDS];
static struct mmsghdr batch[BATCH];

/* No iperf3 here: it sends one buffer again and again, which is not new data. */
static ssize_t send_stream(void)
{
    uint64_t mask;

    if (getrandom(&mask, sizeof mask, 0) < 0)
        return -1;
    for (size_t i = 0; i < BLOCK_WORDS; i++)
        block[i] = noise[i] ^ mask;
    return write(STDIN_FILENO, block, sizeof block);
}

static ssize_t receive_stream(void)
{
    return read(STDIN_FILENO, block, sizeof block);
}

static ssize_t send_packets(void)
{
    return sendmmsg(STDIN_FILENO, batch, BATCH, 0);
}

static ssize_t receive_packets(void)
{
    return recvmmsg(STDIN_FILENO, batch, BATCH, MSG_WAITFORONE, NULL);
}

static ssize_t ask(void)
{
    return write(STDIN_FILENO, noise, MESSAGE_SIZE) == MESSAGE_SIZE &&
           recv(STDIN_FILENO, block, MESSAGE_SIZE, MSG_WAITALL) == MESSAGE_SIZE;
}

static ssize_t answer(void)
{
    return recv(STDIN_FILENO, block, MESSAGE_SIZE, MSG_WAITALL) == MESSAGE_SIZE &&
           write(STDIN_FILENO, block, MESSAGE_SIZE) == MESSAGE_SIZE;
}

static const struct role {
    const char *name;
    ssize_t (*step)(void); /* returns how much it has handled; nothing ends the run */
} roles[] = {
    {"send-stream", send_stream},
    {"receive-stream", receive_stream},
    {"send-packets", send_packets},
    {"receive-packets", receive_packets},
    {"ask", ask},
    {"answer", answer},
    {0},
};

static double now(void)
{
    struct timespec time;

    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* The clock runs from the first step's end, so that the other end's start-up does not count. */
static int run(const struct role *role, double seconds)
{
    if (role->step() <= 0)
        return EXIT_FAILURE;
    if (role->step == receive_packets) {
        struct timeval quiet = {.tv_usec = QUIET_MICROSECONDS};

        setsockopt(STDIN_FILENO, SOL_SOCKET, SO_RCVTIMEO, &quiet, sizeof quiet);
    }

    double began = now();
    double elapsed = 0;
    ssize_t total = 0;

    for (ssize_t handled; elapsed < seconds && (handled = role->step()) > 0;) {
        total += handled;
        elapsed = now() - began;
    }
    shutdown(STDIN_FILENO, SHUT_WR);
    printf("%zd %f\n", total, elapsed);
    return EXIT_SUCCESS;
}

int main(int count, char **arguments)
{
    struct iovec message = {.iov_base = noise, .iov_len = MESSAGE_SIZE};

    if (getrandom(noise, sizeof noise, 0) != sizeof noise)
        return EXIT_FAILURE;
    for (size_t i = 0; i < BATCH; i++)
        batch[i].msg_hdr = (struct msghdr){.msg_iov = &message, .msg_iovlen = 1};
    for (const struct role *role = roles; count == 4 && role->name; role++)
        if (strcmp(arguments[1], role->name) == 0 &&
            read((int)strtol(arguments[3], NULL, 0), block, 1) == 0)
            return run(role, strtod(arguments[2], NULL));
    fputs("usage: load ROLE SECONDS GATE < CONNECTED-SOCKET\n", stderr);
    return EXIT_FAILURE;
}
