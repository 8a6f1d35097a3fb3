/* A host that listens on port 7470 and one that dials it, each noting what happens to it. */
#ifndef TESTS_UNIT_TWO_HOSTS_H
#define TESTS_UNIT_TWO_HOSTS_H

#include "daemon/control/dialer.h"
#include "daemon/control/listener.h"
#include "tests/unit/sandbox.h"

struct host {
    struct tls *tls;
    struct public_key key;
    struct public_key trusted;
    struct channel *channel;
    size_t channels;
    size_t messages;
    json_t *last_message;
    bool close_on_message;
    size_t failures; /* of rounds and of channels */
    struct failure failure;
};

extern struct host server, client;
extern struct listener *listener;
extern struct dialer *dialer;

int hosts_set_up(void **state);
int hosts_tear_down(void **state);

#define HOSTS_TEST(test) cmocka_unit_test_setup_teardown(test, hosts_set_up, hosts_tear_down)

void hosts_listen(const char *address);
void hosts_dial(const char *name, const char *source);

/* Runs until the client has the server's greeting. */
void hosts_await_channel(void);
void hosts_connect(void);

void hosts_await_failure(struct host *host, enum failure_kind kind, const char *words);

#endif
