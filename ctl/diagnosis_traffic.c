/* Names the ports whose traffic hides its repeats, and the recipe that would show them. */
#include "ctl/diagnosis.h"

#include <netinet/in.h>

#include "common/stats.h"

/* Shares of the plain bytes. */
#define MOST 0.5
#define WORTH_NAMING 0.1

#define PAGE DOCDIR "/recipes.md"

struct recipe {
    const char *kind;
    unsigned port; /* 0 for any */
    const char *traffic;
    const char *remedy;
};

static const char for_postgresql[] =
    "set sslmode=disable for the overlay's addresses; see \"PostgreSQL\" in " PAGE;
static const char for_https[] =
    "use plain HTTP on the overlay's addresses; see \"HTTP between services\" in " PAGE;

/* The first that fits is taken. Data of any other kind may simply be new, and is not blamed. */
static const struct recipe recipes[] = {
    {"ssh", 0, "ssh",
     "use retap-ssh in place of ssh; see retap-ssh(1), and \"Backups by ssh\" in " PAGE},
    {"postgresql-tls", 0, "PostgreSQL in TLS", for_postgresql},
    {"tls", 5432, "TLS", for_postgresql},
    {"tls", 443, "TLS", for_https},
    {"tls", 8443, "TLS", for_https},
    {"tls", 2049, "TLS", "mount without xprtsec over the overlay; see \"NFS\" in " PAGE},
    {"tls", 0, "TLS",
     "turn that program's TLS off for the overlay's addresses; see \"Other programs\" in " PAGE},
    {"quic", 0, "QUIC", for_https},
    {"encrypted-smb", 0, "encrypted SMB",
     "have SMB sign in place of encrypting on the overlay; see \"SMB\" in " PAGE},
    {"compressed-http", 0, "HTTP with compression",
     "turn HTTP's compression off on the overlay; see \"HTTP between services\" in " PAGE},
    {"compressed", 0, "compressed data",
     "if it resembles earlier data, send it uncompressed; see \"Archives and container images\" "
     "in " PAGE},
    {0},
};

static const struct recipe *recipe_for(const json_t *entry)
{
    for (const struct recipe *recipe = recipes; recipe->kind; recipe++)
        if (stats_says(entry, "kind", recipe->kind) &&
            (recipe->port == 0 || recipe->port == stats_number(entry, "port")))
            return recipe;
    return NULL;
}

static struct diagnosis describe(const json_t *entry, const struct recipe *recipe, double share)
{
    return (struct diagnosis){
        human_phrase("%s of this traffic is %s on %s port %.0f, and saved next to nothing",
                     human_share(share).text, recipe->traffic,
                     stats_number(entry, "protocol") == IPPROTO_UDP ? "UDP" : "TCP",
                     stats_number(entry, "port")),
        human_phrase("%s", recipe->remedy),
    };
}

size_t diagnosis_of_traffic(const json_t *peer, const char *direction,
                            struct diagnosis diagnoses[DIAGNOSIS_PORTS_MAX])
{
    const json_t *entries = stats_get(stats_get(peer, "unsaved"), direction);
    double plain = stats_offered(stats_get(peer, direction));
    double blamed = 0;
    size_t count = 0;

    if (!diagnosis_has_enough(peer, direction))
        return 0;
    for (size_t i = 0; i < json_array_size(entries); i++) {
        const json_t *entry = json_array_get(entries, i);
        const struct recipe *recipe = recipe_for(entry);
        double share = stats_number(entry, "plain_bytes") / plain;

        if (!recipe)
            continue;
        blamed += share;
        if (count == 0 || (count < DIAGNOSIS_PORTS_MAX && share >= WORTH_NAMING))
            diagnoses[count++] = describe(entry, recipe, share < 1 ? share : 1);
    }
    return blamed >= MOST ? count : 0;
}
