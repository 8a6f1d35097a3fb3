#include "ctl/ports.h"

#include <dirent.h>
#include <errno.h>
#include <netinet/in.h>
#include <string.h>
#include <unistd.h>

#include "common/address.h"
#include "common/config.h"
#include "common/filename.h"

enum {
    PORT_COUNT = UINT16_MAX + 1,
};

static void note_file(const char *path, bool configured[PORT_COUNT])
{
    struct error ignored;
    struct config *config = config_load_alone(path, CONFIG_MAIN, &ignored);

    if (!config)
        return;
    configured[address_port(&config->listen)] = true;
    configured[address_port(&config->metrics_listen)] = true;
    config_free(config);
}

/* An overlay that is stopped now will want its port back. */
static void note_directory(const char *name, bool configured[PORT_COUNT])
{
    DIR *directory = opendir(name);

    if (!directory)
        return;
    for (const struct dirent *entry; (entry = readdir(directory));) {
        const char *suffix = strrchr(entry->d_name, '.');
        char path[PATH_MAX + sizeof entry->d_name];

        snprintf(path, sizeof path, "%s/%s", name, entry->d_name);
        if (suffix && strcasecmp(suffix, CONFIG_SUFFIX) == 0)
            note_file(path, configured);
    }
    closedir(directory);
}

static bool is_bound(sa_family_t family, int type, uint16_t port)
{
    const int yes = 1;
    struct sockaddr_storage any = {.ss_family = family};
    int fd = socket(family, type | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return false;
    if (type == SOCK_STREAM) /* a connection that lingers after its end is no obstacle */
        setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
    address_set_port(&any, port);

    bool bound = bind(fd, (const struct sockaddr *)&any, sizeof any) != 0 && errno == EADDRINUSE;

    close(fd);
    return bound;
}

static bool is_in_use(uint16_t port)
{
    return is_bound(AF_INET, SOCK_DGRAM, port) || is_bound(AF_INET, SOCK_STREAM, port) ||
           is_bound(AF_INET6, SOCK_DGRAM, port) || is_bound(AF_INET6, SOCK_STREAM, port);
}

uint16_t ports_first_free(const char *path, uint16_t first)
{
    bool configured[PORT_COUNT] = {0};
    char directory[PATH_MAX];

    note_directory(filename_directory(path, directory), configured);
    for (uint32_t port = first; port < PORT_COUNT; port++) {
        if (!configured[port] && !is_in_use((uint16_t)port))
            return (uint16_t)port;
    }
    return first;
}
