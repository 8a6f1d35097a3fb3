/* Why data does not go straight by UDP, and what keeps a relay from helping. */
#include "ctl/diagnosis.h"

#include "common/stats.h"

struct diagnosis diagnosis_of_way(const json_t *peer)
{
    const char *name = stats_text(peer, "name");

    if (stats_says(peer, "way.why", "udp-blocked"))
        return (struct diagnosis){
            human_phrase("UDP blocked while TCP works"),
            human_phrase("open the same port for UDP, on this host and on %s", name),
        };
    if (stats_says(peer, "way.why", "no-answer"))
        return (struct diagnosis){
            human_phrase("it does not answer directly"),
            human_phrase("open retap's port for UDP and TCP on %s or on this host; "
                         "behind a NAT, forward it",
                         name),
        };
    if (stats_says(peer, "way.why", "no-address"))
        return (struct diagnosis){
            human_phrase("its address is not known"),
            human_phrase("on this host, set an endpoint for %s if it has one, and reload", name),
        };
    return (struct diagnosis){.cause = human_phrase("%s", stats_text(peer, "way.why"))};
}

struct diagnosis diagnosis_of_relay(const json_t *peer, const json_t *relay)
{
    const char *far = stats_text(peer, "name");
    const char *name = stats_text(relay, "name");

    if (stats_says(relay, "state", "down"))
        return (struct diagnosis){
            human_phrase("%s has no direct session with this host, or has not answered yet", name),
            human_phrase("if that lasts, see 'retapctl stats %s'", name),
        };
    if (stats_says(relay, "state", "too-old"))
        return (struct diagnosis){
            human_phrase("%s runs an older release, which cannot relay", name),
            human_phrase("upgrade retap on %s, and set relay = yes there", name),
        };
    if (stats_says(relay, "state", "not-a-relay"))
        return (struct diagnosis){
            human_phrase("%s is not set to relay", name),
            human_phrase("on %s, set relay = yes, and reload", name),
        };
    if (stats_says(relay, "state", "unknown-peer"))
        return (struct diagnosis){
            human_phrase("%s has no peer with the public key of %s", name, far),
            human_phrase("on %s, add %s as a peer, and reload; or correct its public-key", name,
                         far),
        };
    if (stats_says(relay, "state", "peer-away"))
        return (struct diagnosis){
            human_phrase("%s has no direct session with %s", name, far),
            human_phrase("start retapd on %s with an endpoint for %s; "
                         "'retapctl stats' on %s says more",
                         far, name, name),
        };
    return (struct diagnosis){.cause = human_phrase("%s is %s", name, stats_text(relay, "state"))};
}

/* A relay mends neither a wrong key nor a daemon that is not running. */
struct diagnosis diagnosis_of_lacking_relay(const json_t *peer)
{
    const json_t *relays = stats_get(peer, "way.relays");

    if (!json_is_array(relays) || json_array_size(relays) > 0 ||
        !(stats_says(peer, "reason", "no-answer") || stats_says(peer, "reason", "waiting")))
        return (struct diagnosis){0};
    return (struct diagnosis){
        .cause = human_phrase("none; if neither host can call the other, name one in via"),
    };
}
