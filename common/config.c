/* A configuration's defaults, its file, and what the table of options can do with one. */
#include "common/config.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/option_types.h"
#include "common/printable.h"
#include "common/text.h"

struct config *config_new(void)
{
    struct config *config = calloc(1, sizeof *config);
    const struct sockaddr_in6 any = {.sin6_family = AF_INET6,
                                     .sin6_port = htons(CONFIG_DEFAULT_PORT)};

    if (!config)
        return NULL;
    config->mode = CONFIG_TAP;
    config->install_routes = true;
    config->mac_aging_ms = 300 * 1000;
    memcpy(&config->listen, &any, sizeof any);
    config->log_level = CONFIG_LOG_INFO;
    config->cipher = CONFIG_CIPHER_AUTO;
    config->rekey_interval_ms = 120 * 1000;
    config->keepalive_ms = 10 * 1000;
    config->checksum_offload = true;
    config->tso = true;
    config->udp_gso = true;
    config->udp_gro = true;
    config->cache_size = UINT64_C(512) << 20;
    config->codec = re_settings_default();
    config->summary_interval_ms = 1000;
    config->summary_size = UINT64_C(4) << 20;
    return config;
}

static char *read_file(const char *path, struct error *error)
{
    int fd = text_open(path);

    if (fd < 0) {
        error_set(error, "%s: cannot read the configuration: %s%s", path, strerror(errno),
                  errno == ENOENT ? "; 'retapctl init' makes one" : "");
        return NULL;
    }

    char *text = text_read(fd, path, CONFIG_FILE_MAX, error);

    close(fd);
    return text;
}

struct config *config_load(const char *path, const struct public_key *own, struct error *error)
{
    char *text = read_file(path, error);
    struct config *config = text ? config_parse(text, path, own, error) : NULL;

    free(text);
    return config;
}

struct config *config_load_alone(const char *path, enum config_kind kind, struct error *error)
{
    char *text = read_file(path, error);
    struct config *config = text ? config_parse_alone(text, path, kind, error) : NULL;

    free(text);
    return config;
}

void config_free(struct config *config)
{
    if (!config)
        return;
    for (size_t i = 0; i < config->peer_count; i++)
        free(config->peers[i].allowed_ips.items);
    free(config->peers);
    if (config->self)
        free(config->self->allowed_ips.items);
    free(config->self);
    for (size_t i = 0; i < config->includes.count; i++)
        free(config->includes.items[i]);
    for (size_t i = 0; i < config->file_count; i++)
        free(config->files[i]);
    free((void *)config->files);
    free(config->addresses.items);
    free((void *)config->codec.rules);
    free(config);
}

bool config_set(struct config *config, const char *name, const char *value, struct error *error)
{
    const struct option_key *key = option_find(option_interface_keys, name);

    if (!key)
        return error_set(error, "unknown key '%s'", name);
    return option_parse(key, value, config, error);
}

const struct config_peer *config_find_peer(const struct config *config, const char *name)
{
    for (size_t i = 0; i < config->peer_count; i++) {
        if (strcasecmp(config->peers[i].name, name) == 0)
            return &config->peers[i];
    }
    return NULL;
}

const struct config_peer *config_find_section(const struct config *config, const char *name)
{
    if (config->self && strcasecmp(config->self->name, name) == 0)
        return config->self;
    return config_find_peer(config, name);
}

bool config_is_neighbour(const struct config *config, const struct config_peer *peer)
{
    return config->site[0] && strcmp(config->site, peer->site) == 0;
}

bool config_names_have(const struct config_names *names, const char *name)
{
    for (size_t i = 0; i < names->count; i++) {
        if (strcasecmp(names->items[i], name) == 0)
            return true;
    }
    return false;
}

bool config_peer_name(const char *text, char name[CONFIG_NAME_SIZE], struct error *error)
{
    static const struct option_key heading = {"peer", 0, CONFIG_NAME_SIZE, .type = &option_name};
    struct error cause;

    return option_name.parse(&heading, text, name, &cause) ||
           error_set(error, "'%.64s' cannot be a peer's name: %s", text, cause.text);
}

void config_print(const struct config *config, FILE *out)
{
    fputs("[interface]\n", out);
    for (const struct option_key *key = option_interface_keys; key->name; key++) {
        if (key->type != &option_includes)
            option_print(key, config, out);
    }

    for (size_t i = 0; i < config->peer_count; i++) {
        fprintf(out, "\n[peer %s]\n", config->peers[i].name);
        for (const struct option_key *key = option_peer_keys; key->name; key++)
            option_print(key, &config->peers[i], out);
    }
}

void config_print_sources(const struct config *config, FILE *out)
{
    for (size_t i = 0; i < config->includes.count; i++) {
        printable_print(out, "# Expanded below: include = %s", config->includes.items[i]);
        fputc('\n', out);
    }
    for (size_t i = 1; i < config->file_count; i++) {
        printable_print(out, "# Read: %s", config->files[i]);
        fputc('\n', out);
    }
    if (config->self)
        fprintf(out, "# Skipped: peer %s, which is this host\n", config->self->name);
}

void config_print_warnings(const struct config *config, const char *program)
{
    for (size_t i = 0; i < config->warning_count; i++)
        fprintf(stderr, "%s: warning: %s\n", program, config->warnings[i].text);
}

size_t config_keep_fixed(struct config *next, const struct config *running, char *names,
                         size_t size)
{
    size_t count = 0;

    names[0] = '\0';
    for (const struct option_key *key = option_interface_keys; key->name; key++) {
        char *wanted = (char *)next + key->offset;
        const char *kept = (const char *)running + key->offset;
        size_t used = strlen(names);

        if (!key->fixed || memcmp(wanted, kept, key->size) == 0)
            continue;
        memcpy(wanted, kept, key->size);
        snprintf(names + used, size - used, "%s%s", count++ ? ", " : "", key->name);
    }
    return count;
}
