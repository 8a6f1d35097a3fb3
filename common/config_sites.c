#include "common/config_sites.h"

#include <string.h>

#include "common/config_notes.h"
#include "common/option.h"
#include "libre/base/protocol.h"

#define DIGITS "0123456789"

struct site {
    const char *name;
    const struct config_peer *first; /* of its hosts; NULL for this one */
    struct config_place place;
    size_t hosts;
};

/* In the order of their first hosts, and this host is the first of all. */
struct sites {
    struct site items[CONFIG_PEERS_MAX + 1];
    size_t count;
};

static const char *or_none(const char *site)
{
    return site[0] ? site : "none";
}

static void adopt_site(struct config *config, const struct config_sites_given *given)
{
    const struct config_peer *self = config->self;

    if (!given->site.line)
        memcpy(config->site, self->site, sizeof config->site);
    else if (strcmp(config->site, self->site) != 0 && (self->site[0] || !given->local_sites))
        config_warn(config, given->site,
                    "site = %s, but the other hosts read site = %s in this host's section at "
                    "%s:%u; make the two agree",
                    or_none(config->site), or_none(self->site), config->files[self->place.file],
                    self->place.line);
}

static void adopt_through(struct config *config, const struct config_sites_given *given)
{
    const struct config_names *names = &config->self->through_names;

    if (!given->through.line) {
        config->own_through_names = *names;
        config->own_through_names.remark[0] = '\0'; /* it is judged with the section */
        return;
    }
    for (size_t i = 0; i < names->count; i++) {
        if (!config_names_have(&config->own_through_names, names->items[i]))
            config_warn(config, given->through,
                        "through leaves out %s, which the other hosts read in this host's section "
                        "at %s:%u; make the two agree",
                        names->items[i], config->files[names->places[i].file],
                        names->places[i].line);
    }
}

void config_sites_adopt(struct config *config, const struct config_sites_given *given)
{
    if (!config->self)
        return;
    adopt_site(config, given);
    adopt_through(config, given);
}

static void add_host(struct sites *sites, const char *name, const struct config_peer *host,
                     struct config_place place)
{
    struct site *site = sites->items;

    if (!name[0])
        return;
    while (site < sites->items + sites->count && strcmp(site->name, name) != 0)
        site++;
    if (site == sites->items + sites->count)
        sites->items[sites->count++] = (struct site){name, host, place, 0};
    site->hosts++;
}

/* Of two spellings, that of more hosts is taken for the right one, or else the earlier. */
static bool prevails(const struct site *site, const struct site *over)
{
    return site->hosts != over->hosts ? site->hosts > over->hosts : site < over;
}

/* "shop1" is no misspelling of "shop2". */
static bool have_same_number(const char *one, const char *other)
{
    one += strcspn(one, DIGITS);
    other += strcspn(other, DIGITS);

    size_t length = strspn(one, DIGITS);

    return length == strspn(other, DIGITS) && strncmp(one, other, length) == 0;
}

/* Several hosts hardly share a slip of the finger, but they may share a habit of writing. */
static bool misspells(const struct site *site, const struct site *other)
{
    if (!prevails(other, site))
        return false;
    if (strcasecmp(site->name, other->name) == 0)
        return true;
    return site->hosts == 1 && have_same_number(site->name, other->name) &&
           option_slips(site->name, other->name) != SIZE_MAX;
}

static const struct site *find_meant(const struct sites *sites, const struct site *site)
{
    for (const struct site *other = sites->items; other < sites->items + sites->count; other++) {
        if (misspells(site, other))
            return other;
    }
    return NULL;
}

static bool is_misspelt_by_another(const struct sites *sites, const struct site *site)
{
    for (const struct site *other = sites->items; other < sites->items + sites->count; other++) {
        if (misspells(other, site))
            return true;
    }
    return false;
}

/* A host may know only one member of a far site. A roster that has this host is taken for whole. */
static void review_lone(struct config *config, const struct site *site)
{
    if (!site->first && config->peer_count > 0)
        config_warn(config, site->place,
                    "site = %s does nothing, since no peer has that site; give it to the peers "
                    "that share this host's network",
                    site->name);
    else if (site->first && site->place.file != 0 && config->self &&
             strcmp(config->self->site, site->name) != 0)
        config_warn(config, site->place,
                    "site = %s does nothing, since only peer %s has it; give it to the hosts that "
                    "share its network, or remove it",
                    site->name, site->first->name);
}

static void review_site(struct config *config, const struct sites *sites, const struct site *site)
{
    const struct site *meant = find_meant(sites, site);

    if (meant)
        config_warn(config, site->place,
                    "%s%s has site = %s, which is another site than '%s'; if they are one, spell "
                    "them alike",
                    site->first ? "peer " : "this host", site->first ? site->first->name : "",
                    site->name, meant->name);
    else if (site->hosts == 1 && !is_misspelt_by_another(sites, site))
        review_lone(config, site);
    if (site->hosts > RE_SITE_MAX)
        config_warn(config, site->place,
                    "site %s has %zu members, and only the %d with the lowest public keys decode "
                    "for others; divide it, if the caches of the rest are to count",
                    site->name, site->hosts, RE_SITE_MAX);
}

void config_sites_review(struct config *config, const struct config_sites_given *given)
{
    struct sites sites = {.count = 0};
    bool adopted = config->self && !given->site.line;

    add_host(&sites, config->site, NULL, adopted ? config->self->place : given->site);
    for (size_t i = 0; i < config->peer_count; i++)
        add_host(&sites, config->peers[i].site, &config->peers[i], config->peers[i].place);
    for (size_t i = 0; i < sites.count; i++)
        review_site(config, &sites, &sites.items[i]);
}
