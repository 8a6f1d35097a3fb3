/* retapctl add-peer: appends a peer to a configuration file, if the result is valid. */
#include <stdlib.h>
#include <string.h>

#include "common/filename.h"
#include "common/option.h"
#include "common/printable.h"
#include "common/text.h"
#include "ctl/discovery.h"
#include "ctl/edit.h"

static const char help[] =
    "Usage: retapctl add-peer PEER PUBLIC-KEY [OPTION...]\n"
    "Adds a peer to the configuration. 'retapctl init' on that peer prints this command.\n"
    "\n"
    "  --endpoint HOST[:PORT]  where to call it; one side of a pair needs this\n"
    "  --allowed-ips LIST      in tun mode, its addresses and the networks behind it\n"
    "  --share-group NAME      peers of one group may learn what the others sent here\n"
    "  --bandwidth RATE        the most that is sent to it, such as 50Mbit or 6MB/s\n"
    "  --interface NAME        the overlay; not needed while there is only one\n"
    "  --config FILE           default " CONFIG_DIRECTORY "/NAME.conf\n";

enum {
    PUBLIC_KEY,
    ENDPOINT,
    ALLOWED_IPS,
    SHARE_GROUP,
    BANDWIDTH,
    KEY_COUNT,
};

static const char *const keys[KEY_COUNT] = {
    "public-key", "endpoint", "allowed-ips", "share-group", "bandwidth",
};

/* Every value is parsed and printed again, so that none can bring a line of its own. */
static bool print_section(const char *name, const char *const *values, FILE *out,
                          struct error *error)
{
    struct config_peer peer = {0};
    bool valid = config_peer_name(name, peer.name, error);

    fprintf(out, "\n[peer %s]\n", peer.name);
    for (size_t i = 0; valid && i < KEY_COUNT; i++) {
        const struct option_key *key = option_find(option_peer_keys, keys[i]);

        valid = !values[i] || option_parse(key, values[i], &peer, error);
        if (valid && values[i])
            option_print(key, &peer, out);
    }
    free(peer.allowed_ips.items);
    return valid;
}

/* Returns the text for the caller to free, or NULL. */
static char *make_section(const char *name, const char *const *values, struct error *error)
{
    char *section = NULL;
    size_t size;
    FILE *out = open_memstream(&section, &size);

    error_set(error, "out of memory");

    bool valid = out && print_section(name, values, out, error);

    if (out && fclose(out) == 0 && valid)
        return section;
    free(section);
    return NULL;
}

/* Reads the file as it would be with the section. */
static struct config *try_section(const struct edit *edit, const char *section, struct error *error)
{
    char *joined;

    if (asprintf(&joined, "%s%s", edit->text, section) < 0) {
        error_set(error, "out of memory");
        return NULL;
    }

    struct config *config = config_parse(joined, edit->path, NULL, error);

    free(joined);
    return config;
}

static struct config *append(const char *path, const char *section, struct error *error)
{
    struct edit edit;

    if (!edit_open(&edit, path, error))
        return NULL;

    struct config *config = try_section(&edit, section, error);

    if (config && !text_append(edit.fd, path, section, CONFIG_FILE_MAX, error)) {
        config_free(config);
        config = NULL;
    }
    edit_close(&edit);
    return config;
}

static void print_outcome(const struct config *config, const char *path, bool is_instance)
{
    const struct config_peer *peer = &config->peers[config->peer_count - 1];
    const char *file = filename_base(path);

    config_print_warnings(config, "retapctl");
    printable_print(stdout, "Added peer %s to %s", peer->name, path);
    fputs("\nIf the overlay is running, apply this with 'retapctl reload'. To start it:\n\n",
          stdout);
    if (is_instance)
        printable_print(stdout, "  systemctl enable --now retapd@%.*s",
                        (int)(strlen(file) - strlen(CONFIG_SUFFIX)), file);
    else
        printable_print(stdout, "  retapd --config %s", path);
    putchar('\n');
}

static int add(const char *path, bool is_instance, const char *name, const char *const *values)
{
    struct error error;
    char *section = make_section(name, values, &error);

    if (!section)
        return command_misuse("add-peer", "%s", error.text);

    struct config *config = append(path, section, &error);

    free(section);
    if (!config)
        return command_fail("peer not added: %s", error.text);
    print_outcome(config, path, is_instance);
    config_free(config);
    return COMMAND_DONE;
}

int add_peer_main(const struct target *target, int argc, char **argv)
{
    const char *values[KEY_COUNT] = {0};
    const char *file = NULL;
    const struct command_option options[] = {
        {keys[ENDPOINT], .value = &values[ENDPOINT]},
        {keys[ALLOWED_IPS], .value = &values[ALLOWED_IPS]},
        {keys[SHARE_GROUP], .value = &values[SHARE_GROUP]},
        {keys[BANDWIDTH], .value = &values[BANDWIDTH]},
        {"config", .value = &file},
        {0},
    };
    const struct command_syntax syntax = {"add-peer", help, options, 2, 2};
    char **operands = command_parse(&syntax, argc, argv);
    char found[CONFIG_PATH_SIZE];
    struct error error;

    if (target->socket)
        return command_misuse("add-peer", "this changes a file: give --interface or --config");
    if (!file && !discovery_config(target, found, &error))
        return command_fail("%s", error.text);
    values[PUBLIC_KEY] = operands[1];
    return add(file ? file : found, !file, operands[0], values);
}
