#include "ssh/pump.h"

enum {
    CAPACITY = 128 * 1024,
};

bool pump_open(struct pump *pump, struct file from, struct file to)
{
    *pump = (struct pump){.from = from, .to = to};
    return fifo_init(&pump->bytes, CAPACITY);
}

void pump_close(struct pump *pump)
{
    file_close(&pump->from);
    if (!pump->keeps_open)
        file_close(&pump->to);
    fifo_clear(&pump->bytes);
}

void pump_watch(const struct pump *pump, struct waiter *waiter)
{
    if (pump->reads && fifo_room(&pump->bytes) > 0)
        waiter_watch(waiter, pump->from.fd, POLLIN);
    if (pump->writes && pump->bytes.length > 0)
        waiter_watch(waiter, pump->to.fd, POLLOUT);
}

bool pump_work(struct pump *pump, const struct waiter *waiter)
{
    enum file_result result = FILE_GOING;

    if (waiter_found(waiter, pump->to.fd, POLLOUT))
        result = file_write(&pump->to, &pump->bytes);
    if (result != FILE_GOING) {
        fifo_drop(&pump->bytes, pump->bytes.length);
    } else if (waiter_found(waiter, pump->from.fd, POLLIN)) {
        size_t before = pump->bytes.length;

        result = file_read(&pump->from, &pump->bytes);
        pump->taken += pump->bytes.length - before;
    }
    if (result == FILE_FAILED)
        return false;
    if (result == FILE_ENDED)
        file_close(&pump->from);
    if (pump->writes && !pump->keeps_open && pump_is_done(pump))
        file_close(&pump->to);
    return true;
}

bool pump_is_done(const struct pump *pump)
{
    return pump->from.fd < 0 && pump->bytes.length == 0;
}
