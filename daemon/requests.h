/* What retapctl and Prometheus can ask. The context of both is the overlay. */
#ifndef DAEMON_REQUESTS_H
#define DAEMON_REQUESTS_H

#include "daemon/local/http.h"
#include "daemon/local/socket.h"

local_socket_handler requests_answer;
http_handler requests_write_metrics;

#endif
