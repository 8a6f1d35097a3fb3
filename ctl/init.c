/* retapctl init: writes a new overlay's key and configuration. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/address.h"
#include "common/config_paths.h"
#include "common/filename.h"
#include "common/option.h"
#include "common/printable.h"
#include "ctl/command.h"
#include "ctl/file.h"
#include "ctl/invitation.h"
#include "ctl/ports.h"
#include "ctl/store_choice.h"

/* The configuration holds no secret, and the unprivileged daemon reads it at each reload. */
enum {
    DIRECTORY_MODE = 0755,
    CONFIG_MODE = 0644,
    KEY_MODE = 0600,
};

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
    "                           its default route sends\n"
    "  --peer-name NAME         what others call this host; default: its host name\n"
    "  --store-size SIZE|off    the cache on disk; default: a fifth of the free space\n"
    "  --store-directory PATH   default " CONFIG_CACHE_DIRECTORY "/NAME\n"
    "  --config FILE            default " CONFIG_DIRECTORY "/NAME.conf; the key goes beside it\n";

struct request {
    const char *address;
    const char *mode;
    const char *listen;
    const char *endpoint;
    const char *peer_name;
    const char *store_size;
    const char *store_directory;
    const char *file;
};

struct setup {
    char path[CONFIG_PATH_SIZE];
    struct config *config;
    struct config *written; /* as it reads back, with its warnings */
    struct invitation invitation;
    struct public_key public_key;
    bool new_key;
    bool own_store_directory;
    struct store_choice store;
    struct error error;
};

static const struct {
    const char *key;
    const char *comment;
} explained[] = {
    {"name", "The network device."},
    {"mode", "tap carries Ethernet frames, tun IP packets. All peers must agree."},
    {"address", "This host in the overlay, such as 10.77.0.1/24. Each host needs its own."},
    {"listen", "Open this port in the firewall, for both UDP and TCP."},
    {"private-key-file", "Keep this file secret."},
    {"cache-size", "The most memory for remembered data. It is taken only when used."},
    {"store-size", "The most disk space for remembered data, or off. It outlasts a restart."},
    {"store-directory", "Under systemd, the unit must allow this place: see retap(7)."},
    {"bypass", "Never cached or compressed, such as tcp/8080, 10.0.5.0/24. List traffic\n"
               "# that mixes secrets with text from strangers: see SECURITY in retap(7)."},
    {0},
};

static bool set_if_given(struct setup *setup, const char *key, const char *value)
{
    return !value || config_set(setup->config, key, value, &setup->error);
}

static bool read_endpoint(struct setup *setup, const char *text)
{
    struct config_endpoint *endpoint = &setup->invitation.endpoint;
    struct config_peer peer = {0};

    if (!option_parse(option_find(option_peer_keys, "endpoint"), text, &peer, &setup->error))
        return false;
    /* Again, because a missing port here means the one that we listen on. */
    return address_split(text, endpoint->host, sizeof endpoint->host, &endpoint->port);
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
    return set_if_given(setup, "name", request->file ? target->interface : name) &&
           set_if_given(setup, "address", request->address) &&
           set_if_given(setup, "mode", request->mode) &&
           set_if_given(setup, "listen", request->listen) &&
           set_if_given(setup, "store-size", request->store_size) &&
           (!request->store_directory || read_store_directory(setup, request->store_directory)) &&
           (!request->endpoint || read_endpoint(setup, request->endpoint)) &&
           (!request->peer_name ||
            config_peer_name(request->peer_name, setup->invitation.name, &setup->error));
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
    return mkdir(directory, DIRECTORY_MODE) == 0 || errno == EEXIST ||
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
        done = create(setup, path, KEY_MODE, text, sizeof text);
    }
    key_wipe(&key);
    explicit_bzero(text, sizeof text);
    return done;
}

static void print_config(const struct setup *setup, FILE *out)
{
    fputs("# retap.conf(5) describes every key. Apply changes with 'retapctl reload'.\n"
          "# This command adds this host on another:\n#   ",
          out);
    invitation_print(&setup->invitation, setup->config, &setup->public_key, out);
    fputs("\n\n[interface]", out);
    for (size_t i = 0; explained[i].key; i++) {
        if (strcmp(explained[i].key, "store-directory") == 0 && !setup->own_store_directory)
            continue;
        fprintf(out, "\n# %s\n", explained[i].comment);
        option_print(option_find(option_interface_keys, explained[i].key), setup->config, out);
    }
}

/* Settings that are each valid may still not go together. */
static bool reads_back(struct setup *setup, const char *text)
{
    setup->written = config_parse(text, setup->path, &setup->public_key, &setup->error);
    return setup->written != NULL;
}

static bool write_config(struct setup *setup)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);

    if (out)
        print_config(setup, out);

    bool done = (out && fclose(out) == 0) || error_set(&setup->error, "out of memory");

    done = done && reads_back(setup, text) && create(setup, setup->path, CONFIG_MODE, text, size);
    free(text);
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
    invitation_guess(&setup->invitation, setup->config);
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

static void print_outcome(const struct setup *setup, const struct request *request)
{
    const struct config *config = setup->config;

    config_print_warnings(setup->written, "retapctl");
    printable_print(stdout, "%s %s", setup->new_key ? "Wrote" : "Kept", config->private_key_file);
    putchar('\n');
    printable_print(stdout, "Wrote %s", setup->path);
    putchar('\n');
    print_choices(config, request);
    store_choice_print(&setup->store, config->store_directory, stdout);
    fputs("\nOn each other host, after 'retapctl init' there, run:\n\n  ", stdout);
    invitation_print(&setup->invitation, config, &setup->public_key, stdout);
    fputs("\n\n", stdout);
    if (!setup->invitation.endpoint.host[0])
        puts("Add --endpoint HOST if that host is to call this one.");
    else if (!request->endpoint)
        puts("Change the endpoint if that host reaches this one by another address.");
    printf("Run here the command that it printed, and open port %u for UDP and TCP.\n",
           address_port(&config->listen));
}

int init_main(const struct target *target, int argc, char **argv)
{
    struct request request = {0};
    const struct command_option options[] = {
        {"address", .value = &request.address},
        {"mode", .value = &request.mode},
        {"listen", .value = &request.listen},
        {"endpoint", .value = &request.endpoint},
        {"peer-name", .value = &request.peer_name},
        {"store-size", .value = &request.store_size},
        {"store-directory", .value = &request.store_directory},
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
    config_free(setup.written);
    return status;
}
