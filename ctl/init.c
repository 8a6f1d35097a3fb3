/* retapctl init: writes a new overlay's key and configuration. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/address.h"
#include "common/config_paths.h"
#include "common/filename.h"
#include "common/printable.h"
#include "ctl/edit.h"
#include "ctl/file.h"
#include "ctl/init_text.h"
#include "ctl/ports.h"
#include "ctl/store_choice.h"

static const char help[] =
    "Usage: retapctl init [OPTION...]\n"
    "Writes a private key and a commented configuration for a new overlay, by default\n"
    "retap0, and prints the command that adds this host on the others. Overwrites nothing.\n"
    "\n"
    "  --interface NAME         the overlay's name, and its device's; default retap0\n"
    "  --address LIST           this host's addresses in the overlay, such as 10.77.0.1/24\n"
    "  --mode tap|tun           carry Ethernet frames (default) or IP packets\n"
    "  --listen [ADDRESS:]PORT  for UDP and TCP; default: the first free port from 7470\n"
    "  --endpoint HOST[:PORT]   how others reach this host; default: the address from which\n"
    "                           its default route sends, or with --via none\n"
    "  --via LIST               the relays through which others reach this host\n"
    "  --peer-name NAME         what others call this host; default: its host name\n"
    "  --relay                  forward between peers that cannot reach each other\n"
    "  --site NAME              pool caches with the peers of this site, on a fast network\n"
    "  --include LIST           files with more peers, from the configuration's directory,\n"
    "                           such as 'peers.d/*.conf'\n"
    "  --store-size SIZE|off    the cache on disk; default: a fifth of the free space\n"
    "  --store-directory PATH   default " CONFIG_CACHE_DIRECTORY "/NAME\n"
    "  --batch TIME             how long a small message may wait for others; default off\n"
    "  --dscp NUMBER|inherit    the traffic class of retap's own packets; default 0\n"
    "  --fwmark NUMBER          their firewall mark; default off\n"
    "  --config FILE            default " CONFIG_DIRECTORY "/NAME.conf; the key goes beside it\n";

struct request {
    const char *address;
    const char *mode;
    const char *listen;
    struct invitation_request invitation;
    bool relay;
    const char *site;
    const char *include;
    const char *store_size;
    const char *store_directory;
    const char *batch;
    const char *dscp;
    const char *fwmark;
    const char *file;
};

struct setup {
    char path[CONFIG_PATH_SIZE];
    struct config *config;
    struct invitation invitation;
    struct public_key public_key;
    bool new_key;
    bool own_store_directory;
    struct store_choice store;
    struct error error;
};

static bool set_if_given(struct setup *setup, const char *key, const char *value)
{
    return !value || config_set(setup->config, key, value, &setup->error);
}

/* In the file a relative path would start from the file's directory, and not from here. */
static bool read_store_directory(struct setup *setup, const char *text)
{
    char here[PATH_MAX];
    char path[2 * PATH_MAX];

    setup->own_store_directory = true;
    if (text[0] == '/' || text[0] == '\0')
        return set_if_given(setup, "store-directory", text);
    if (!getcwd(here, sizeof here))
        return error_set(&setup->error, "give --store-directory as an absolute path");
    snprintf(path, sizeof path, "%s/%s", here[1] ? here : "", text);
    return set_if_given(setup, "store-directory", path);
}

static bool read_request(struct setup *setup, const struct target *target,
                         const struct request *request)
{
    const char *name = target->interface ? target->interface : CONFIG_DEFAULT_NAME;

    if (request->file)
        snprintf(setup->path, sizeof setup->path, "%s", request->file);
    else
        snprintf(setup->path, sizeof setup->path, "%s/%s" CONFIG_SUFFIX, target->config_directory,
                 name);
    setup->config->relay = request->relay;
    return set_if_given(setup, "name", request->file ? target->interface : name) &&
           set_if_given(setup, "address", request->address) &&
           set_if_given(setup, "mode", request->mode) &&
           set_if_given(setup, "listen", request->listen) &&
           set_if_given(setup, "site", request->site) &&
           set_if_given(setup, "include", request->include) &&
           set_if_given(setup, "batch", request->batch) &&
           set_if_given(setup, "dscp", request->dscp) &&
           set_if_given(setup, "fwmark", request->fwmark) &&
           set_if_given(setup, "store-size", request->store_size) &&
           (!request->store_directory || read_store_directory(setup, request->store_directory)) &&
           invitation_read(&setup->invitation, &request->invitation, &setup->error);
}

/* In tap mode a bare address would reach no peer, so it cannot be what the user means. */
static bool lacks_subnet(const struct config *config, const struct request *request)
{
    return config->mode == CONFIG_TAP && request->address && !strchr(request->address, '/');
}

static void complete_request(struct setup *setup, const struct request *request)
{
    struct config *config = setup->config;

    for (size_t i = 0; lacks_subnet(config, request) && i < config->addresses.count; i++)
        config->addresses.items[i] = prefix_with_usual_subnet(config->addresses.items[i]);
    if (!request->listen)
        address_set_port(&config->listen, ports_first_free(setup->path, CONFIG_DEFAULT_PORT));
    setup->store.size = config->store_size;
    if (!request->store_size)
        setup->store = store_choice_for(store_site_at(config->store_directory));
    config->store_size = setup->store.size;
}

static bool cannot_write(struct setup *setup, const char *path)
{
    if (errno == EEXIST)
        return error_set(&setup->error,
                         "%s exists already; edit it, or name another overlay with --interface",
                         path);
    return error_set(&setup->error, "%s: cannot write: %s%s", path, strerror(errno),
                     errno == EACCES ? "; run this as root, or give --config" : "");
}

static bool make_directory(struct setup *setup)
{
    char directory[PATH_MAX];

    filename_directory(setup->path, directory);
    return mkdir(directory, FILE_DIRECTORY_MODE) == 0 || errno == EEXIST ||
           cannot_write(setup, directory);
}

static bool create(struct setup *setup, const char *path, mode_t mode, const char *text,
                   size_t size)
{
    return file_create(path, mode, text, size) || cannot_write(setup, path);
}

/* A key that is there already is kept, and used. */
static bool provide_key(struct setup *setup)
{
    const char *path = setup->config->private_key_file;
    struct private_key key;
    char text[KEY_TEXT_SIZE];
    bool exposed;

    setup->new_key = access(path, F_OK) != 0;

    bool done = setup->new_key ? key_generate(&key) : key_load(path, &key, &exposed, &setup->error);

    done = done && key_public(&key, &setup->public_key);
    if (done && setup->new_key) {
        key_format(key.bytes, text);
        text[KEY_TEXT_SIZE - 1] = '\n';
        done = create(setup, path, FILE_KEY_MODE, text, sizeof text);
    }
    key_wipe(&key);
    explicit_bzero(text, sizeof text);
    return done;
}

/* Settings that are each valid may still not go together. A roster may be yet to come. */
static bool reads_back(struct setup *setup, const char *text)
{
    struct config *config = config_parse_alone(text, setup->path, CONFIG_MAIN, &setup->error);
    bool valid = config != NULL;

    config_free(config);
    return valid;
}

/* Only those beside the configuration. A failure shows as its warning. */
static void make_roster_directories(const struct setup *setup)
{
    const struct config_includes *includes = &setup->config->includes;

    for (size_t i = 0; i < includes->count; i++) {
        char path[PATH_MAX];
        char directory[PATH_MAX];

        if (includes->items[i][0] != '/' && filename_beside(setup->path, includes->items[i], path))
            mkdir(filename_directory(path, directory), FILE_DIRECTORY_MODE);
    }
}

static bool write_config(struct setup *setup)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);

    if (out)
        init_text_print(setup->config, &setup->invitation, setup->own_store_directory, out);

    bool done = (out && fclose(out) == 0) || error_set(&setup->error, "out of memory");

    done =
        done && reads_back(setup, text) && create(setup, setup->path, FILE_CONFIG_MODE, text, size);
    free(text);
    if (done)
        make_roster_directories(setup);
    return done;
}

static bool write_files(struct setup *setup, const struct request *request)
{
    const char *faulty_key;

    if (access(setup->path, F_OK) == 0) {
        errno = EEXIST;
        return cannot_write(setup, setup->path);
    }
    error_set(&setup->error, "cannot make a key: OpenSSL lacks Ed25519 or random bytes");
    if (!make_directory(setup) ||
        !config_paths_resolve(setup->config, setup->path, &faulty_key, &setup->error) ||
        !provide_key(setup))
        return false;
    complete_request(setup, request);
    invitation_complete(&setup->invitation, setup->config, &setup->public_key);
    if (write_config(setup))
        return true;
    if (setup->new_key)
        unlink(setup->config->private_key_file);
    return false;
}

static void print_choices(const struct config *config, const struct request *request)
{
    uint16_t port = address_port(&config->listen);
    char text[ADDRESS_TEXT_SIZE];

    if (config->addresses.count == 0)
        puts("The device has no address yet; set 'address' in that file if it needs one.");
    for (size_t i = 0; lacks_subnet(config, request) && i < config->addresses.count; i++) {
        prefix_format(&config->addresses.items[i], text);
        printf("The address is %s, since without a prefix length it would reach no peer.\n", text);
    }
    if (!request->listen && port != CONFIG_DEFAULT_PORT)
        printf("This overlay has port %u, since %u is taken.\n", port, CONFIG_DEFAULT_PORT);
}

static void print_invitation(const struct invitation *invitation, const struct config *config)
{
    bool has_roster = config->includes.count > 0;

    if (has_roster) {
        fputs("\nPut this section into the roster, the file of peers that all hosts include:\n\n",
              stdout);
        invitation_print_section(invitation, config, stdout);
    } else {
        fputs("\nOn each other host, after 'retapctl init' there, run:\n\n  ", stdout);
        invitation_print(invitation, config, stdout);
        putchar('\n');
    }
    putchar('\n');
    if (invitation->guesses_endpoint && invitation->peer.endpoint.host[0])
        printf("Change the endpoint if %s this one by another address.\n",
               has_roster ? "other hosts reach" : "that host reaches");
    else if (invitation->guesses_endpoint)
        puts(has_roster ? "Add an endpoint if other hosts are to call this one."
                        : "Add --endpoint HOST if that host is to call this one.");
    printf("%s, and open port %u for UDP and TCP.\n",
           has_roster ? "Copy the roster here" : "Run here the command that it printed",
           address_port(&config->listen));
}

static void print_outcome(const struct setup *setup, const struct request *request)
{
    const struct config *config = setup->config;

    edit_review(setup->path);
    printable_print(stdout, "%s %s", setup->new_key ? "Wrote" : "Kept", config->private_key_file);
    putchar('\n');
    printable_print(stdout, "Wrote %s", setup->path);
    putchar('\n');
    print_choices(config, request);
    store_choice_print(&setup->store, config->store_directory, stdout);
    print_invitation(&setup->invitation, config);
}

int init_main(const struct target *target, int argc, char **argv)
{
    struct request request = {0};
    const struct command_option options[] = {
        {"address", .value = &request.address},
        {"mode", .value = &request.mode},
        {"listen", .value = &request.listen},
        {"endpoint", .value = &request.invitation.endpoint},
        {"via", .value = &request.invitation.via},
        {"peer-name", .value = &request.invitation.peer_name},
        {"relay", .flag = &request.relay},
        {"site", .value = &request.site},
        {"include", .value = &request.include},
        {"store-size", .value = &request.store_size},
        {"store-directory", .value = &request.store_directory},
        {"batch", .value = &request.batch},
        {"dscp", .value = &request.dscp},
        {"fwmark", .value = &request.fwmark},
        {"config", .value = &request.file},
        {0},
    };
    const struct command_syntax syntax = {"init", help, options, 0, 0};
    int status = COMMAND_DONE;

    command_parse(&syntax, argc, argv);

    struct setup setup = {.config = config_new()};
    mode_t mask = umask(0); /* a strict one would hide the configuration from the daemon */

    if (!setup.config)
        status = command_fail("out of memory");
    else if (!read_request(&setup, target, &request))
        status = command_misuse("init", "%s", setup.error.text);
    else if (!write_files(&setup, &request))
        status = command_fail("%s", setup.error.text);
    else
        print_outcome(&setup, &request);
    umask(mask);
    config_free(setup.config);
    return status;
}
