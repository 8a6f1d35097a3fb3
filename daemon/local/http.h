/* The metrics listener: GET or HEAD /metrics, once a connection. server.h has its other limits. */
#ifndef DAEMON_LOCAL_HTTP_H
#define DAEMON_LOCAL_HTTP_H

#include <stdio.h>
#include <uv.h>

#include "common/error.h"

enum {
    HTTP_REQUEST_MAX = 8192,
    HTTP_REQUEST_MS = 5000,
};

struct http;

/* Writes Prometheus text to `body`. Returning false gives status 500. */
typedef bool http_handler(void *context, FILE *body);

struct http *http_open(uv_loop_t *loop, const struct sockaddr_storage *address,
                       http_handler *handler, void *context, struct error *error);

/* Not from inside the handler. Accepts NULL. */
void http_close(struct http *http);

#endif
