#include "common/config_hints.h"

#include "libre/base/util.h"

#define HOOK(setting)                                                                              \
    "retap has no counterpart, and runs no commands; add " setting "=+COMMAND to its systemd unit"

/* The keys of wg(8) and wg-quick(8), but for those that retap reads as they stand. */
static const struct {
    const char *key;
    const char *advice;
} wireguard_keys[] = {
    {"PrivateKey", "retap reads its key from private-key-file, and cannot use WireGuard's keys; "
                   "'retapctl init' makes one"},
    {"ListenPort", "retap's key is 'listen', and it uses that port for both UDP and TCP"},
    {"DNS", "retap has no counterpart; remove the line, and set name servers with resolvectl(1)"},
    {"Table", "retap has no choice of table; 'install-routes = no' stands for 'Table = off'"},
    {"PreUp", HOOK("ExecStartPre")},
    {"PostUp", HOOK("ExecStartPost")},
    {"PreDown", HOOK("ExecStop")},
    {"PostDown", HOOK("ExecStopPost")},
    {"SaveConfig", "retap has no counterpart, as its daemon never writes this file; "
                   "remove the line"},
    {"PresharedKey", "retap has no counterpart, as peers know each other by public-key alone; "
                     "remove the line"},
    {"PersistentKeepalive", "retap's key is 'keepalive', under [interface], and it is always on"},
};

bool config_hints_refuse_key(const struct option_key *keys, const char *name, struct error *error)
{
    bool in_peer = keys == option_peer_keys;
    const struct option_key *nearest = option_nearest(keys, name);

    if (option_find(in_peer ? option_interface_keys : option_peer_keys, name))
        return error_set(error, "%s belongs under %s", name,
                         in_peer ? "[interface]" : "[peer NAME]");
    for (size_t i = 0; i < RE_COUNT(wireguard_keys); i++) {
        if (option_same_name(wireguard_keys[i].key, name))
            return error_set(error, "unknown key '%.24s', which is WireGuard's: %s", name,
                             wireguard_keys[i].advice);
    }
    if (nearest)
        return error_set(error, "unknown key '%.24s'; did you mean '%s'?", name, nearest->name);
    return error_set(error, "unknown key '%.24s'; retap.conf(5) lists the keys", name);
}

const struct config_peer *config_hints_nearest_peer(const struct config *config, const char *name)
{
    const struct config_peer *nearest = NULL;
    size_t least = config->self ? option_slips(name, config->self->name) : SIZE_MAX;

    if (least != SIZE_MAX)
        nearest = config->self;
    for (size_t i = 0; i < config->peer_count; i++) {
        size_t slips = option_slips(name, config->peers[i].name);

        if (slips < least) {
            least = slips;
            nearest = &config->peers[i];
        }
    }
    return nearest;
}
