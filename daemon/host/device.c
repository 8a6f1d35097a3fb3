#include "daemon/host/device.h"

#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <openssl/sha.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/if_tun.h>

#include "daemon/host/bridge.h"
#include "daemon/host/intent.h"
#include "daemon/host/upkeep.h"
#include "daemon/system/log.h"

#define TUN_PATH "/dev/net/tun"

enum {
    MAC_GROUP = 0x01,
    MAC_LOCAL = 0x02,
};

struct device {
    char name[CONFIG_DEVICE_SIZE];
    struct vnet vnet;
    size_t queue_count;
    uint32_t index;
    uint8_t mac[MAC_SIZE];
    struct netlink *netlink;
    struct upkeep *upkeep;
};

static const char *advice(int cause)
{
    switch (cause) {
    case EPERM:
    case EACCES:
        return "; run as root, or with CAP_NET_ADMIN and access to " TUN_PATH;
    case ENOENT:
    case ENODEV:
    case ENXIO:
        return "; load the tun module, or pass " TUN_PATH " into the container";
    case EBUSY:
        return "; the name is in use: stop its owner, or choose another `name`";
    default:
        return "";
    }
}

static bool check(const struct device *device, int cause, const char *action, struct error *error)
{
    return cause == 0 ||
           error_set(error, "cannot %s %s: %s", action, device->name, strerror(cause));
}

/* The first descriptor creates the device, and fills in its name. Returns -1 on failure. */
static int attach(struct ifreq *request, struct error *error)
{
    int descriptor = open(TUN_PATH, O_RDWR | O_NONBLOCK | O_CLOEXEC);

    if (descriptor < 0) {
        error_set(error, "cannot open " TUN_PATH ": %s%s", strerror(errno), advice(errno));
    } else if (ioctl(descriptor, TUNSETIFF, request) != 0) {
        error_set(error, "cannot create the device %s: %s%s", request->ifr_name, strerror(errno),
                  advice(errno));
        close(descriptor);
        return -1;
    }
    return descriptor;
}

/*
 * The kernel moves a flow to the queue on which its answers are written, unless that is detached.
 * So writes get a detached one, and each flow stays where its hash puts it.
 */
static bool create(struct device *device, const struct config *config, struct error *error)
{
    int flags = (config->mode == CONFIG_TAP ? IFF_TAP : IFF_TUN) | IFF_NO_PI | IFF_VNET_HDR |
                IFF_MULTI_QUEUE;
    struct ifreq request = {.ifr_flags = (short)(flags | IFF_TUN_EXCL)};
    struct vnet *vnet = &device->vnet;

    memcpy(request.ifr_name, config->name, sizeof request.ifr_name);
    vnet->writer = attach(&request, error);
    if (vnet->writer < 0)
        return false;
    memcpy(device->name, request.ifr_name, sizeof device->name);
    request.ifr_flags = (short)flags;
    for (; device->queue_count < VNET_QUEUES; device->queue_count++) {
        vnet->queues[device->queue_count] = attach(&request, error);
        if (vnet->queues[device->queue_count] < 0)
            return false;
    }
    request.ifr_flags = IFF_DETACH_QUEUE;
    if (!check(device, ioctl(vnet->writer, TUNSETQUEUE, &request) == 0 ? 0 : errno,
               "set up the queues of", error))
        return false;
    device->index = if_nametoindex(device->name);
    device->netlink = device->index != 0 ? netlink_open() : NULL;
    return check(device, device->netlink ? 0 : errno, "open netlink for", error) &&
           check(device, interface_set_alias(device->netlink, device->index, CONFIG_DEVICE_ALIAS),
                 "set the alias of", error);
}

/* The kernel has no segmentation offload without checksum offload. */
static void enable_offloads(struct device *device, const struct config *config)
{
    unsigned long offloads = TUN_F_CSUM;

    device->vnet.checksum_offload = config->checksum_offload;
    device->vnet.tso = config->checksum_offload && config->tso;
    if (!config->checksum_offload)
        return;
    if (config->tso)
        offloads |= TUN_F_TSO4 | TUN_F_TSO6 | TUN_F_TSO_ECN;
    if (ioctl(device->vnet.writer, TUNSETOFFLOAD, offloads) != 0)
        log_warning("%s runs without offloads, and so slower: %s", device->name, strerror(errno));
}

static bool set_mac(struct device *device, const struct config *config,
                    const struct public_key *key, struct error *error)
{
    uint8_t input[KEY_SIZE + CONFIG_DEVICE_SIZE];
    uint8_t digest[SHA256_DIGEST_LENGTH];

    memcpy(input, key->bytes, KEY_SIZE);
    memcpy(input + KEY_SIZE, device->name, CONFIG_DEVICE_SIZE);
    if (!SHA256(input, KEY_SIZE + strlen(device->name), digest))
        return check(device, ENOMEM, "derive the MAC address of", error);
    memcpy(device->mac, digest, MAC_SIZE);
    device->mac[0] = (uint8_t)((digest[0] & ~MAC_GROUP) | MAC_LOCAL);
    if (config->bridge[0] != '\0')
        bridge_raise_mac(device->mac);
    return check(device, interface_set_mac(device->netlink, device->index, device->mac),
                 "set the MAC address of", error);
}

struct device *device_open(uv_loop_t *loop, const struct config *config,
                           const struct public_key *key, void (*deleted)(void *context),
                           void *context, struct error *error)
{
    struct device *device = calloc(1, sizeof *device);

    if (!device) {
        error_set(error, "out of memory for the device %s", config->name);
        return NULL;
    }
    if (create(device, config, error) &&
        (config->mode != CONFIG_TAP || set_mac(device, config, key, error))) {
        enable_offloads(device, config);
        device->upkeep =
            upkeep_open(loop, device->netlink, device->name, device->index, deleted, context);
        if (check(device, device->upkeep ? 0 : errno, "watch", error) &&
            device_apply(device, config, error))
            return device;
    }
    device_close(device);
    return NULL;
}

bool device_apply(struct device *device, const struct config *config, struct error *error)
{
    return upkeep_apply(device->upkeep, config, error);
}

void device_set_endpoints(struct device *device, const struct re_prefix *addresses, size_t count,
                          bool name_missing)
{
    upkeep_set_endpoints(device->upkeep, addresses, count, name_missing);
}

bool device_needs_name(const struct config_peer *peer)
{
    return intent_is_named_exit(peer);
}

const struct vnet *device_vnet(const struct device *device)
{
    return &device->vnet;
}

uint32_t device_mtu(const struct device *device)
{
    return upkeep_mtu(device->upkeep);
}

const uint8_t *device_mac(const struct device *device)
{
    return device->mac;
}

void device_close(struct device *device)
{
    if (!device)
        return;
    upkeep_close(device->upkeep);
    netlink_close(device->netlink);
    for (size_t i = 0; i < device->queue_count; i++)
        close(device->vnet.queues[i]);
    if (device->vnet.writer >= 0)
        close(device->vnet.writer);
    free(device);
}
