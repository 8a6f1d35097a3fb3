/*
 * For LD_PRELOAD: a kernel that refuses UDP_SEGMENT towards the IPv4 address REFUSE_GSO_TO, with
 * the error number REFUSE_GSO_ERRNO.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/udp.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool goes_to_victim(const struct msghdr *message)
{
    const struct sockaddr_in *ipv4 = message->msg_name;
    const struct sockaddr_in6 *ipv6 = message->msg_name;
    in_addr_t victim = inet_addr(getenv("REFUSE_GSO_TO"));

    if (!ipv4)
        return false;
    if (ipv4->sin_family == AF_INET)
        return ipv4->sin_addr.s_addr == victim;
    return IN6_IS_ADDR_V4MAPPED(&ipv6->sin6_addr) && ipv6->sin6_addr.s6_addr32[3] == victim;
}

static bool is_refused(struct msghdr message)
{
    for (struct cmsghdr *item = CMSG_FIRSTHDR(&message); item; item = CMSG_NXTHDR(&message, item))
        if (item->cmsg_level == SOL_UDP && item->cmsg_type == UDP_SEGMENT)
            return goes_to_victim(&message);
    return false;
}

static int refuse(void)
{
    errno = (int)strtol(getenv("REFUSE_GSO_ERRNO"), NULL, 10);
    return -1;
}

ssize_t sendmsg(int fd, const struct msghdr *message, int flags)
{
    return is_refused(*message) ? refuse() : syscall(SYS_sendmsg, fd, message, flags);
}

/* Like the kernel, this hides an error that follows a success. */
int sendmmsg(int fd, struct mmsghdr *vmessages, unsigned vlen, int flags)
{
    unsigned allowed = 0;

    while (allowed < vlen && !is_refused(vmessages[allowed].msg_hdr))
        allowed++;
    if (allowed == 0 && vlen > 0)
        return refuse();
    return (int)syscall(SYS_sendmmsg, fd, vmessages, allowed, flags);
}
