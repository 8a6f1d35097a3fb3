#include "daemon/net/udp.h"

#include <errno.h>
#include <linux/filter.h>
#include <netinet/udp.h>
#include <string.h>
#include <unistd.h>

#include "common/address.h"
#include "libre/base/protocol.h"
#include "libre/base/util.h"

enum {
    BUFFER_SIZE = 4 << 20,
    MAPPED_PREFIX = 12,
};

static bool set_option(int descriptor, int level, int name, int value)
{
    return setsockopt(descriptor, level, name, &value, sizeof value) == 0;
}

/* The forcing options need a capability that a user namespace does not give. */
static void enlarge_buffers(int descriptor)
{
    if (!set_option(descriptor, SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_SIZE))
        set_option(descriptor, SOL_SOCKET, SO_RCVBUF, BUFFER_SIZE);
    if (!set_option(descriptor, SOL_SOCKET, SO_SNDBUFFORCE, BUFFER_SIZE))
        set_option(descriptor, SOL_SOCKET, SO_SNDBUF, BUFFER_SIZE);
}

/* Datagrams are never fragmented, so that probes find the path's real limit. */
static bool configure(int descriptor, sa_family_t family)
{
    if (!set_option(descriptor, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_PROBE) ||
        !set_option(descriptor, IPPROTO_IP, IP_RECVTOS, 1))
        return false;
    if (family == AF_INET)
        return set_option(descriptor, IPPROTO_IP, IP_PKTINFO, 1);
    return set_option(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, 0) &&
           set_option(descriptor, IPPROTO_IPV6, IPV6_MTU_DISCOVER, IPV6_PMTUDISC_PROBE) &&
           set_option(descriptor, IPPROTO_IPV6, IPV6_DONTFRAG, 1) &&
           set_option(descriptor, IPPROTO_IPV6, IPV6_RECVTCLASS, 1) &&
           set_option(descriptor, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
}

static bool steer(int descriptor)
{
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_B | BPF_ABS, 1),
        BPF_STMT(BPF_ALU | BPF_RSH | BPF_K, 4),
        BPF_STMT(BPF_RET | BPF_A, 0),
    };
    struct sock_fprog program = {RE_COUNT(code), code};

    return setsockopt(descriptor, SOL_SOCKET, SO_ATTACH_REUSEPORT_CBPF, &program, sizeof program) ==
           0;
}

static bool open_socket(struct udp_socket *udp, const struct sockaddr_storage *address,
                        struct marking marking, bool shared, bool gro)
{
    udp->family = address->ss_family;
    udp->descriptor = socket(udp->family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (udp->descriptor < 0)
        return false;
    enlarge_buffers(udp->descriptor);
    if (gro)
        set_option(udp->descriptor, SOL_UDP, UDP_GRO, 1);
    return configure(udp->descriptor, udp->family) && marking_apply(udp->descriptor, marking) &&
           (!shared || set_option(udp->descriptor, SOL_SOCKET, SO_REUSEPORT, 1)) &&
           bind(udp->descriptor, (const struct sockaddr *)address, sizeof *address) == 0 &&
           (!shared || steer(udp->descriptor));
}

bool udp_open(struct udp_socket *sockets, size_t count, const struct sockaddr_storage *address,
              struct marking marking, bool gro, struct error *error)
{
    char text[ADDRESS_TEXT_SIZE];

    address_format(address, text);
    for (size_t i = 0; i < count; i++) {
        if (open_socket(&sockets[i], address, marking, count > 1, gro))
            continue;
        error_set(error, "cannot listen on UDP %s: %s; choose another with `listen`", text,
                  strerror(errno));
        udp_close(sockets, i + (sockets[i].descriptor >= 0));
        return false;
    }
    return true;
}

void udp_close(struct udp_socket *sockets, size_t count)
{
    for (size_t i = 0; i < count; i++)
        close(sockets[i].descriptor);
}

static void prepare(struct udp_inbox *inbox, size_t index)
{
    inbox->vectors[index] = (struct iovec){inbox->buffers[index], UDP_MESSAGE_SIZE};
    inbox->headers[index].msg_hdr = (struct msghdr){
        .msg_name = &inbox->senders[index],
        .msg_namelen = sizeof inbox->senders[index],
        .msg_iov = &inbox->vectors[index],
        .msg_iovlen = 1,
        .msg_control = &inbox->controls[index],
        .msg_controllen = sizeof inbox->controls[index],
    };
}

size_t udp_receive(const struct udp_socket *socket, struct udp_inbox *inbox)
{
    size_t used = inbox->vectors[0].iov_base == NULL ? UDP_INBOX_MESSAGES : inbox->ready;
    int count;

    for (size_t i = 0; i < used; i++)
        prepare(inbox, i);
    count = recvmmsg(socket->descriptor, inbox->headers, UDP_INBOX_MESSAGES, 0, NULL);
    inbox->ready = count > 0 ? (size_t)count : 0;
    return inbox->ready;
}

static struct in6_addr mapped(struct in_addr address)
{
    struct in6_addr result = {.s6_addr = {[10] = 0xff, [11] = 0xff}};

    memcpy(result.s6_addr + MAPPED_PREFIX, &address, sizeof address);
    return result;
}

static struct sockaddr_in6 widen(const union udp_address *address)
{
    struct sockaddr_in6 result = {.sin6_family = AF_INET6};

    if (address->any.sa_family == AF_INET) {
        result.sin6_port = address->ipv4.sin_port;
        result.sin6_addr = mapped(address->ipv4.sin_addr);
    } else if (address->any.sa_family == AF_INET6) {
        result = address->ipv6;
        result.sin6_flowinfo = 0;
    }
    return result;
}

static void read_control(const struct cmsghdr *item, struct udp_arrival *arrival)
{
    if (item->cmsg_level == SOL_UDP && item->cmsg_type == UDP_GRO) {
        int size;

        memcpy(&size, CMSG_DATA(item), sizeof size);
        arrival->datagram_size = size > 0 ? (size_t)size : arrival->datagram_size;
    } else if (item->cmsg_level == IPPROTO_IPV6 && item->cmsg_type == IPV6_PKTINFO) {
        struct in6_pktinfo info;

        memcpy(&info, CMSG_DATA(item), sizeof info);
        arrival->route.local = info.ipi6_addr;
    } else if (item->cmsg_level == IPPROTO_IP && item->cmsg_type == IP_PKTINFO) {
        struct in_pktinfo info;

        memcpy(&info, CMSG_DATA(item), sizeof info);
        arrival->route.local = mapped(info.ipi_addr);
    } else if (item->cmsg_level == IPPROTO_IP && item->cmsg_type == IP_TOS) {
        arrival->class = *CMSG_DATA(item);
    } else if (item->cmsg_level == IPPROTO_IPV6 && item->cmsg_type == IPV6_TCLASS) {
        int class;

        memcpy(&class, CMSG_DATA(item), sizeof class);
        arrival->class = (uint8_t) class;
    }
}

struct udp_arrival udp_arrival(struct udp_inbox *inbox, size_t index)
{
    struct msghdr *message = &inbox->headers[index].msg_hdr;
    struct udp_arrival arrival = {
        .route.remote = widen(&inbox->senders[index]),
        .bytes = {inbox->buffers[index], inbox->headers[index].msg_len},
        .datagram_size = inbox->headers[index].msg_len,
    };

    for (struct cmsghdr *item = CMSG_FIRSTHDR(message); item; item = CMSG_NXTHDR(message, item))
        read_control(item, &arrival);
    return arrival;
}

struct udp_route udp_route_between(const struct sockaddr_storage *local,
                                   const struct sockaddr_storage *remote)
{
    union udp_address ours;
    union udp_address theirs;

    memcpy(&ours, local, sizeof ours);
    memcpy(&theirs, remote, sizeof theirs);
    return (struct udp_route){widen(&theirs), widen(&ours).sin6_addr};
}

struct sockaddr_storage udp_route_remote(const struct udp_route *route)
{
    struct sockaddr_storage address = {0};

    memcpy(&address, &route->remote, sizeof route->remote);
    return address;
}

socklen_t udp_route_address(const struct udp_route *route, sa_family_t family,
                            union udp_address *address)
{
    if (family == AF_INET6 || !IN6_IS_ADDR_V4MAPPED(&route->remote.sin6_addr)) {
        address->ipv6 = route->remote;
        return sizeof address->ipv6;
    }
    address->ipv4 =
        (struct sockaddr_in){.sin_family = AF_INET, .sin_port = route->remote.sin6_port};
    memcpy(&address->ipv4.sin_addr, route->remote.sin6_addr.s6_addr + MAPPED_PREFIX,
           sizeof address->ipv4.sin_addr);
    return sizeof address->ipv4;
}

size_t udp_route_overhead(const struct udp_route *route)
{
    return IN6_IS_ADDR_V4MAPPED(&route->remote.sin6_addr) ? RE_UNDERLAY_IPV4 : RE_UNDERLAY_IPV6;
}
