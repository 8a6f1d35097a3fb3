#include "daemon/net/tcp.h"

#include <errno.h>
#include <netinet/in.h>
#include <string.h>
#include <unistd.h>

#include <linux/tcp.h>

#include "common/address.h"

enum {
    BACKLOG = 2048,
    UNSENT_BYTES = 64 * 1024, /* the rest waits where the sender can see it */
    UNSENT_DATA_BYTES = 8 * 1024,
    ETHERNET_HEADER = 14,
    IPV4_HEADER = 20,
    IPV6_HEADER = 40,
    TCP_HEADER = 20,
    TIMESTAMP_OPTION = 12,
    SYN_OPTIONS = 8, /* what a SYN has beside the timestamp */
};

static void set_option(int descriptor, int level, int name, int value)
{
    setsockopt(descriptor, level, name, &value, sizeof value);
}

static int open_socket(const struct sockaddr_storage *address)
{
    return socket(address->ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

static int abandon(int descriptor)
{
    int cause = errno;

    close(descriptor);
    errno = cause;
    return -1;
}

static int open_listener(const struct sockaddr_storage *address)
{
    int descriptor = open_socket(address);

    if (descriptor < 0)
        return -1;
    set_option(descriptor, SOL_SOCKET, SO_REUSEADDR, 1);
    if (address->ss_family == AF_INET6)
        set_option(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, 0);
    if (bind(descriptor, (const struct sockaddr *)address, sizeof *address) != 0 ||
        listen(descriptor, BACKLOG) != 0)
        return abandon(descriptor);
    return descriptor;
}

static struct sockaddr_storage ipv4_address(const void *bytes, in_port_t port)
{
    struct sockaddr_in ipv4 = {.sin_family = AF_INET, .sin_port = port};
    struct sockaddr_storage address = {0};

    memcpy(&ipv4.sin_addr, bytes, sizeof ipv4.sin_addr);
    memcpy(&address, &ipv4, sizeof ipv4);
    return address;
}

static const char *advice(int cause)
{
    switch (cause) {
    case EADDRINUSE:
        return "; stop what uses the port, or choose another";
    case EADDRNOTAVAIL:
        return "; choose an address of this host";
    case EACCES:
        return "; a port below 1024 needs CAP_NET_BIND_SERVICE";
    default:
        return "";
    }
}

int tcp_listen(const struct sockaddr_storage *address, struct error *error)
{
    int descriptor = open_listener(address);
    struct sockaddr_in6 ipv6;

    memcpy(&ipv6, address, sizeof ipv6);
    if (descriptor < 0 && errno == EAFNOSUPPORT && IN6_IS_ADDR_UNSPECIFIED(&ipv6.sin6_addr)) {
        struct sockaddr_storage any = ipv4_address(&ipv6.sin6_addr, ipv6.sin6_port);

        descriptor = open_listener(&any);
    }
    if (descriptor < 0) {
        int cause = errno;
        char text[ADDRESS_TEXT_SIZE];

        address_format(address, text);
        error_set(error, "cannot listen on TCP %s: %s%s", text, strerror(cause), advice(cause));
    }
    return descriptor;
}

static int bind_source(int descriptor, const struct sockaddr_storage *source)
{
    struct sockaddr_in6 any_port; /* both families keep the port in the same place */

    memcpy(&any_port, source, sizeof any_port);
    any_port.sin6_port = 0;
    set_option(descriptor, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1);
    return bind(descriptor, (const struct sockaddr *)&any_port, sizeof any_port);
}

int tcp_dial(const struct sockaddr_storage *address, const struct tcp_origin *origin)
{
    const struct sockaddr_storage *source = &origin->address;
    int descriptor = open_socket(address);

    if (descriptor < 0)
        return -1;
    set_option(descriptor, IPPROTO_TCP, TCP_MAXSEG, origin->mss);
    if (!tcp_tune(descriptor, origin->marking) ||
        (source->ss_family == address->ss_family && bind_source(descriptor, source) != 0))
        return abandon(descriptor);
    if (connect(descriptor, (const struct sockaddr *)address, sizeof *address) != 0 &&
        errno != EINPROGRESS)
        return abandon(descriptor);
    return descriptor;
}

/* The kernel sends no keepalives: those of the protocol follow `keepalive`, and do their job. */
bool tcp_tune(int descriptor, struct marking marking)
{
    set_option(descriptor, IPPROTO_TCP, TCP_NODELAY, 1);
    set_option(descriptor, IPPROTO_TCP, TCP_NOTSENT_LOWAT, UNSENT_BYTES);
    set_option(descriptor, IPPROTO_TCP, TCP_USER_TIMEOUT, TCP_DEAD_SECONDS * 1000);
    return marking_apply(descriptor, marking);
}

void tcp_tune_for_data(int descriptor)
{
    set_option(descriptor, IPPROTO_TCP, TCP_NOTSENT_LOWAT, UNSENT_DATA_BYTES);
}

static struct sockaddr_storage unmapped(const struct sockaddr_storage *address)
{
    struct sockaddr_in6 ipv6;

    memcpy(&ipv6, address, sizeof ipv6);
    if (address->ss_family != AF_INET6 || !IN6_IS_ADDR_V4MAPPED(&ipv6.sin6_addr))
        return *address;
    return ipv4_address(&ipv6.sin6_addr.s6_addr32[3], ipv6.sin6_port);
}

struct sockaddr_storage tcp_local_address(int descriptor)
{
    struct sockaddr_storage address = {0};
    socklen_t size = sizeof address;

    getsockname(descriptor, (struct sockaddr *)&address, &size);
    return unmapped(&address);
}

struct sockaddr_storage tcp_remote_address(int descriptor)
{
    struct sockaddr_storage address = {0};
    socklen_t size = sizeof address;

    getpeername(descriptor, (struct sockaddr *)&address, &size);
    return unmapped(&address);
}

/* All zero if the kernel does not say. */
static struct tcp_info info_of(int descriptor)
{
    struct tcp_info info = {0};
    socklen_t size = sizeof info;

    getsockopt(descriptor, IPPROTO_TCP, TCP_INFO, &info, &size);
    return info;
}

bool tcp_is_stalled(int descriptor)
{
    struct tcp_info info = info_of(descriptor);

    return info.tcpi_retransmits > 0 || info.tcpi_probes > 0;
}

uint32_t tcp_round_trip_us(int descriptor)
{
    return info_of(descriptor).tcpi_rtt;
}

void tcp_measure(int descriptor, sa_family_t family, bool accepted, struct tcp_traffic *traffic)
{
    struct tcp_info info = {0};
    socklen_t size = sizeof info;

    if (getsockopt(descriptor, IPPROTO_TCP, TCP_INFO, &info, &size) != 0)
        return;

    uint64_t headers = ETHERNET_HEADER + TCP_HEADER;

    headers += family == AF_INET ? IPV4_HEADER : IPV6_HEADER;
    headers += info.tcpi_options & TCPI_OPT_TIMESTAMPS ? TIMESTAMP_OPTION : 0;

    if (accepted)
        info.tcpi_segs_out++; /* the SYN-ACK came from the listener */

    /* The kernel counts segments in 32 bits. */
    traffic->sent_segments += info.tcpi_segs_out - (uint32_t)traffic->sent_segments;
    traffic->received_segments += info.tcpi_segs_in - (uint32_t)traffic->received_segments;
    traffic->sent_bytes = info.tcpi_bytes_sent + traffic->sent_segments * headers + SYN_OPTIONS;
    traffic->received_bytes =
        info.tcpi_bytes_received + traffic->received_segments * headers + SYN_OPTIONS;
}
