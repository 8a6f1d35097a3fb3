/* Backups that cross a paced link night after night, between hosts that recall. */
#ifndef TESTS_UNIT_NIGHTS_H
#define TESTS_UNIT_NIGHTS_H

#include "libre/base/util.h"
#include "tests/unit/libre_support.h"

enum {
    NIGHT_SEGMENT = 1328,
    NIGHT_FRAME = 48 * NIGHT_SEGMENT,
    NIGHT_WINDOW = 4, /* frames on their way */
    NIGHT_STORE = 16 * MEGABYTE,
};

#define NIGHT_PATIENCE (10 * RE_SECOND)
#define NIGHT_REST (5 * RE_SECOND)

/* `stores` has a bit for each host that has one. */
static inline struct world_setup night_setup(size_t host_count, unsigned stores)
{
    struct world_setup setup = world_defaults(host_count);

    setup.paced = setup.receipts = true;
    setup.retained = MEGABYTE;
    for (size_t i = 0; i < host_count; i++) {
        setup.hosts[i].pages = 64;
        setup.hosts[i].summary_size = 0;
        setup.hosts[i].depot = (struct depot_setup){
            .recalls = true,
            .store_size = stores >> i & 1 ? NIGHT_STORE : 0,
            .disk_delay = RE_MILLISECOND / 10,
        };
    }
    return setup;
}

static inline struct world *night_world(size_t host_count, unsigned stores)
{
    struct world_setup setup = night_setup(host_count, stores);

    return world_new(&setup);
}

static inline void night_rest(struct world *world, re_time duration)
{
    for (re_time end = world->now + duration; world->now < end;)
        world_step(world, RE_REPORT_SOON);
}

/* Until no more than so many frames are on their way. */
static inline void night_await(struct link *link, uint64_t frames)
{
    re_time end = link->world->now + NIGHT_PATIENCE;

    while (link->ledger.sent - link->ledger.completed > frames) {
        assert_true(link->world->now < end);
        world_step(link->world, RE_MILLISECOND);
    }
}

static inline void night_write(struct link *link, struct packet *packet, struct re_bytes payload)
{
    link_send(link, *packet, payload);
    packet->sequence += (uint32_t)payload.length;
}

/*
 * A flow's first bytes never wait for a recall, which would weigh much in so small a backup. So a
 * connection begins with zeros, which cost nothing and are not kept.
 */
static inline struct packet night_connect(struct link *link)
{
    static const uint8_t zeros[NIGHT_FRAME];
    struct packet packet = {.version = 4,
                            .protocol = RE_TCP,
                            .flags = PACKET_ACK,
                            .port = (uint16_t)(1 + link->ledger.sent),
                            .segment_size = NIGHT_SEGMENT};

    night_write(link, &packet, (struct re_bytes){zeros, sizeof zeros});
    night_await(link, 0);
    return packet;
}

/* Returns how long it took until all had arrived. */
static inline re_time night_stream(struct link *link, struct re_bytes data)
{
    struct packet packet = night_connect(link);
    re_time began = link->world->now;

    for (struct re_reader rest = re_reader(data.data, data.length); rest.left > 0;) {
        night_write(link, &packet, re_read_bytes(&rest, RE_MIN(rest.left, NIGHT_FRAME)));
        world_step(link->world, RE_MILLISECOND);
        night_await(link, NIGHT_WINDOW - 1);
    }
    night_await(link, 0);
    return link->world->now - began;
}

/* With a rest afterwards. Returns what the line carried both ways, in thousandths of the data. */
static inline uint64_t night_send(struct link *link, struct re_bytes data)
{
    uint64_t before = link->line.bytes + link->reverse->line.bytes;

    night_stream(link, data);
    night_rest(link->world, NIGHT_REST);
    assert_int_equal(link->tx.malformed_records + link->reverse->rx.malformed_records, 0);
    return (link->line.bytes + link->reverse->line.bytes - before) * 1000 / data.length;
}

/* Time for the stores to load, and for the links to find their size. */
static inline void night_wake(struct world *world)
{
    world_run(world, 20 * RE_MILLISECOND);
}

static inline void night_restart_all(struct world *world, enum depot_end end)
{
    for (size_t i = 0; i < world->setup.host_count; i++)
        world_restart_after(world, i, end);
    night_wake(world);
}

static inline struct re_store_figures night_figures(const struct host *host)
{
    return re_store_figures(host->depot.store);
}

#endif
