/*
 * The learning switch's table: which port a MAC address was last seen on. Any thread may call any
 * function but macs_free() at any time; none locks or allocates. Times are monotonic, and count in
 * whole seconds.
 */
#ifndef DAEMON_NET_MACS_H
#define DAEMON_NET_MACS_H

#include <stdbool.h>
#include <stdint.h>

enum {
    MAC_SIZE = 6,
    MAC_GROUP_BIT = 0x01, /* of the first byte */
    MACS_CAPACITY = 65536,
};

struct macs;

/* `seed` should be random. Returns NULL if memory runs out. */
struct macs *macs_new(uint64_t seed, uint32_t aging_ms);
void macs_free(struct macs *macs);
void macs_set_aging(struct macs *macs, uint32_t aging_ms);

/*
 * Notes a frame's source; group addresses are ignored. Only the low 12 bits of `vlan` count. A move
 * takes effect at once. Where the table is full, the port with the most entries pays.
 */
void macs_learn(struct macs *macs, const uint8_t mac[MAC_SIZE], uint16_t vlan, uint16_t port,
                uint64_t now_ms);

/* Returns false for an address that is unknown or has aged out: flood the frame. */
bool macs_lookup(const struct macs *macs, const uint8_t mac[MAC_SIZE], uint16_t vlan,
                 uint64_t now_ms, uint16_t *port);

/* An address that is being learnt on `port` at the same moment may stay. */
void macs_forget_port(struct macs *macs, uint16_t port);

#endif
