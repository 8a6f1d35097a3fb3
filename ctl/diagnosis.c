#include "ctl/diagnosis.h"

#include <string.h>

#include "common/stats.h"

static const struct {
    const char *reason;
    const char *cause;
    const char *remedy[2]; /* before and after the peer's name */
} reasons[] = {
    {"connecting", "connecting", {0}},
    {"waiting",
     "waiting for its call",
     {"start retapd on ", " with an endpoint for this host, or set one for it here"}},
    {"refused",
     "connection refused",
     {"start retapd on ", ", or correct its endpoint's port on this host"}},
    {"no-answer",
     "no answer",
     {"check that ", " is on, that its TCP port is open, and its endpoint on this host"}},
    {"wrong-key",
     "wrong key",
     {"on this host and on ", ", public-key must be what the other's stats show"}},
    {"name-not-found",
     "name not found",
     {"on this host, check DNS and the spelling of the endpoint of ", ""}},
    {"udp-blocked",
     "UDP blocked while TCP works",
     {"open the same port for UDP, on this host and on ",
      "; data falls back to TCP only if neither runs an older release"}},
    {"no-relay",
     "no relay reaches it",
     {"mend one of the relays below, or set an endpoint for ", " on this host"}},
    {0},
};

struct diagnosis diagnosis_of_state(const json_t *peer)
{
    const char *reason = stats_text(peer, "reason");
    struct diagnosis diagnosis = {.cause =
                                      human_phrase("%s", *reason ? reason : "no reason given")};

    for (size_t i = 0; reasons[i].reason; i++) {
        const char *const *remedy = reasons[i].remedy;

        if (strcmp(reasons[i].reason, reason) != 0)
            continue;
        diagnosis.cause = human_phrase("%s", reasons[i].cause);
        if (remedy[0])
            diagnosis.remedy =
                human_phrase("%s%s%s", remedy[0], stats_text(peer, "name"), remedy[1]);
    }
    return diagnosis;
}

struct diagnosis diagnosis_of_file(const json_t *stats)
{
    const char *path = stats_text(stats, "config_file.path");
    const char *detail = stats_text(stats, "config_file.detail");

    if (stats_says(stats, "config_file.state", "refused"))
        return (struct diagnosis){
            human_phrase("changed, and would be refused: %s", detail),
            human_phrase("correct it on this host, and run 'retapctl reload'"),
        };
    if (!stats_says(stats, "config_file.state", "needs-reload") &&
        !stats_says(stats, "config_file.state", "needs-restart"))
        return (struct diagnosis){0};
    return (struct diagnosis){
        human_phrase("%s has changes that are not in force", path),
        *detail ? human_phrase("restart retapd on this host; a reload does not change %s", detail)
                : human_phrase("run 'retapctl reload' on this host"),
    };
}
