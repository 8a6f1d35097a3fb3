#include "daemon/net/resolver.h"

#include <netdb.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    THREAD_STACK_SIZE = 512 * 1024
};

struct resolver {
    uv_async_t finished;
    resolver_done *done;
    void *context;
    atomic_int owners;    /* the loop, and the thread while there is one */
    pthread_mutex_t lock; /* keeps `finished` open while the thread signals it */
    bool closed;

    struct sockaddr_storage *addresses;
    size_t count;
    const char *failure;

    char port[sizeof "65535"];
    char host[];
};

static void release(struct resolver *resolver)
{
    if (--resolver->owners > 0)
        return;
    pthread_mutex_destroy(&resolver->lock);
    free(resolver->addresses);
    free(resolver);
}

static int keep_addresses(struct resolver *resolver, const struct addrinfo *list)
{
    size_t count = 1;

    for (const struct addrinfo *entry = list->ai_next; entry; entry = entry->ai_next)
        count++;
    resolver->addresses = calloc(count, sizeof *resolver->addresses);
    if (!resolver->addresses)
        return EAI_MEMORY;
    for (const struct addrinfo *entry = list; entry; entry = entry->ai_next)
        memcpy(&resolver->addresses[resolver->count++], entry->ai_addr, entry->ai_addrlen);
    return 0;
}

static bool look_up(struct resolver *resolver, int flags)
{
    struct addrinfo hints = {.ai_flags = flags | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    struct addrinfo *list;
    int status = getaddrinfo(resolver->host, resolver->port, &hints, &list);

    if (status == 0) {
        status = keep_addresses(resolver, list);
        freeaddrinfo(list);
    }
    resolver->failure = status == 0 ? NULL : gai_strerror(status);
    return status == 0;
}

static void *run_thread(void *argument)
{
    struct resolver *resolver = argument;

    look_up(resolver, 0);
    pthread_mutex_lock(&resolver->lock);
    if (!resolver->closed)
        uv_async_send(&resolver->finished);
    pthread_mutex_unlock(&resolver->lock);
    release(resolver);
    return NULL;
}

static bool start_thread(struct resolver *resolver)
{
    pthread_attr_t attributes;
    pthread_t thread;
    sigset_t all;
    sigset_t previous;

    pthread_attr_init(&attributes);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    pthread_attr_setstacksize(&attributes, THREAD_STACK_SIZE);
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    resolver->owners++;

    bool started = pthread_create(&thread, &attributes, run_thread, resolver) == 0;

    if (!started) {
        resolver->owners--;
        resolver->failure = "cannot start a thread for the lookup";
    }
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    pthread_attr_destroy(&attributes);
    return started;
}

static void on_finished(uv_async_t *handle)
{
    struct resolver *resolver = handle->data;

    resolver_cancel(resolver); /* the memory lasts until the handle has closed */
    resolver->done(resolver->context, resolver->addresses, resolver->count, resolver->failure);
}

struct resolver *resolver_start(uv_loop_t *loop, const char *host, uint16_t port,
                                resolver_done *done, void *context)
{
    size_t host_size = strlen(host) + 1;
    struct resolver *resolver = calloc(1, sizeof *resolver + host_size);

    if (!resolver || uv_async_init(loop, &resolver->finished, on_finished) != 0) {
        free(resolver);
        return NULL;
    }
    resolver->finished.data = resolver;
    resolver->done = done;
    resolver->context = context;
    resolver->owners = 1;
    pthread_mutex_init(&resolver->lock, NULL);
    snprintf(resolver->port, sizeof resolver->port, "%u", port);
    memcpy(resolver->host, host, host_size);

    if (look_up(resolver, AI_NUMERICHOST) || !start_thread(resolver))
        uv_async_send(&resolver->finished);
    return resolver;
}

static void on_closed(uv_handle_t *handle)
{
    release(handle->data);
}

void resolver_cancel(struct resolver *resolver)
{
    if (!resolver)
        return;
    pthread_mutex_lock(&resolver->lock);
    resolver->closed = true;
    pthread_mutex_unlock(&resolver->lock);
    uv_close((uv_handle_t *)&resolver->finished, on_closed);
}
