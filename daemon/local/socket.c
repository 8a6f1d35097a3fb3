#include "daemon/local/socket.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/config.h"
#include "daemon/local/server.h"

enum {
    DIRECTORY_MODE = 0755,
    SOCKET_MODE = 0600,
};

struct local_socket {
    struct server *server;
    local_socket_handler *handler;
    void *context;
    struct sockaddr_un address;
    char new_directory[CONFIG_SOCKET_SIZE]; /* empty if the socket's directory was there */
    struct stat file;                       /* all zero until the socket is bound */
};

json_t *local_socket_refusal(const struct error *error)
{
    return json_pack("{s:s}", "error", error->text);
}

static json_t *answer(const struct local_socket *local, const struct buffer *input, size_t length,
                      uint64_t waited_ms)
{
    json_error_t cause;
    json_t *request = buffer_peek_object(input, length, &cause);
    struct error error;

    if (!request) {
        error_set(&error, "malformed request: %s", cause.text);
        return local_socket_refusal(&error);
    }

    json_t *reply = local->handler(local->context, request, waited_ms);

    json_decref(request);
    return reply;
}

static enum server_step respond(void *context, struct buffer *input, bool ended, uint64_t waited_ms,
                                struct buffer *output)
{
    static const struct error too_long = {"the request is too long: a line may have 64 KiB"};
    size_t line = buffer_line_length(input);
    size_t length = line > 0 ? line : input->length;
    bool oversized = length > LOCAL_SOCKET_LINE_MAX;

    if (length == 0 || (line == 0 && !ended && !oversized))
        return SERVER_NEEDS_INPUT;

    json_t *reply =
        oversized ? local_socket_refusal(&too_long) : answer(context, input, length, waited_ms);

    if (json_is_null(reply))
        return SERVER_POSTPONED;
    buffer_consume(input, length);

    bool written = reply && buffer_append_json_line(output, reply);

    json_decref(reply);
    return written && !oversized ? SERVER_REPLIED : SERVER_FINISHED;
}

static bool make_directories(struct local_socket *local, struct error *error)
{
    const char *path = local->address.sun_path;

    for (const char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        char directory[CONFIG_SOCKET_SIZE] = "";

        memcpy(directory, path, (size_t)(slash - path));
        if (mkdir(directory, DIRECTORY_MODE) == 0)
            memcpy(local->new_directory, directory, sizeof directory);
        else if (errno != EEXIST)
            return error_set(error, "cannot make %s: %s; change `control-socket`", directory,
                             strerror(errno));
    }
    return true;
}

static int open_socket(void)
{
    return socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

static bool remove_stale(const struct sockaddr_un *address, struct error *error)
{
    const char *path = address->sun_path;
    struct stat file;

    if (lstat(path, &file) != 0)
        return true;
    if (!S_ISSOCK(file.st_mode))
        return error_set(error, "%s is not a socket; remove it, or change `control-socket`", path);

    int probe = open_socket();
    bool live =
        probe >= 0 && connect(probe, (const struct sockaddr *)address, sizeof *address) == 0;
    int cause = errno;

    if (probe >= 0)
        close(probe);
    if (live || cause == EAGAIN)
        return error_set(error, "%s is in use; stop that daemon, or change `control-socket`", path);
    if (cause == ECONNREFUSED)
        cause = unlink(path) == 0 ? 0 : errno;
    return cause == 0 || error_set(error, "cannot replace %s: %s", path, strerror(cause));
}

static bool give(const struct local_socket *local, const struct service_user *owner)
{
    return lchown(local->address.sun_path, owner->uid, owner->gid) == 0 &&
           (!local->new_directory[0] || lchown(local->new_directory, owner->uid, owner->gid) == 0);
}

static bool serve(struct local_socket *local, uv_loop_t *loop, const struct service_user *owner,
                  struct error *error)
{
    const char *path = local->address.sun_path;
    int descriptor = open_socket();

    /* The file takes its mode from the socket, so it is never open to others. */
    if (descriptor < 0 || fchmod(descriptor, SOCKET_MODE) != 0 ||
        bind(descriptor, (const struct sockaddr *)&local->address, sizeof local->address) != 0 ||
        lstat(path, &local->file) != 0 || listen(descriptor, SERVER_CLIENTS_MAX) != 0 ||
        (owner && !give(local, owner))) {
        error_set(error, "cannot set up the control socket %s: %s", path, strerror(errno));
        if (descriptor >= 0)
            close(descriptor);
        return false;
    }
    local->server = server_open(loop, descriptor, 0, respond, local);
    return local->server || error_set(error, "out of memory for the control socket");
}

struct local_socket *local_socket_open(uv_loop_t *loop, const char *path,
                                       const struct service_user *owner,
                                       local_socket_handler *handler, void *context,
                                       struct error *error)
{
    size_t length = strlen(path);

    if (length == 0 || length >= CONFIG_SOCKET_SIZE) {
        error_set(error, "`control-socket` must have 1 to %d bytes", CONFIG_SOCKET_SIZE - 1);
        return NULL;
    }

    struct local_socket *local = calloc(1, sizeof *local);

    if (!local) {
        error_set(error, "out of memory for the control socket");
        return NULL;
    }
    local->handler = handler;
    local->context = context;
    local->address.sun_family = AF_UNIX;
    memcpy(local->address.sun_path, path, length + 1);
    if (make_directories(local, error) && remove_stale(&local->address, error) &&
        serve(local, loop, owner, error))
        return local;
    local_socket_close(local);
    return NULL;
}

void local_socket_close(struct local_socket *local)
{
    struct stat file;

    if (!local)
        return;
    if (lstat(local->address.sun_path, &file) == 0 && file.st_dev == local->file.st_dev &&
        file.st_ino == local->file.st_ino)
        unlink(local->address.sun_path);
    if (local->new_directory[0])
        rmdir(local->new_directory);
    server_close(local->server);
    free(local);
}
