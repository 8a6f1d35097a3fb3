/* retapctl remove-peer: takes a peer's section out of a configuration file, and nothing else. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/printable.h"
#include "common/text.h"
#include "ctl/discovery.h"
#include "ctl/edit.h"
#include "ctl/file.h"

static const char help[] =
    "Usage: retapctl remove-peer PEER [OPTION...]\n"
    "Removes a peer from the configuration. A running daemon drops it at the next reload.\n"
    "\n"
    "  --interface NAME  the overlay; not needed while there is only one\n"
    "  --config FILE     default " CONFIG_DIRECTORY "/NAME.conf\n";

/* As in the file, letter case makes no difference. */
static const struct config_peer *find_peer(const struct config *config, const char *name)
{
    for (size_t i = 0; i < config->peer_count; i++) {
        if (strcasecmp(config->peers[i].name, name) == 0)
            return &config->peers[i];
    }
    return NULL;
}

static void refuse_name(const struct config *config, const char *path, const char *name,
                        struct error *error)
{
    char list[sizeof error->text / 2] = "";

    for (size_t i = 0; i < config->peer_count; i++) {
        size_t used = strlen(list);
        bool fits = used + CONFIG_NAME_SIZE + sizeof ", , ..." <= sizeof list;

        snprintf(list + used, sizeof list - used, "%s%s", i ? ", " : "",
                 fits ? config->peers[i].name : "...");
        if (!fits)
            break;
    }
    error_set(error, "%s has no peer '%.64s'; it has %s", path, name, list[0] ? list : "none");
}

/* A line past the end is blank too. */
static bool is_blank(const char *text, unsigned line)
{
    for (; line > 1 && *text; text++)
        line -= *text == '\n';
    text += strspn(text, " \t");
    return *text == '\n' || *text == '\0';
}

/*
 * Comments above the heading and below the last setting stay, since they may be about another
 * section. Of two blank lines that would meet, one goes.
 */
static void cut_section(struct edit *edit, const struct config_peer *peer)
{
    unsigned first = peer->first_line;

    if (first > 1 && is_blank(edit->text, first - 1) && is_blank(edit->text, peer->last_line + 1))
        first--;
    edit->size = text_remove_lines(edit->bytes, edit->size, first, peer->last_line);
}

/* Returns what the file then means, or NULL if it stays as it was. */
static struct config *save(const struct edit *edit, struct error *error)
{
    char *text = text_decode(edit->bytes, edit->size, edit->path, error);
    struct config *config = text ? config_parse(text, edit->path, NULL, error) : NULL;

    free(text);
    if (!config || file_replace(edit->path, edit->fd, edit->bytes, edit->size))
        return config;
    error_set(error, "%s: cannot replace: %s; %s", edit->path, strerror(errno),
              errno == EACCES || errno == EPERM ? "run this as root" : "edit it by hand");
    config_free(config);
    return NULL;
}

static struct config *remove_from(struct edit *edit, const char *name, struct error *error)
{
    struct config *before = config_parse(edit->text, edit->path, NULL, error);
    const struct config_peer *peer = before ? find_peer(before, name) : NULL;
    struct config *after = NULL;

    if (peer) {
        cut_section(edit, peer);
        after = save(edit, error);
    } else if (before) {
        refuse_name(before, edit->path, name, error);
    }
    config_free(before);
    return after;
}

static int remove_peer(const char *path, const char *name)
{
    struct config *config = NULL;
    struct error error;
    struct edit edit;

    if (edit_open(&edit, path, &error)) {
        config = remove_from(&edit, name, &error);
        edit_close(&edit);
    }
    if (!config)
        return command_fail("peer not removed: %s", error.text);
    config_print_warnings(config, "retapctl");
    config_free(config);
    printable_print(stdout, "Removed peer %s from %s", name, path);
    puts("\nIf the overlay is running, the peer stays connected until 'retapctl reload'.");
    return COMMAND_DONE;
}

int remove_peer_main(const struct target *target, int argc, char **argv)
{
    const char *file = NULL;
    const struct command_option options[] = {{"config", .value = &file}, {0}};
    const struct command_syntax syntax = {"remove-peer", help, options, 1, 1};
    const char *name = command_parse(&syntax, argc, argv)[0];
    char found[CONFIG_PATH_SIZE];
    struct error error;

    if (target->socket)
        return command_misuse("remove-peer", "this changes a file: give --interface or --config");
    if (!file && !discovery_config(target, found, &error))
        return command_fail("%s", error.text);
    return remove_peer(file ? file : found, name);
}
