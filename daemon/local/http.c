#include "daemon/local/http.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/local/server.h"
#include "daemon/net/tcp.h"

enum {
    HEAD_SIZE = 256
};

struct http {
    struct server *server;
    http_handler *handler;
    void *context;
};

/* Without `body`, only its length is told. */
static void reply(struct buffer *output, const char *status, const char *body, size_t length)
{
    char head[HEAD_SIZE];

    snprintf(head, sizeof head,
             "HTTP/1.1 %s\r\n"
             "Content-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
             "Content-Length: %zu\r\n"
             "Allow: GET, HEAD\r\n"
             "Connection: close\r\n\r\n",
             status, length);
    if (buffer_append(output, head, strlen(head)) && body && !buffer_append(output, body, length))
        buffer_clear(output);
}

static void reply_metrics(const struct http *http, struct buffer *output, bool with_body)
{
    char *body = NULL;
    size_t length = 0;
    FILE *stream = open_memstream(&body, &length);
    bool written = stream && http->handler(http->context, stream) && !ferror(stream);

    if (stream && fclose(stream) == 0 && written)
        reply(output, "200 OK", with_body ? body : NULL, length);
    else
        reply(output, "500 Internal Server Error", NULL, 0);
    free(body);
}

static void route(const struct http *http, char *line, struct buffer *output)
{
    static const char hint[] = "The metrics are at /metrics.\n";
    const char *method = strsep(&line, " ");
    char *target = strsep(&line, " ");
    bool get = strcmp(method, "GET") == 0;

    if (!line || strncmp(line, "HTTP/1.", strlen("HTTP/1.")) != 0)
        reply(output, "400 Bad Request", NULL, 0);
    else if (!get && strcmp(method, "HEAD") != 0)
        reply(output, "405 Method Not Allowed", NULL, 0);
    else if (strcmp(strsep(&target, "?"), "/metrics") != 0)
        reply(output, "404 Not Found", get ? hint : NULL, strlen(hint));
    else
        reply_metrics(http, output, get);
}

static enum server_step respond(void *context, struct buffer *input, bool ended, uint64_t waited_ms,
                                struct buffer *output)
{
    size_t length = input->length < HTTP_REQUEST_MAX ? input->length : HTTP_REQUEST_MAX;

    (void)ended;
    (void)waited_ms;
    if (length == 0)
        return SERVER_NEEDS_INPUT;
    if (memmem(input->data, length, "\n\r\n", 3) || memmem(input->data, length, "\n\n", 2)) {
        input->data[buffer_line_length(input) - 1] = '\0';
        route(context, input->data, output);
        return SERVER_FINISHED;
    }
    if (length < HTTP_REQUEST_MAX)
        return SERVER_NEEDS_INPUT;
    reply(output, "431 Request Header Fields Too Large", NULL, 0);
    return SERVER_FINISHED;
}

struct http *http_open(uv_loop_t *loop, const struct sockaddr_storage *address,
                       http_handler *handler, void *context, struct error *error)
{
    struct http *http = calloc(1, sizeof *http);

    error_set(error, "out of memory for the metrics listener");

    int descriptor = http ? tcp_listen(address, error) : -1;

    if (descriptor >= 0) {
        http->handler = handler;
        http->context = context;
        http->server = server_open(loop, descriptor, HTTP_REQUEST_MS, respond, http);
        if (http->server)
            return http;
    }
    free(http);
    return NULL;
}

void http_close(struct http *http)
{
    if (http)
        server_close(http->server);
    free(http);
}
