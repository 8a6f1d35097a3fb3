/* What the daemon's unit tests share: namespaces of their own, a loop, and plain sockets. */
#ifndef TESTS_UNIT_SANDBOX_H
#define TESTS_UNIT_SANDBOX_H

#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <uv.h>

enum {
    SANDBOX_PATIENCE_MS = 30000
};

extern uv_loop_t loop;

/*
 * Enters a network with only a loopback device, and an empty /tmp as the working directory. Names
 * come from the file "hosts" there, then from DNS at 127.0.0.1. Without namespaces the program
 * exits as skipped.
 */
void sandbox_enter(void);

/* Fails if a handle is still open. */
void sandbox_check_loop(void);

/* Runs the loop once, and fails the test if the deadline has passed. */
void sandbox_turn(uint64_t deadline_ms);
uint64_t sandbox_deadline_ms(void);

#define RUN_UNTIL(condition)                                                                       \
    for (uint64_t deadline_ms = sandbox_deadline_ms(); !(condition);)                              \
    sandbox_turn(deadline_ms)

void sandbox_write(const char *path, const char *text);
struct sockaddr_storage sandbox_address(const char *text);

/* Blocking sockets. */
int sandbox_bind(const char *address, int type);
int sandbox_connect(const char *address);

/* Run the loop meanwhile. Receiving ends with the connection, and terminates the text. */
void sandbox_send(int descriptor, const char *bytes, size_t size);
size_t sandbox_receive(int descriptor, char *text, size_t size);

#endif
