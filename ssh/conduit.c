#include "ssh/conduit.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <string.h>
#include <unistd.h>

#include "common/address.h"
#include "common/netlink.h"

enum {
    PORT_SIZE = 2,
    END_SIZE = 16 + PORT_SIZE,
    PROOF_SIZE = MESSAGE_HEADER + 2 * END_SIZE + MESSAGE_TAG_SIZE,
};

static bool set(int socket, int level, int name, int value)
{
    return setsockopt(socket, level, name, &value, sizeof value) == 0;
}

static bool confine(int socket, const struct route *route)
{
    return set(socket, SOL_SOCKET, SO_BINDTOIFINDEX, (int)route->device) &&
           (route->far.version == 4 ? set(socket, IPPROTO_IP, IP_TTL, 1)
                                    : set(socket, IPPROTO_IPV6, IPV6_UNICAST_HOPS, 1));
}

static bool tune(int socket)
{
    return set(socket, SOL_SOCKET, SO_REUSEADDR, 1) &&
           set(socket, SOL_SOCKET, SO_RCVLOWAT, PROOF_SIZE) &&
           set(socket, IPPROTO_TCP, TCP_NODELAY, 1) &&
           set(socket, IPPROTO_TCP, TCP_USER_TIMEOUT, CONDUIT_STALL_TIME);
}

int conduit_socket(const struct route *route, struct error *error)
{
    int family = netlink_family(route->far.version);
    int made = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (made >= 0 && confine(made, route) && tune(made))
        return made;
    error_set(error, "no socket can be bound to the retap device: %s%s", strerror(errno),
              errno == EPERM || errno == ENOPROTOOPT ? "; that needs Linux 5.7" : "");
    conduit_close(&made);
    return -1;
}

static void write_end(const struct sockaddr_storage *storage, uint8_t end[END_SIZE])
{
    struct re_prefix address = prefix_from_address((const struct sockaddr *)storage);

    memcpy(end, address.address, sizeof address.address);
    re_put(end + sizeof address.address, address_port(storage), PORT_SIZE);
}

static bool find_ends(int socket, uint8_t near[END_SIZE], uint8_t far[END_SIZE])
{
    struct sockaddr_storage own = {0};
    struct sockaddr_storage other = {0};

    if (getsockname(socket, (struct sockaddr *)&own, &(socklen_t){sizeof own}) != 0 ||
        getpeername(socket, (struct sockaddr *)&other, &(socklen_t){sizeof other}) != 0)
        return false;
    write_end(&own, near);
    write_end(&other, far);
    return true;
}

bool conduit_prove(struct channel *channel, int socket)
{
    uint8_t ends[2 * END_SIZE];

    if (!find_ends(socket, ends, ends + END_SIZE) ||
        !channel_put(channel, MESSAGE_PROOF, (struct re_bytes){ends, sizeof ends},
                     (struct re_bytes){0}) ||
        send(socket, fifo_bytes(&channel->out).data, PROOF_SIZE, MSG_NOSIGNAL) != PROOF_SIZE)
        return false;
    fifo_drop(&channel->out, PROOF_SIZE);
    return true;
}

bool conduit_check_proof(struct channel *channel, int socket)
{
    uint8_t proof[PROOF_SIZE];
    uint8_t ends[2 * END_SIZE];
    struct message message;

    /* The ends come first: a copy of the true proof must not count as the channel's first message.
     */
    if (recv(socket, proof, sizeof proof, 0) != PROOF_SIZE ||
        !find_ends(socket, ends + END_SIZE, ends) || proof[0] != MESSAGE_PROOF ||
        memcmp(proof + MESSAGE_HEADER, ends, sizeof ends) != 0)
        return false;
    fifo_drop(&channel->in, channel->in.length);
    return fifo_append(&channel->in, (struct re_bytes){proof, sizeof proof}) &&
           channel_take(channel, &message) == CHANNEL_MESSAGE &&
           set(socket, SOL_SOCKET, SO_RCVLOWAT, 1);
}

void conduit_close(int *socket)
{
    const struct linger at_once = {.l_onoff = 1};

    if (*socket < 0)
        return;
    setsockopt(*socket, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    close(*socket);
    *socket = -1;
}
