#include "ctl/analyze/methods.h"

#include "libre/base/util.h"

/*
 * Where Halepovic, Williamson and Ghaderi arrive before they turn to the cache policy. Only a
 * min-payload above the default of 96 also holds for packets whose headers go as changes.
 */
static const struct method_setting paper[] = {
    {"sampler", "winn"},   {"period", "35"},         {"chunk-size", "64"},  {"overlap", "half"},
    {"runs", "no"},        {"cache-policy", "fifo"}, {"min-payload", "97"}, {"text-bypass", "no"},
    {"compress", "never"}, {"store-size", "off"},    {"batch", "off"},
};

const struct method methods[] = {
    {"retap", false, {{0}}},
    {"retap, compress never", false, {{"compress", "never"}}},
    {"paper", true, {{0}}},
    {"paper, sampler fixed", true, {{"sampler", "fixed"}, {"period", "32"}}},
    {"paper, sampler modp", true, {{"sampler", "modp"}, {"period", "32"}}},
    {"paper, sampler maxp", true, {{"sampler", "maxp"}, {"period", "32"}}},
    {"paper, sampler samplebyte", true, {{"sampler", "samplebyte"}, {"period", "32"}}},
    {"paper, sampler textiness-paper", true, {{"sampler", "textiness-paper"}, {"period", "auto"}}},
    {"paper, sampler textiness", true, {{"sampler", "textiness"}, {"period", "auto"}}},
    {"paper, chunk-size 32", true, {{"chunk-size", "32"}}},
    {"paper, overlap none", true, {{"overlap", "none"}}},
    {"paper, overlap any", true, {{"overlap", "any"}}},
    {"paper, runs yes", true, {{"runs", "yes"}}},
    {"paper, cache-policy lru", true, {{"cache-policy", "lru"}}},
    {"paper, cache-policy mru", true, {{"cache-policy", "mru"}}},
    {"paper, cache-policy random", true, {{"cache-policy", "random"}}},
    {"paper, cache-policy lsa", true, {{"cache-policy", "lsa"}}},
    {"paper, min-payload 0", true, {{"min-payload", "0"}}},
    {"paper, text-bypass yes", true, {{"text-bypass", "yes"}}},
};

const unsigned method_count = RE_COUNT(methods);

static bool set_all(const struct method_setting *settings, size_t count, struct config *config,
                    struct error *error)
{
    for (size_t i = 0; i < count && settings[i].key; i++) {
        if (!config_set(config, settings[i].key, settings[i].value, error))
            return false;
    }
    return true;
}

bool method_apply(const struct method *method, struct config *config, struct error *error)
{
    return (!method->published || set_all(paper, RE_COUNT(paper), config, error)) &&
           set_all(method->changes, METHOD_CHANGES_MAX, config, error);
}
