#include "ctl/client.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "ctl/discovery.h"

struct line_reader {
    int fd;
    int timeout_ms;
    size_t total;
    bool ended;
    const char *fault;
};

/* Feeds jansson up to the first newline. */
static size_t read_part(void *buffer, size_t size, void *context)
{
    struct line_reader *reader = context;
    struct pollfd waiting = {.fd = reader->fd, .events = POLLIN};

    if (reader->ended)
        return 0;
    if (poll(&waiting, 1, reader->timeout_ms) == 0) {
        reader->fault = "the daemon does not answer";
        return 0;
    }

    ssize_t got = read(reader->fd, buffer, size);

    if (got <= 0) {
        reader->fault = "the daemon closed the connection before it had answered";
        return 0;
    }
    reader->total += (size_t)got;
    if (reader->total > CLIENT_ANSWER_MAX) {
        reader->fault = "the daemon's answer is larger than the limit of 64 MiB";
        return 0;
    }

    const char *newline = memchr(buffer, '\n', (size_t)got);

    reader->ended = newline != NULL;
    return newline ? (size_t)(newline - (const char *)buffer) : (size_t)got;
}

json_t *client_receive(int fd, int timeout_ms, struct error *error)
{
    struct line_reader reader = {.fd = fd, .timeout_ms = timeout_ms};
    json_t *answer = json_load_callback(read_part, &reader, 0, NULL);
    const char *refusal = json_string_value(json_object_get(answer, "error"));

    if (reader.fault)
        error_set(error, "%s", reader.fault);
    else if (!json_is_object(answer))
        error_set(error, "the answer is no JSON object; is this a socket of retapd?");
    else if (refusal)
        error_set(error, "%s", refusal);
    else
        return answer;
    json_decref(answer);
    return NULL;
}

/* A failure to send is left to the answer: the daemon may have refused and closed already. */
static json_t *exchange(const struct target *target, const char *request, struct error *error)
{
    int fd = discovery_connect(target, error);

    if (fd < 0)
        return NULL;
    send(fd, request, strlen(request), MSG_NOSIGNAL);
    send(fd, "\n", 1, MSG_NOSIGNAL);

    json_t *answer = client_receive(fd, CLIENT_TIMEOUT_MS, error);

    close(fd);
    return answer;
}

static json_t *ask(const struct target *target, const char *command, const char *peer,
                   struct error *error)
{
    json_t *request = peer ? json_pack("{ssss}", "command", command, "peer", peer)
                           : json_pack("{ss}", "command", command);
    char *text = json_dumps(request, JSON_COMPACT);
    json_t *answer = NULL;

    if (text)
        answer = exchange(target, text, error);
    else
        error_set(error, "%s", peer ? "a peer's name must be UTF-8" : "out of memory");
    free(text);
    json_decref(request);
    return answer;
}

static json_t *require(json_t *answer, const char *member, json_type type, struct error *error)
{
    const json_t *value = json_object_get(answer, member);

    if (!answer || (value && json_typeof(value) == type))
        return answer;
    error_set(error, "the answer lacks \"%s\"; is this a socket of retapd?", member);
    json_decref(answer);
    return NULL;
}

json_t *client_stats(const struct target *target, struct error *error)
{
    return require(ask(target, "stats", NULL, error), "peers", JSON_ARRAY, error);
}

json_t *client_change(const struct target *target, const char *command, const char *peer,
                      struct error *error)
{
    return require(ask(target, command, peer, error), "ok", JSON_TRUE, error);
}
