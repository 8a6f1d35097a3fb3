/* The messages through ssh by which the ends arrange a conduit. */
#ifndef SSH_TERMS_H
#define SSH_TERMS_H

#include "common/error.h"
#include "libre/base/settings.h"
#include "ssh/channel.h"

#define PORTS_VARIABLE "RETAP_SSH_PORTS"

/* All zero leaves the choice to the kernel. */
struct ports {
    uint16_t first;
    uint16_t last;
};

struct ask {
    struct re_prefix client;
    struct re_prefix server;
    struct ports ports;
};

/* Wipe it after use. */
struct offer {
    uint16_t port;
    uint8_t key[CONDUIT_KEY_SIZE];
};

/* Reads PORT or FIRST-LAST. NULL and an empty text leave `ports` as it is. */
bool terms_parse_ports(const char *text, struct ports *ports, struct error *error);

void terms_put_ask(struct channel *ssh, const struct ask *ask);
bool terms_read_ask(const struct message *message, struct ask *ask);

void terms_put_offer(struct channel *ssh, const struct offer *offer);
bool terms_read_offer(const struct message *message, struct offer *offer);

void terms_put_refusal(struct channel *ssh, const struct error *reason);
void terms_read_refusal(const struct message *message, struct error *reason);

/* `forged` tells that the conduit carried bytes which the other end did not send. */
void terms_put_detach(struct channel *ssh, bool forged);
bool terms_detach_is_forged(const struct message *message);

#endif
