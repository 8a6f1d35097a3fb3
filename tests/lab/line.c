/*
 * usage: line NEAR-TAP FAR-TAP
 *
 * A wide-area line for the lab, for kernels without netem. In each direction a packet takes this
 * way:
 *
 *     TAP -> drop-tail queue -> rate, ECN mark -> random loss -> delay and jitter -> TAP
 *
 * It starts as a plain cable, and ends when its standard input does. Each line of input names a
 * direction, `out` (from near to far) or `back`, and any of its settings:
 *
 *     out megabits=50 queue_ms=40 delay_ms=20 jitter_ms=0 loss_percent=1 mark_ms=0 seed=1
 *
 * The answer is a line with that direction's counts: the bytes that were offered to it, and the
 * packets that overflowed the queue, were lost at random, and were marked.
 */
#include <err.h>
#include <fcntl.h>
#include <linux/if_ether.h>
#include <linux/if_tun.h>
#include <math.h>
#include <net/if.h>
#include <poll.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/queue.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

enum {
    OUT,
    BACK,
    DIRECTIONS
};
enum {
    MEGABITS,
    QUEUE_MS,
    DELAY_MS,
    JITTER_MS,
    LOSS_PERCENT,
    MARK_MS,
    SEED,
    SETTINGS
};

enum {
    FRAME_MAX = 65536,
    COMMAND_MAX = 512,
    READS_PER_TURN = 64,
    PRIORITY = -10,
    IP_HEADER_MIN = 20,
    IPV4_CHECKSUM = 10,
    IPV6_ECN_SHIFT = 4,
    ECN_CE = 3,
};

static const double LONGEST_SLEEP = 1.0;

static const char *const setting_names[SETTINGS] = {
    [MEGABITS] = "megabits", /* 0 is unlimited */
    [QUEUE_MS] = "queue_ms", /* at the present rate; one packet always fits */
    [DELAY_MS] = "delay_ms",
    [JITTER_MS] = "jitter_ms", /* up to this much more or less delay; packets keep their order */
    [LOSS_PERCENT] = "loss_percent",
    [MARK_MS] = "mark_ms", /* a longer wait in the queue earns a mark; 0 never does */
    [SEED] = "seed",
};

struct packet {
    STAILQ_ENTRY(packet) next;
    double time; /* in the queue, when it came; in flight, when it is due */
    size_t size;
    uint8_t bytes[];
};

STAILQ_HEAD(packets, packet);

struct direction {
    int from, to;
    double settings[SETTINGS];
    unsigned short random[3];
    struct packets queue, flight;
    size_t queued_bytes;
    double last_departure;
    unsigned long long offered_bytes, overflowed, lost, marked;
};

static double now(void)
{
    struct timespec time;

    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static double later(double one, double other)
{
    return one > other ? one : other;
}

static double earlier(double one, double other)
{
    return one < other ? one : other;
}

static double seconds_to_send(const struct direction *way, size_t bytes)
{
    double megabits = way->settings[MEGABITS];

    return megabits > 0 ? 8e-6 * (double)bytes / megabits : 0;
}

/* Sets the ECN field to CE, and mends the checksum as in RFC 1624. */
static void mark_ipv4(uint8_t *header)
{
    uint8_t *checksum = header + IPV4_CHECKSUM;
    unsigned sum = ~(unsigned)(checksum[0] << 8 | checksum[1]) & UINT16_MAX;

    sum += ECN_CE & ~(unsigned)header[1];
    sum = ~(sum + (sum >> 16));
    header[1] |= ECN_CE;
    checksum[0] = (uint8_t)(sum >> 8);
    checksum[1] = (uint8_t)sum;
}

/* Returns whether the packet is ECN-capable, and so has taken the mark. */
static bool mark(struct packet *packet)
{
    if (packet->size < ETH_HLEN + IP_HEADER_MIN)
        return false;

    int type = packet->bytes[ETH_HLEN - 2] << 8 | packet->bytes[ETH_HLEN - 1];
    uint8_t *header = packet->bytes + ETH_HLEN;

    if (type == ETH_P_IP && header[1] & ECN_CE)
        mark_ipv4(header);
    else if (type == ETH_P_IPV6 && header[1] >> IPV6_ECN_SHIFT & ECN_CE)
        header[1] |= ECN_CE << IPV6_ECN_SHIFT;
    else
        return false;
    return true;
}

static void admit(struct direction *way, const uint8_t *frame, size_t size, double time)
{
    way->offered_bytes += size;
    if (1e3 * seconds_to_send(way, way->queued_bytes) > way->settings[QUEUE_MS]) {
        way->overflowed++;
        return;
    }

    struct packet *packet = malloc(sizeof *packet + size);

    if (!packet)
        err(EXIT_FAILURE, "cannot queue a packet");
    packet->time = time;
    packet->size = size;
    memcpy(packet->bytes, frame, size);
    STAILQ_INSERT_TAIL(&way->queue, packet, next);
    way->queued_bytes += size;
}

static void launch(struct direction *way, struct packet *packet, double waited)
{
    const double *settings = way->settings;

    if (100 * erand48(way->random) < settings[LOSS_PERCENT]) {
        way->lost++;
        free(packet);
        return;
    }
    if (settings[MARK_MS] > 0 && 1e3 * waited > settings[MARK_MS] && mark(packet))
        way->marked++;

    double jitter = settings[JITTER_MS] * (2 * erand48(way->random) - 1);

    packet->time = way->last_departure + (settings[DELAY_MS] + jitter) / 1e3;
    STAILQ_INSERT_TAIL(&way->flight, packet, next);
}

/*
 * Sends from the queue by the line's own schedule, so that waking late costs no rate.
 * Returns when the next packet will have left.
 */
static double serve(struct direction *way, double time)
{
    for (struct packet *packet; (packet = STAILQ_FIRST(&way->queue));) {
        double start = later(way->last_departure, packet->time);
        double departure = start + seconds_to_send(way, packet->size);

        if (departure > time)
            return departure;
        STAILQ_REMOVE_HEAD(&way->queue, next);
        way->queued_bytes -= packet->size;
        way->last_departure = departure;
        launch(way, packet, start - packet->time);
    }
    return INFINITY;
}

/* Returns when the next packet is due. */
static double deliver(struct direction *way, double time)
{
    for (struct packet *packet; (packet = STAILQ_FIRST(&way->flight));) {
        if (packet->time > time)
            return packet->time;
        STAILQ_REMOVE_HEAD(&way->flight, next);
        if (write(way->to, packet->bytes, packet->size) < 0)
            way->lost++; /* the device is down */
        free(packet);
    }
    return INFINITY;
}

static void receive(struct direction *way)
{
    static uint8_t frame[FRAME_MAX];

    for (int i = 0; i < READS_PER_TURN; i++) {
        ssize_t size = read(way->from, frame, sizeof frame);
        double time = now();

        if (size <= 0)
            return;
        serve(way, time);
        admit(way, frame, (size_t)size, time);
    }
}

static void set(struct direction *way, char *word)
{
    const char *name = strsep(&word, "=");
    size_t setting = 0;
    char *end = NULL;

    while (setting < SETTINGS && strcmp(name, setting_names[setting]) != 0)
        setting++;
    if (setting == SETTINGS)
        errx(EXIT_FAILURE, "no setting is named %s", name);

    double value = word ? strtod(word, &end) : NAN;

    if (end == word || *end || !(value >= 0 && value <= UINT32_MAX))
        errx(EXIT_FAILURE, "%s needs a number that is not negative, as in %s=1", name, name);
    way->settings[setting] = value;
    if (setting == SEED) {
        way->random[0] = 0;
        way->random[1] = (unsigned short)(uint32_t)value;
        way->random[2] = (unsigned short)((uint32_t)value >> 16);
    }
}

static void obey(struct direction *ways, char *command)
{
    const char *name = strsep(&command, " ");
    struct direction *way = &ways[strcmp(name, "out") == 0 ? OUT : BACK];

    if (way == &ways[BACK] && strcmp(name, "back") != 0)
        errx(EXIT_FAILURE, "a command starts with out or back, not with \"%s\"", name);
    while (command)
        set(way, strsep(&command, " "));
    printf("%llu %llu %llu %llu\n", way->offered_bytes, way->overflowed, way->lost, way->marked);
    fflush(stdout);
}

/* Reads without stdio, whose buffer poll() cannot see. Returns false at the end of the input. */
static bool read_commands(struct direction *ways)
{
    static char command[COMMAND_MAX];
    static size_t length;
    char input[COMMAND_MAX];
    ssize_t size = read(STDIN_FILENO, input, sizeof input);

    for (ssize_t i = 0; i < size; i++) {
        if (length == sizeof command)
            errx(EXIT_FAILURE, "a command is longer than %d bytes", COMMAND_MAX);
        command[length++] = input[i];
        if (input[i] == '\n') {
            command[length - 1] = '\0';
            length = 0;
            obey(ways, command);
        }
    }
    return size > 0;
}

/* Without offloads, so that the kernel hands over single packets with their checksums. */
static int attach(const char *name)
{
    struct ifreq request = {.ifr_flags = IFF_TAP | IFF_NO_PI};
    int device = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);

    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", name);
    if (device < 0 || ioctl(device, TUNSETIFF, &request) < 0)
        err(EXIT_FAILURE, "cannot attach to the TAP device %s", name);
    return device;
}

/* Moves what is due, and waits for more to do. Returns false at the end of the input. */
static bool turn(struct direction *ways)
{
    struct pollfd events[DIRECTIONS + 1] = {[DIRECTIONS] = {.fd = STDIN_FILENO, .events = POLLIN}};
    double time = now();
    double deadline = time + LONGEST_SLEEP;

    for (int i = 0; i < DIRECTIONS; i++) {
        deadline = earlier(deadline, serve(&ways[i], time));
        deadline = earlier(deadline, deliver(&ways[i], time));
        events[i] = (struct pollfd){.fd = ways[i].from, .events = POLLIN};
    }

    double seconds = later(0, deadline - now());
    struct timespec timeout = {.tv_sec = (time_t)seconds};

    timeout.tv_nsec = (long)(1e9 * (seconds - (double)timeout.tv_sec));
    ppoll(events, DIRECTIONS + 1, &timeout, NULL);
    for (int i = 0; i < DIRECTIONS; i++) {
        if (events[i].revents & POLLERR)
            errx(EXIT_FAILURE, "a TAP device is gone");
        if (events[i].revents)
            receive(&ways[i]);
    }
    return !events[DIRECTIONS].revents || read_commands(ways);
}

int main(int count, char **arguments)
{
    static struct direction ways[DIRECTIONS];

    if (count != 1 + DIRECTIONS) {
        fputs("usage: line NEAR-TAP FAR-TAP\n", stderr);
        return EXIT_FAILURE;
    }
    ways[OUT].from = ways[BACK].to = attach(arguments[1]);
    ways[BACK].from = ways[OUT].to = attach(arguments[2]);
    for (int i = 0; i < DIRECTIONS; i++) {
        STAILQ_INIT(&ways[i].queue);
        STAILQ_INIT(&ways[i].flight);
    }
    /* A real line never waits for a processor. Only root may ask for this, and it works without. */
    setpriority(PRIO_PROCESS, 0, PRIORITY);
    while (turn(ways))
        continue;
    return EXIT_SUCCESS;
}
