/* What keeps a deputy from decoding for a peer. */
#include "ctl/diagnosis.h"

#include "common/stats.h"

/* Whether the deputy is named for its site, and not by `through`. */
static bool is_member(const json_t *stats, const json_t *peer, const char *deputy)
{
    const char *site = stats_text(peer, "site");

    return site[0] && stats_says(stats_find_peer(stats, deputy), "site", site);
}

/* Each end of a pair within a site needs the same two lines. */
static struct phrase advise_on_site(const char *host, const char *other, const char *site)
{
    return human_phrase("on %s, set site = %s under [interface] and under [peer %s], and reload",
                        host, site, other);
}

struct diagnosis diagnosis_of_deputy(const json_t *stats, const json_t *peer, const json_t *deputy)
{
    const char *far = stats_text(peer, "name");
    const char *site = stats_text(peer, "site");
    const char *name = stats_text(deputy, "name");
    bool member = is_member(stats, peer, name);

    if (stats_says(deputy, "state", "ready"))
        return (struct diagnosis){0};
    if (stats_says(deputy, "state", "down"))
        return (struct diagnosis){
            human_phrase("%s has no session with this host", name),
            human_phrase("see 'retapctl stats %s'", name),
        };
    if (stats_says(deputy, "state", "too-old"))
        return (struct diagnosis){
            human_phrase("%s or %s runs an older release, which knows no deputies", name, far),
            human_phrase("upgrade retap on both"),
        };
    if (stats_says(deputy, "state", "not-named"))
        return (struct diagnosis){
            human_phrase("%s is not named by %s, and so may not read its traffic", name, far),
            member ? advise_on_site(far, name, site)
                   : human_phrase("on %s, set through = %s in its section for this host, and "
                                  "reload",
                                  far, name),
        };
    if (stats_says(deputy, "state", "unwilling"))
        return (struct diagnosis){
            human_phrase("%s is not set to decode for %s", name, far),
            member
                ? advise_on_site(name, far, site)
                : human_phrase("on %s, set relay = yes, have %s as a peer, and reload", name, far),
        };
    if (stats_says(deputy, "state", "peer-away"))
        return (struct diagnosis){
            human_phrase("%s has no working way to %s", name, far),
            human_phrase("see 'retapctl stats %s' on %s", far, name),
        };
    if (stats_says(deputy, "state", "slow"))
        return (struct diagnosis){
            human_phrase("%s was slow or did not answer, and is passed over for now", name),
            human_phrase("if that lasts, look at the load on %s, and at its way to %s", name, far),
        };
    return (struct diagnosis){.cause = human_phrase("%s is %s", name, stats_text(deputy, "state"))};
}
