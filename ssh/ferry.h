/*
 * Moves the bytes of one end's stream: from the source, to the sink, and across by the conduit
 * while there is one, or else through ssh. The dialer or the listener provides the conduit.
 */
#ifndef SSH_FERRY_H
#define SSH_FERRY_H

#include "common/error.h"
#include "ssh/file.h"
#include "ssh/stream.h"
#include "ssh/waiter.h"

/* What the ferry tells the provider of its conduit. */
struct ferry_provider {
    bool (*hear)(void *context, const struct message *message); /* false if it is malformed */
    void (*lost)(void *context, bool forged);
    void *context;
};

struct ferry_files {
    struct file source;
    struct file sink;
    struct file from_ssh; /* closed when the session has ended */
    struct file to_ssh;
};

struct ferry {
    struct waiter *waiter;
    struct stream stream;
    struct channel ssh;
    struct channel conduit;
    struct ferry_files files;
    struct ferry_provider provider;
    int socket; /* -1 without a conduit */
    uint32_t device;
    uint64_t hold_until;
    uint64_t inspect_at;
    uint64_t stalled; /* for how long awaited bytes have not come */
};

/* Takes over the files, also if it fails. Close it either way. */
bool ferry_open(struct ferry *ferry, enum side side, struct ferry_files files,
                struct waiter *waiter, struct error *error);
void ferry_close(struct ferry *ferry);

/* Takes over a socket whose proofs have passed through `conduit`. */
void ferry_attach(struct ferry *ferry, int socket, uint32_t device);

/*
 * Closes the conduit, if there is one. As at the start, data then waits a while for another, or for
 * the session's end, before it goes through ssh. ferry_release() cuts that short.
 */
void ferry_detach(struct ferry *ferry);
void ferry_release(struct ferry *ferry);

/* Call them before and after each wait. After a failure, the stream is cut short. */
void ferry_watch(struct ferry *ferry);
bool ferry_work(struct ferry *ferry, struct error *error);

#endif
