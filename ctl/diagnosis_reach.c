/* Why nothing passes to a peer that is up. The daemons have found that; this finds the words. */
#include "ctl/diagnosis.h"

#include <string.h>

#include "common/address.h"
#include "common/stats.h"

enum {
    USUAL_LENGTH_4 = 24,
    USUAL_LENGTH_6 = 64,
};

struct side {
    const char *name;
    const json_t *addresses;
    const char *obstacle;
};

struct address_text {
    char text[ADDRESS_TEXT_SIZE];
};

static struct address_text text_of(struct re_prefix prefix)
{
    struct address_text text;

    prefix_format(&prefix, text.text);
    return text;
}

static uint8_t full_length(struct re_prefix prefix)
{
    return prefix.version == 4 ? 32 : 128;
}

/* The first that is of `version`, or else the first. Its version is 0 if there is none. */
static struct re_prefix address_of(const struct side *side, uint8_t version)
{
    struct re_prefix chosen = {0};

    for (size_t i = 0; i < json_array_size(side->addresses); i++) {
        const char *text = json_string_value(json_array_get(side->addresses, i));
        struct re_prefix prefix;

        if (!text || !prefix_parse(text, &prefix))
            continue;
        if (prefix.version == version)
            return prefix;
        if (chosen.version == 0)
            chosen = prefix;
    }
    return chosen;
}

static struct diagnosis explain_allowed_ips(const struct side *side, const struct side *other)
{
    struct re_prefix address = address_of(other, 4);

    if (address.version == 0)
        return (struct diagnosis){
            human_phrase("on %s, there are no allowed-ips for %s", side->name, other->name),
            human_phrase("set them there to the addresses of %s, and reload", other->name),
        };

    struct re_prefix single = address;

    single.length = full_length(address);
    return (struct diagnosis){
        human_phrase("on %s, the allowed-ips for %s leave out its address %s", side->name,
                     other->name, text_of(address).text),
        human_phrase("on %s, add %s to them, and reload", side->name, text_of(single).text),
    };
}

static struct diagnosis explain_single(const struct side *side, struct re_prefix own,
                                       struct re_prefix theirs)
{
    struct re_prefix better = own;

    better.length = own.version == 4 ? USUAL_LENGTH_4 : USUAL_LENGTH_6;
    if (re_prefix_contains(&theirs, own.version, own.address))
        better.length = theirs.length;

    bool helps = theirs.version == 0 || re_prefix_contains(&better, theirs.version, theirs.address);

    return (struct diagnosis){
        human_phrase("the address %s of %s has no subnet, so nothing is routed to the overlay",
                     text_of(own).text, side->name),
        helps
            ? human_phrase("on %s, set address = %s, and reload", side->name, text_of(better).text)
            : human_phrase("on %s, set an address whose subnet holds %s, and reload", side->name,
                           text_of(theirs).text),
    };
}

/* Sets `shared` if the words hold for both sides. */
static struct diagnosis explain_no_route(const struct side *side, const struct side *other,
                                         bool *shared)
{
    struct re_prefix own = address_of(side, address_of(other, 4).version);
    struct re_prefix theirs = address_of(other, own.version);
    bool same = own.version == theirs.version &&
                memcmp(own.address, theirs.address, sizeof own.address) == 0;

    if (own.length == full_length(own) && !same)
        return explain_single(side, own, theirs);

    *shared =
        strcmp(other->obstacle, "no-route") == 0 && (same || theirs.length < full_length(theirs));

    struct phrase hosts =
        human_phrase("%s%s%s", side->name, *shared ? " or on " : "", *shared ? other->name : "");

    if (same)
        return (struct diagnosis){
            human_phrase("both hosts have the address %s", text_of(own).text),
            human_phrase("on %s, set another address, and reload", hosts.text),
        };
    return (struct diagnosis){
        human_phrase("%s on %s and %s on %s lie in different subnets", text_of(own).text,
                     side->name, text_of(theirs).text, other->name),
        human_phrase("on %s, set an address in the other's subnet, and reload", hosts.text),
    };
}

size_t diagnosis_of_reach(const json_t *stats, const json_t *peer,
                          struct diagnosis diagnoses[DIAGNOSIS_SIDES])
{
    const struct side sides[DIAGNOSIS_SIDES] = {
        {"this host", stats_get(stats, "addresses"), stats_text(peer, "obstacles.here")},
        {stats_text(peer, "name"), stats_get(peer, "addresses"),
         stats_text(peer, "obstacles.there")},
    };
    bool shared = false;
    size_t count = 0;

    for (size_t i = 0; i < DIAGNOSIS_SIDES && !shared; i++) {
        const struct side *side = &sides[i];
        const struct side *other = &sides[1 - i];

        if (strcmp(side->obstacle, "allowed-ips") == 0)
            diagnoses[count++] = explain_allowed_ips(side, other);
        else if (strcmp(side->obstacle, "no-route") == 0 && address_of(side, 4).version != 0)
            diagnoses[count++] = explain_no_route(side, other, &shared);
    }
    return count;
}
