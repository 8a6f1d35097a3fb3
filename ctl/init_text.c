#include "ctl/init_text.h"

#include <string.h>

#include "common/option.h"

static const struct {
    const char *key;
    const char *comment;
    bool optional; /* written only if it is set */
} explained[] = {
    {"name", "The network device.", false},
    {"mode", "tap carries Ethernet frames, tun IP packets. All peers must agree.", false},
    {"address", "This host in the overlay, such as 10.77.0.1/24. Each host needs its own.", false},
    {"listen", "Open this port in the firewall, for both UDP and TCP.", false},
    {"private-key-file", "Keep this file secret.", false},
    {"cache-size", "The most memory for remembered data. It is taken only when used.", false},
    {"store-size", "The most disk space for remembered data, or off. It outlasts a restart.",
     false},
    {"store-directory", "Under systemd, the unit must allow this place: see retap(7).", false},
    {"bypass",
     "Never cached or compressed, such as tcp/8080, 10.0.5.0/24. List traffic\n"
     "# that mixes secrets with text from strangers: see SECURITY in retap(7).",
     false},
    {"batch", "How long a small message may wait for others.", true},
    {"dscp", "The traffic class of retap's own packets.", true},
    {"fwmark", "The firewall mark of retap's own packets.", true},
    {"relay", "Forward between the peers that name this host in 'via' or 'through'.", true},
    {"site", "The peers with this site pool their caches with this host, and read its traffic.",
     true},
    {"include", "Files with more peers. This host skips its own section there.", true},
    {0},
};

void init_text_print(const struct config *config, const struct invitation *invitation,
                     bool with_store_directory, FILE *out)
{
    fputs("# retap.conf(5) describes every key. Apply changes with 'retapctl reload'.\n"
          "# This command adds this host on another:\n#   ",
          out);
    invitation_print(invitation, config, out);
    fputs("\n\n[interface]", out);
    for (size_t i = 0; explained[i].key; i++) {
        const struct option_key *key = option_find(option_interface_keys, explained[i].key);

        if ((explained[i].optional && !option_is_set(key, config)) ||
            (strcmp(key->name, "store-directory") == 0 && !with_store_directory))
            continue;
        fprintf(out, "\n# %s\n", explained[i].comment);
        option_print(key, config, out);
    }
}
