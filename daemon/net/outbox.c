#include "daemon/net/outbox.h"

#include <errno.h>
#include <netinet/udp.h>
#include <string.h>

#include "daemon/system/log.h"
#include "libre/base/util.h"

enum {
    GSO_DATAGRAMS_MAX = 64,
    GSO_BYTES_MAX = 65507 - 20, /* IPv6 has the longer header */
};

/* What a msghdr points to. */
struct addressing {
    union udp_address address;
    union udp_control control;
    struct iovec vector;
};

static bool can_join(const struct outbox_message *message, const struct destination *destination,
                     size_t size)
{
    return message->destination == destination && destination->gso && !message->closed &&
           message->class == destination->class && size <= message->datagram_size &&
           message->length % message->datagram_size == 0 &&
           message->length < GSO_DATAGRAMS_MAX * message->datagram_size &&
           message->length + size <= GSO_BYTES_MAX;
}

uint8_t *outbox_claim(struct outbox *outbox, struct destination *destination, size_t size)
{
    if (outbox->used + size > OUTBOX_BYTES)
        outbox_flush(outbox);
    if (outbox->count == 0 || !can_join(&outbox->messages[outbox->count - 1], destination, size)) {
        /* Sent before a message begins, and not when it is half built, messages stay large. */
        if (outbox->count == OUTBOX_MESSAGES || outbox->used + GSO_BYTES_MAX > OUTBOX_BYTES)
            outbox_flush(outbox);
        outbox->messages[outbox->count++] = (struct outbox_message){.destination = destination,
                                                                    .offset = outbox->used,
                                                                    .datagram_size = size,
                                                                    .class = destination->class};
    }
    outbox->messages[outbox->count - 1].length += size;
    outbox->used += size;
    return outbox->bytes + outbox->used - size;
}

void outbox_cancel(struct outbox *outbox, size_t size)
{
    outbox->used -= size;
    outbox->messages[outbox->count - 1].length -= size;
    outbox->count -= outbox->messages[outbox->count - 1].length == 0;
}

void outbox_separate(struct outbox *outbox)
{
    if (outbox->count > 0)
        outbox->messages[outbox->count - 1].closed = true;
}

static void add_control(struct msghdr *header, int level, int type, const void *data, size_t size)
{
    struct cmsghdr item = {.cmsg_len = CMSG_LEN(size), .cmsg_level = level, .cmsg_type = type};
    uint8_t *place = (uint8_t *)header->msg_control + header->msg_controllen;

    memcpy(place, &item, sizeof item);
    memcpy(place + CMSG_LEN(0), data, size);
    header->msg_controllen += CMSG_SPACE(size);
}

/* Only the address is set: the routing table still chooses the interface. */
static void add_source(struct msghdr *header, sa_family_t family, const struct in6_addr *source)
{
    struct in6_pktinfo ipv6 = {.ipi6_addr = *source};
    struct in_pktinfo ipv4 = {.ipi_spec_dst.s_addr = source->s6_addr32[3]};

    if (IN6_IS_ADDR_UNSPECIFIED(source))
        return;
    if (family == AF_INET6)
        add_control(header, IPPROTO_IPV6, IPV6_PKTINFO, &ipv6, sizeof ipv6);
    else
        add_control(header, IPPROTO_IP, IP_PKTINFO, &ipv4, sizeof ipv4);
}

/* An option that each version of IP names in its own way. */
static void add_ip_option(struct msghdr *header, const struct udp_route *route, int ipv4, int ipv6,
                          int value)
{
    if (IN6_IS_ADDR_V4MAPPED(&route->remote.sin6_addr))
        add_control(header, IPPROTO_IP, ipv4, &value, sizeof value);
    else
        add_control(header, IPPROTO_IPV6, ipv6, &value, sizeof value);
}

static struct msghdr address(const struct outbox *outbox, const struct udp_route *route,
                             struct re_bytes bytes, struct addressing *addressing)
{
    struct msghdr header = {
        .msg_name = &addressing->address,
        .msg_iov = &addressing->vector,
        .msg_iovlen = 1,
        .msg_control = &addressing->control,
    };

    *addressing = (struct addressing){.vector = {(void *)bytes.data, bytes.length}};
    header.msg_namelen = udp_route_address(route, outbox->socket.family, &addressing->address);
    add_source(&header, outbox->socket.family, &route->local);
    return header;
}

static struct msghdr address_message(const struct outbox *outbox,
                                     const struct outbox_message *message,
                                     struct addressing *addressing)
{
    const struct udp_route *route = &message->destination->route;
    uint16_t size = (uint16_t)message->datagram_size;
    struct msghdr header =
        address(outbox, route, (struct re_bytes){outbox->bytes + message->offset, message->length},
                addressing);

    if (message->class != 0)
        add_ip_option(&header, route, IP_TOS, IPV6_TCLASS, message->class);
    if (message->length > message->datagram_size)
        add_control(&header, SOL_UDP, UDP_SEGMENT, &size, sizeof size);
    return header;
}

void outbox_send_aside(const struct outbox *outbox, const struct udp_route *route, uint8_t hops,
                       struct re_bytes datagram)
{
    struct addressing addressing;
    struct msghdr header = address(outbox, route, datagram, &addressing);

    if (hops != 0)
        add_ip_option(&header, route, IP_TTL, IPV6_HOPLIMIT, hops);
    sendmsg(outbox->socket.descriptor, &header, 0);
}

static void note_refusal(struct destination *destination, int cause)
{
    if (cause == EMSGSIZE)
        destination->too_large = true;
    else if (cause == EINVAL || cause == ENETUNREACH || cause == EADDRNOTAVAIL)
        destination->route.local = in6addr_any; /* the address may have left this host */
}

/* Returns whether the first datagram went, and so whether GSO was what the kernel refused. */
static bool send_singly(struct outbox *outbox, const struct outbox_message *message)
{
    for (size_t done = 0; done < message->length; done += message->datagram_size) {
        struct outbox_message one = *message;
        struct addressing addressing;
        struct msghdr header;

        one.offset += done;
        one.length = RE_MIN(message->length - done, message->datagram_size);
        header = address_message(outbox, &one, &addressing);
        if (sendmsg(outbox->socket.descriptor, &header, 0) < 0) {
            note_refusal(message->destination, errno);
            return done > 0;
        }
    }
    return true;
}

static void recover(struct outbox *outbox, const struct outbox_message *message, int cause)
{
    struct destination *destination = message->destination;

    if (message->length <= message->datagram_size ||
        (cause != EIO && cause != EINVAL && cause != EMSGSIZE)) {
        note_refusal(destination, cause);
    } else if (send_singly(outbox, message) && destination->gso) {
        destination->gso = false;
        log_warning("the kernel refuses UDP segmentation towards a peer (%s): sending without it",
                    strerror(cause));
    }
}

void outbox_flush(struct outbox *outbox)
{
    struct mmsghdr headers[OUTBOX_MESSAGES];
    struct addressing addressings[OUTBOX_MESSAGES];

    for (size_t i = 0; i < outbox->count; i++)
        headers[i].msg_hdr = address_message(outbox, &outbox->messages[i], &addressings[i]);
    /* sendmmsg() reports an error only for the first message that it is given. */
    for (size_t done = 0; done < outbox->count;) {
        int sent = sendmmsg(outbox->socket.descriptor, headers + done,
                            (unsigned)(outbox->count - done), 0);

        if (sent > 0)
            done += (size_t)sent;
        else if (errno != EINTR)
            recover(outbox, &outbox->messages[done++], errno);
    }
    outbox->count = outbox->used = 0;
}
