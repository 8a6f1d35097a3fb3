#include "daemon/host/conflict.h"

#include "common/address.h"
#include "daemon/system/log.h"

/* Every full tunnel has an endpoint, a local network and a default route. */
static enum config_log_level level_of(const struct conflict *conflict)
{
    bool expected = conflict->kind != CONFLICT_RIVAL || conflict->subject.length == 0;

    return expected && conflict->allowed.length == 0 ? CONFIG_LOG_INFO : CONFIG_LOG_WARNING;
}

void conflict_log(const struct conflict *conflict)
{
    enum config_log_level level = level_of(conflict);
    char subject[ADDRESS_TEXT_SIZE];
    char allowed[ADDRESS_TEXT_SIZE];

    prefix_format(&conflict->subject, subject);
    prefix_format(&conflict->allowed, allowed);
    switch ((enum conflict_kind)conflict->kind) {
    case CONFLICT_ENDPOINT:
        LOG_AT_SITE(LOG_BURST, level,
                    "%s is a peer's endpoint, so it is not reached through the overlay, although "
                    "allowed-ips has %s",
                    subject, allowed);
        break;
    case CONFLICT_CONNECTED:
        LOG_AT_SITE(LOG_BURST, level,
                    "this host is plugged into %s, so that is not reached through the overlay, "
                    "although allowed-ips has %s",
                    subject, allowed);
        break;
    case CONFLICT_CEDED:
        LOG_AT_SITE(
            LOG_BURST, level,
            "another overlay on this host decides the way to %s, although allowed-ips has %s",
            subject, allowed);
        break;
    case CONFLICT_PREEMPTED:
        log_warning("a rule for %s comes before the overlay's, and can take allowed-ips past it, "
                    "unencrypted; see `ip rule`",
                    subject);
        break;
    case CONFLICT_DNS:
        log_info("DNS stays outside the overlay until the name of the endpoint is found");
        break;
    case CONFLICT_RIVAL:
        LOG_AT_SITE(LOG_BURST, level,
                    "the host's own route to %s is overridden, since allowed-ips has %s", subject,
                    allowed);
        break;
    case CONFLICT_CARVED:
        log_warning(
            "this host is plugged into %s, but the part of it in allowed-ips goes into the overlay",
            subject);
        break;
    case CONFLICT_NO_POLICY:
        log_warning("this kernel has no policy routing for IPv%u, so other routes can take "
                    "allowed-ips past the overlay, unencrypted",
                    conflict->subject.version);
        break;
    }
}
