#include "libre/codec/flows.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "libre/base/util.h"

enum {
    PERIOD = 1 << 19, /* microseconds; a flow's rate spans the present period and the last */
};

static bool has_port(const struct re_rule *rule, uint16_t port)
{
    return port >= rule->first_port && port <= rule->last_port;
}

/* A rule keeps secrets out of the codec, so a fragment that hides its ports matches any. */
static bool matches(const struct re_rule *rule, const struct re_layout *layout)
{
    const struct re_flow_key *key = &layout->key;

    if (rule->protocol == 0)
        return re_prefix_contains(&rule->prefix, key->version, key->source) ||
               re_prefix_contains(&rule->prefix, key->version, key->destination);
    return rule->protocol == key->protocol &&
           (layout->ports_unknown || has_port(rule, key->source_port) ||
            has_port(rule, key->destination_port));
}

static bool is_ruled_out(const struct re_settings *settings, const struct re_layout *layout)
{
    for (size_t i = 0; i < settings->rule_count; i++)
        if (matches(&settings->rules[i], layout))
            return true;
    return false;
}

static void advance(struct re_flow *flow, re_time now)
{
    if (now / PERIOD > flow->last_seen / PERIOD) {
        struct re_flow_bytes total = {flow->plain_bytes, flow->encoded_bytes};
        bool adjoins = now / PERIOD == flow->last_seen / PERIOD + 1;

        flow->at_last_period = adjoins ? flow->at_period : total;
        flow->at_period = total;
    }
    flow->last_seen = now;
}

struct re_flow *re_flows_track(struct re_flows *flows, const struct re_settings *settings,
                               const struct re_layout *layout, struct re_bytes payload, re_time now)
{
    const struct re_flow_key *key = &layout->key;
    struct re_flow *set = flows->sets[XXH3_64bits(key, sizeof *key) % RE_FLOW_SETS];
    struct re_flow *flow = set;
    bool known = false;

    for (size_t i = 0; i < RE_FLOW_WAYS && !known; i++) {
        known = memcmp(&set[i].key, key, sizeof *key) == 0;
        if (known || set[i].last_seen < flow->last_seen)
            flow = &set[i];
    }
    if (!known || layout->opens_connection)
        *flow = (struct re_flow){.key = *key,
                                 .ruled_out = is_ruled_out(settings, layout),
                                 .profile = re_profile_new(layout)};
    else if (layout->ports_unknown)
        flow->ruled_out = is_ruled_out(settings, layout);
    if (!flow->encrypted && !layout->ports_unknown)
        flow->encrypted = re_profile_find_cipher(&flow->profile, key->protocol, payload);
    advance(flow, now);
    return flow;
}

size_t re_flows_place(const struct re_flows *flows, const struct re_flow *flow)
{
    return (size_t)((const char *)flow - (const char *)flows->sets) / sizeof *flow;
}

void re_flows_review(struct re_flows *flows, const struct re_settings *settings)
{
    for (size_t i = 0; i < (size_t)RE_FLOW_SETS * RE_FLOW_WAYS; i++) {
        struct re_flow *flow = &flows->sets[i / RE_FLOW_WAYS][i % RE_FLOW_WAYS];

        if (flow->key.version != 0)
            flow->ruled_out = is_ruled_out(settings, &(struct re_layout){.key = flow->key});
    }
}

static struct re_flow_load load_of(struct re_flow flow, re_time now)
{
    re_time span = PERIOD + now % PERIOD;

    advance(&flow, now);
    return (struct re_flow_load){
        .key = flow.key,
        .encrypted = flow.encrypted,
        .total = {flow.plain_bytes, flow.encoded_bytes},
        .per_second = {(flow.plain_bytes - flow.at_last_period.plain) * RE_SECOND / span,
                       (flow.encoded_bytes - flow.at_last_period.encoded) * RE_SECOND / span},
    };
}

static bool is_busier(const struct re_flow_load *one, const struct re_flow_load *other)
{
    if (one->per_second.plain != other->per_second.plain)
        return one->per_second.plain > other->per_second.plain;
    return one->total.plain > other->total.plain;
}

size_t re_flows_busiest(const struct re_flows *flows, re_time since, re_time now,
                        struct re_flow_load *busiest, size_t room)
{
    size_t count = 0;

    for (size_t i = 0; i < (size_t)RE_FLOW_SETS * RE_FLOW_WAYS; i++) {
        const struct re_flow *flow = &flows->sets[i / RE_FLOW_WAYS][i % RE_FLOW_WAYS];
        size_t place = count;
        struct re_flow_load load;

        if (flow->key.version == 0 || flow->last_seen < since)
            continue;
        load = load_of(*flow, now);
        for (; place > 0 && is_busier(&load, &busiest[place - 1]); place--)
            if (place < room)
                busiest[place] = busiest[place - 1];
        if (place < room)
            busiest[place] = load;
        count = RE_MIN(count + 1, room);
    }
    return count;
}
