/* retapctl add-peer: appends a peer to a configuration file, if the result is valid. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/filename.h"
#include "common/option.h"
#include "common/printable.h"
#include "common/text.h"
#include "ctl/edit.h"
#include "ctl/file.h"

static const char help[] =
    "Usage: retapctl add-peer PEER PUBLIC-KEY [OPTION...]\n"
    "Adds a peer to the configuration. 'retapctl init' on that peer prints this command.\n"
    "\n"
    "  --endpoint HOST[:PORT]  where to call it; one side of a pair needs this\n"
    "  --via LIST              the peers that relay to it while there is no direct way\n"
    "  --allowed-ips LIST      in tun mode, its addresses and the networks behind it\n"
    "  --share-group NAME      peers of one group may learn what the others sent here\n"
    "  --site NAME             peers of one site pool their caches, and read each other's data\n"
    "  --through LIST          the caches on the way to it, which read its data\n"
    "  --bandwidth RATE        the most that is sent to it, such as 50Mbit or 6MB/s\n"
    "  --interface NAME        the overlay; not needed while there is only one\n"
    "  --config FILE           default " CONFIG_DIRECTORY "/NAME.conf\n"
    "  --roster FILE           add it to this file of peers instead, which hosts include\n";

enum {
    PUBLIC_KEY,
    ENDPOINT,
    VIA,
    ALLOWED_IPS,
    SHARE_GROUP,
    SITE,
    THROUGH,
    BANDWIDTH,
    KEY_COUNT,
};

static const char *const keys[KEY_COUNT] = {
    "public-key", "endpoint", "via", "allowed-ips", "share-group", "site", "through", "bandwidth",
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
    if (valid && config_names_have(&peer.via_names, name))
        return error_set(error, "via = %s: a peer cannot be its own relay; name another", name);
    if (valid && config_names_have(&peer.through_names, name))
        return error_set(error, "through = %s: a peer cannot be its own cache; name another", name);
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

static struct config *parse(const struct edit *edit, const char *text, struct error *error)
{
    return edit->kind == CONFIG_MAIN ? config_parse(text, edit->path, NULL, error)
                                     : config_parse_alone(text, edit->path, edit->kind, error);
}

/* The parser would blame the included file, for a line that was never written. */
static void explain_if_included(const struct edit *edit, const char *name, struct error *error)
{
    struct error ignored;
    struct config *config = parse(edit, edit->text, &ignored);
    const struct config_peer *peer = config ? config_find_section(config, name) : NULL;

    if (peer && peer->place.file != 0)
        error_set(error, "peer %s is already in %s:%u, which %s includes", peer->name,
                  config->files[peer->place.file], peer->place.line, edit->path);
    config_free(config);
}

/* Reads the file as it would be with the section. */
static struct config *try_section(const struct edit *edit, const char *section, struct error *error)
{
    char *joined;

    if (asprintf(&joined, "%s%s", edit->text, section) < 0) {
        error_set(error, "out of memory");
        return NULL;
    }

    struct config *config = parse(edit, joined, error);

    free(joined);
    return config;
}

static bool provide_roster(const char *path, struct error *error)
{
    static const char heading[] =
        "# Peers, for 'include' in retap.conf(5). Each host skips itself.\n";

    return file_create(path, FILE_CONFIG_MODE, heading, strlen(heading)) || errno == EEXIST ||
           error_set(error, "%s: cannot write: %s", path, strerror(errno));
}

static struct config *append(const struct edit_choice *choice, const char *name,
                             const char *section, struct error *error)
{
    struct edit edit;

    if ((choice->kind == CONFIG_ROSTER && !provide_roster(choice->path, error)) ||
        !edit_open(&edit, choice, error))
        return NULL;

    struct config *config = try_section(&edit, section, error);

    if (!config) {
        explain_if_included(&edit, name, error);
    } else if (!text_append(edit.fd, edit.path, section, CONFIG_FILE_MAX, error)) {
        config_free(config);
        config = NULL;
    }
    edit_close(&edit);
    return config;
}

/* They may yet be added, or stand in another file. */
static void warn_of_missing(const struct config *roster, const struct config_names *names,
                            const char *role)
{
    for (size_t i = 0; i < names->count; i++) {
        if (!config_find_peer(roster, names->items[i]))
            command_warn("%s has no peer %s yet, and hosts refuse a %s that they do not know",
                         roster->files[0], names->items[i], role);
    }
}

static void print_outcome(const struct config *config, const struct edit_choice *choice,
                          const char *name)
{
    const char *file = filename_base(choice->path);
    const struct config_peer *peer = config_find_peer(config, name);

    config_print_warnings(config, "retapctl");
    printable_print(stdout, "Added peer %s to %s", name, choice->path);
    if (choice->kind == CONFIG_ROSTER) {
        puts("\nCopy it to each host, and apply it there with 'retapctl reload'.");
        warn_of_missing(config, &peer->via_names, "relay");
        warn_of_missing(config, &peer->through_names, "cache");
        return;
    }
    fputs("\nIf the overlay is running, apply this with 'retapctl reload'. To start it:\n\n",
          stdout);
    if (choice->is_instance)
        printable_print(stdout, "  systemctl enable --now retapd@%.*s",
                        (int)(strlen(file) - strlen(CONFIG_SUFFIX)), file);
    else
        printable_print(stdout, "  retapd --config %s", choice->path);
    putchar('\n');
}

static int add(const struct edit_choice *choice, const char *name, const char *const *values)
{
    struct error error;
    char *section = make_section(name, values, &error);

    if (!section)
        return command_misuse("add-peer", "%s", error.text);

    struct config *config = append(choice, name, section, &error);

    free(section);
    if (!config)
        return command_fail("peer not added: %s", error.text);
    print_outcome(config, choice, name);
    config_free(config);
    return COMMAND_DONE;
}

int add_peer_main(const struct target *target, int argc, char **argv)
{
    const char *values[KEY_COUNT] = {0};
    const char *file = NULL;
    const char *roster = NULL;
    const struct command_option options[] = {
        {keys[ENDPOINT], .value = &values[ENDPOINT]},
        {keys[VIA], .value = &values[VIA]},
        {keys[ALLOWED_IPS], .value = &values[ALLOWED_IPS]},
        {keys[SHARE_GROUP], .value = &values[SHARE_GROUP]},
        {keys[SITE], .value = &values[SITE]},
        {keys[THROUGH], .value = &values[THROUGH]},
        {keys[BANDWIDTH], .value = &values[BANDWIDTH]},
        {"config", .value = &file},
        {"roster", .value = &roster},
        {0},
    };
    const struct command_syntax syntax = {"add-peer", help, options, 2, 2};
    char **operands = command_parse(&syntax, argc, argv);
    struct edit_choice choice;
    int status = edit_choose(&choice, syntax.name, target, file, roster);

    values[PUBLIC_KEY] = operands[1];
    return status == COMMAND_DONE ? add(&choice, operands[0], values) : status;
}
