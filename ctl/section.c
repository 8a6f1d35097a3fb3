/* retapctl section: prints this host's [peer] section, for a roster. */
#include "ctl/discovery.h"
#include "ctl/invitation.h"

static const char help[] =
    "Usage: retapctl section [OPTION...]\n"
    "Prints the [peer] section by which others know this host, for a file that they include.\n"
    "\n"
    "  --peer-name NAME        what others call this host; default: its host name\n"
    "  --endpoint HOST[:PORT]  how others reach it, or none; default: the address from which\n"
    "                          its default route sends, or with --via none\n"
    "  --via LIST              the relays through which others reach it\n"
    "  --share-group NAME      hosts of one group may learn what the others sent\n"
    "  --site NAME             the site whose caches it pools; default: as configured\n"
    "  --through LIST          the caches on the way to it; default: as configured\n"
    "  --interface NAME        the overlay; not needed while there is only one\n"
    "  --config FILE           default " CONFIG_DIRECTORY "/NAME.conf\n";

/* The roster is not read, since it may still wait for this very section. */
static int print_section(const char *path, struct invitation *invitation)
{
    struct error error;
    struct public_key key;
    struct config *config = config_load_alone(path, CONFIG_MAIN, &error);
    bool known = config && key_load_public(config->private_key_file, &key, &error);

    if (known) {
        invitation_complete(invitation, config, &key);
        invitation_print_section(invitation, config, stdout);
    }
    config_free(config);
    return known ? COMMAND_DONE : command_fail("%s", error.text);
}

int section_main(const struct target *target, int argc, char **argv)
{
    struct invitation_request request = {0};
    const char *file = NULL;
    const struct command_option options[] = {
        {"peer-name", .value = &request.peer_name},
        {"endpoint", .value = &request.endpoint},
        {"via", .value = &request.via},
        {"share-group", .value = &request.share_group},
        {"site", .value = &request.site},
        {"through", .value = &request.through},
        {"config", .value = &file},
        {0},
    };
    const struct command_syntax syntax = {"section", help, options, 0, 0};
    struct invitation invitation;
    char found[CONFIG_PATH_SIZE];
    struct error error;

    command_parse(&syntax, argc, argv);
    if (target->socket)
        return command_misuse("section", "this reads a file: give --interface or --config");
    if (!invitation_read(&invitation, &request, &error))
        return command_misuse("section", "%s", error.text);
    if (!file && !discovery_config(target, found, &error))
        return command_fail("%s", error.text);
    return print_section(file ? file : found, &invitation);
}
