#include "daemon/net/marking.h"

#include <netinet/in.h>

#include "libre/base/ecn.h"

struct marking marking_of(const struct config *config)
{
    return (struct marking){
        .fwmark = config->fwmark,
        .dscp = config->dscp == CONFIG_DSCP_INHERIT ? 0 : (uint8_t)config->dscp,
    };
}

bool marking_apply(int descriptor, struct marking marking)
{
    int class = marking.dscp << RE_DSCP_SHIFT;

    /* An IPv6 socket needs both, for it carries IPv4 too; an IPv4 socket refuses the second. */
    setsockopt(descriptor, IPPROTO_IP, IP_TOS, &class, sizeof class);
    setsockopt(descriptor, IPPROTO_IPV6, IPV6_TCLASS, &class, sizeof class);
    return marking.fwmark == 0 ||
           setsockopt(descriptor, SOL_SOCKET, SO_MARK, &marking.fwmark, sizeof marking.fwmark) == 0;
}
