/* retapctl remove-peer: takes a peer's section out of a configuration file, and nothing else. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/printable.h"
#include "common/text.h"
#include "ctl/edit.h"
#include "ctl/file.h"

static const char help[] =
    "Usage: retapctl remove-peer PEER [OPTION...]\n"
    "Removes a peer from the configuration. A running daemon drops it at the next reload.\n"
    "\n"
    "  --interface NAME  the overlay; not needed while there is only one\n"
    "  --config FILE     default " CONFIG_DIRECTORY "/NAME.conf\n"
    "  --roster FILE     remove it from this file of peers instead, which hosts include\n";

static bool refuse_name(const struct config *config, const char *name, struct error *error)
{
    const struct config_peer *included = config_find_section(config, name);
    char list[sizeof error->text / 2] = "";

    if (included)
        return error_set(error,
                         "%s is in %s:%u, which other hosts may share; remove it where that file "
                         "comes from, or name the file with --roster",
                         included->name, config->files[included->place.file], included->place.line);
    for (size_t i = 0; i < config->peer_count; i++) {
        size_t used = strlen(list);
        bool fits = used + CONFIG_NAME_SIZE + sizeof ", , ..." <= sizeof list;

        snprintf(list + used, sizeof list - used, "%s%s", i ? ", " : "",
                 fits ? config->peers[i].name : "...");
        if (!fits)
            break;
    }
    return error_set(error, "%s has no peer '%.64s'; it has %s", config->files[0], name,
                     list[0] ? list : "none");
}

/* Where the list has this name, or NULL. */
static const struct config_place *find_mention(const struct config_names *names, const char *name)
{
    for (size_t i = 0; i < names->count; i++) {
        if (strcasecmp(names->items[i], name) == 0)
            return &names->places[i];
    }
    return NULL;
}

static bool does_without(const struct config *config, const struct config_peer *peer,
                         const char *name, struct error *error)
{
    const struct config_place *relay = find_mention(&peer->via_names, name);
    const struct config_place *place = relay ? relay : find_mention(&peer->through_names, name);

    return !place || error_set(error, "%s:%u: %s is a %s of peer %s; first take it out of each %s",
                               config->files[place->file], place->line, name,
                               relay ? "relay" : "cache", peer->name, relay ? "via" : "through");
}

static bool is_unneeded(const struct config *config, const char *name, struct error *error)
{
    const struct config_place *own = find_mention(&config->own_through_names, name);

    if (own)
        return error_set(error,
                         "%s:%u: %s is a cache of this host; first take it out of each through",
                         config->files[own->file], own->line, name);
    for (size_t i = 0; i < config->peer_count; i++) {
        if (!does_without(config, &config->peers[i], name, error))
            return false;
    }
    return !config->self || does_without(config, config->self, name, error);
}

/*
 * `alone` is the file without those that it includes. They need not be valid with it, since
 * removing a peer that has moved into a roster is how that is mended.
 */
static bool may_remove(const struct edit *edit, const struct config *alone, const char *name,
                       struct error *error)
{
    bool is_here = config_find_peer(alone, name) != NULL;

    if (edit->kind == CONFIG_ROSTER || alone->includes.count == 0)
        return is_here ? is_unneeded(alone, name, error) : refuse_name(alone, name, error);

    struct config *whole = config_parse(edit->text, edit->path, NULL, error);

    if (!whole)
        return is_here;

    bool allowed = is_here ? is_unneeded(whole, name, error) : refuse_name(whole, name, error);

    config_free(whole);
    return allowed;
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
    unsigned first = peer->place.line;

    if (first > 1 && is_blank(edit->text, first - 1) && is_blank(edit->text, peer->last_line + 1))
        first--;
    edit->size = text_remove_lines(edit->bytes, edit->size, first, peer->last_line);
}

static bool save(const struct edit *edit, struct error *error)
{
    return file_replace(edit->path, edit->fd, edit->bytes, edit->size) ||
           error_set(error, "%s: cannot replace: %s; %s", edit->path, strerror(errno),
                     errno == EACCES || errno == EPERM ? "run this as root" : "edit it by hand");
}

static bool remove_from(struct edit *edit, const char *name, struct error *error)
{
    struct config *alone = config_parse_alone(edit->text, edit->path, edit->kind, error);
    bool allowed = alone && may_remove(edit, alone, name, error);

    if (allowed)
        cut_section(edit, config_find_peer(alone, name));
    config_free(alone);
    return allowed && save(edit, error);
}

static int remove_peer(const struct edit_choice *choice, const char *name)
{
    bool removed = false;
    struct error error;
    struct edit edit;

    if (edit_open(&edit, choice, &error)) {
        removed = remove_from(&edit, name, &error);
        edit_close(&edit);
    }
    if (!removed)
        return command_fail("peer not removed: %s", error.text);
    if (choice->kind == CONFIG_MAIN)
        edit_review(choice->path);
    printable_print(stdout, "Removed peer %s from %s", name, choice->path);
    puts(choice->kind == CONFIG_MAIN
             ? "\nIf the overlay is running, the peer stays connected until 'retapctl reload'."
             : "\nCopy it to each host. The peer stays connected there until 'retapctl reload'.");
    return COMMAND_DONE;
}

int remove_peer_main(const struct target *target, int argc, char **argv)
{
    const char *file = NULL;
    const char *roster = NULL;
    const struct command_option options[] = {
        {"config", .value = &file},
        {"roster", .value = &roster},
        {0},
    };
    const struct command_syntax syntax = {"remove-peer", help, options, 1, 1};
    const char *name = command_parse(&syntax, argc, argv)[0];
    struct edit_choice choice;
    int status = edit_choose(&choice, syntax.name, target, file, roster);

    return status == COMMAND_DONE ? remove_peer(&choice, name) : status;
}
