#include "ctl/discovery.h"

#include <errno.h>
#include <glob.h>
#include <jansson.h>
#include <string.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    SEND_TIMEOUT_SECONDS = 5, /* bounds connect() too, when the daemon's backlog is full */
};

/* Returns -1 with errno. */
static int connect_to(const char *path)
{
    const struct timeval timeout = {.tv_sec = SEND_TIMEOUT_SECONDS};
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    size_t length = strlen(path);

    if (length == 0 || length >= sizeof address.sun_path) {
        errno = length ? ENAMETOOLONG : ENOENT;
        return -1;
    }
    memcpy(address.sun_path, path, length);

    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return -1;
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);
    if (connect(fd, (const struct sockaddr *)&address, sizeof address) == 0)
        return fd;

    int cause = errno;

    close(fd);
    errno = cause;
    return -1;
}

static bool is_absent(int cause)
{
    return cause == ENOENT || cause == ECONNREFUSED;
}

static int connect_or_explain(const char *path, struct error *error)
{
    int fd = connect_to(path);
    int cause = errno;

    if (fd < 0)
        error_set(error, "%s: cannot reach the daemon: %s%s", path, strerror(cause),
                  is_absent(cause)  ? "; is retapd running?"
                  : cause == EACCES ? "; run this as root"
                                    : "");
    return fd;
}

/* Leaves `socket` alone unless `file` is a valid configuration. */
static void read_socket_path(const char *file, char socket[CONFIG_PATH_SIZE])
{
    struct error ignored;
    struct config *config = config_load_alone(file, CONFIG_MAIN, &ignored);

    if (config)
        snprintf(socket, CONFIG_PATH_SIZE, "%s", config->control_socket);
    config_free(config);
}

/* The usual place comes first: the file may be broken, or changed since the daemon read it. */
static void socket_of(const struct target *target, const char *name, char path[CONFIG_PATH_SIZE])
{
    char file[CONFIG_PATH_SIZE];

    snprintf(path, CONFIG_PATH_SIZE, "%s/%s/" CONFIG_SOCKET_NAME, target->run_directory, name);
    snprintf(file, sizeof file, "%s/%s" CONFIG_SUFFIX, target->config_directory, name);
    if (access(path, F_OK) != 0 && errno == ENOENT)
        read_socket_path(file, path);
}

/* Adds the name of each entry of `directory` that ends in `suffix` to `names`, without it. */
static void list_names(const char *directory, const char *suffix, json_t *names)
{
    char pattern[CONFIG_PATH_SIZE];
    glob_t found;

    snprintf(pattern, sizeof pattern, "%s/*%s", directory, suffix);
    if (glob(pattern, 0, NULL, &found) != 0)
        return;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        char *name = strrchr(found.gl_pathv[i], '/') + 1;

        name[strlen(name) - strlen(suffix)] = '\0';
        json_object_set_new(names, name, json_null());
    }
    globfree(&found);
}

static bool refuse_choice(json_t *names, const char *what, struct error *error)
{
    char list[sizeof error->text / 2] = "";

    for (void *at = json_object_iter(names); at; at = json_object_iter_next(names, at)) {
        size_t used = strlen(list);

        snprintf(list + used, sizeof list - used, "%s%s", used ? ", " : "",
                 json_object_iter_key(at));
    }
    return error_set(error, "several overlays are %s (%s); choose one with --interface NAME", what,
                     list);
}

/* Adds each of `names` that has a daemon to `running`, once for each socket. */
static void find_running(const struct target *target, json_t *names, json_t *running)
{
    json_t *sockets = json_object();

    for (void *at = json_object_iter(names); at; at = json_object_iter_next(names, at)) {
        char path[CONFIG_PATH_SIZE];

        socket_of(target, json_object_iter_key(at), path);
        if (json_object_get(sockets, path))
            continue;
        json_object_set_new(sockets, path, json_null());

        int fd = connect_to(path);

        if (fd >= 0 || errno == EACCES || errno == EAGAIN)
            json_object_set_new(running, json_object_iter_key(at), json_null());
        if (fd >= 0)
            close(fd);
    }
    json_decref(sockets);
}

static bool only_socket(const struct target *target, char path[CONFIG_PATH_SIZE],
                        struct error *error)
{
    json_t *names = json_object();
    json_t *running = json_object();

    list_names(target->run_directory, "", names);
    list_names(target->config_directory, CONFIG_SUFFIX, names);
    find_running(target, names, running);

    size_t count = json_object_size(running);

    if (count == 1)
        socket_of(target, json_object_iter_key(json_object_iter(running)), path);
    else if (count > 1)
        refuse_choice(running, "running", error);
    else
        error_set(error, "no daemon answers in %s; start retapd, or give its --socket",
                  target->run_directory);
    json_decref(names);
    json_decref(running);
    return count == 1;
}

int discovery_connect(const struct target *target, struct error *error)
{
    char path[CONFIG_PATH_SIZE];

    if (target->socket)
        return connect_or_explain(target->socket, error);
    if (target->interface)
        socket_of(target, target->interface, path);
    else if (!only_socket(target, path, error))
        return -1;
    return connect_or_explain(path, error);
}

/* A roster may lie beside the configurations, and is no overlay. */
static void drop_rosters(const struct target *target, json_t *names)
{
    for (void *at = json_object_iter(names); at;) {
        const char *name = json_object_iter_key(at);
        char path[CONFIG_PATH_SIZE];
        struct error ignored;

        snprintf(path, sizeof path, "%s/%s" CONFIG_SUFFIX, target->config_directory, name);

        struct config *roster = config_load_alone(path, CONFIG_ROSTER, &ignored);

        at = json_object_iter_next(names, at);
        if (roster && roster->peer_count > 0)
            json_object_del(names, name);
        config_free(roster);
    }
}

bool discovery_config(const struct target *target, char path[CONFIG_PATH_SIZE], struct error *error)
{
    json_t *names = json_object();
    const char *name = target->interface;

    list_names(target->config_directory, CONFIG_SUFFIX, names);
    if (!name)
        drop_rosters(target, names);
    if (!name && json_object_size(names) == 1)
        name = json_object_iter_key(json_object_iter(names));

    if (name)
        snprintf(path, CONFIG_PATH_SIZE, "%s/%s" CONFIG_SUFFIX, target->config_directory, name);
    else if (json_object_size(names) > 1)
        refuse_choice(names, "configured", error);
    else
        error_set(error, "%s has no configuration; 'retapctl init' makes one",
                  target->config_directory);
    json_decref(names);
    return name != NULL;
}
