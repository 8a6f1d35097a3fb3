/* The configuration file, parsed. retap.conf(5) describes each key. */
#ifndef COMMON_CONFIG_H
#define COMMON_CONFIG_H

#include <stdio.h>
#include <sys/socket.h>

#include "common/error.h"
#include "common/key.h"
#include "libre/base/settings.h"
#include "libre/site/placement.h"

#define CONFIG_DIRECTORY SYSCONFDIR "/retap"
#define CONFIG_DEFAULT_NAME "retap0"
#define CONFIG_DEVICE_ALIAS "retap" /* by which programs without privilege know a retap device */
#define CONFIG_SUFFIX ".conf"
#define CONFIG_RUN_DIRECTORY "/run/retap"
#define CONFIG_CACHE_DIRECTORY "/var/cache/retap"
#define CONFIG_SOCKET_NAME "control.sock"

enum {
    CONFIG_DEFAULT_PORT = 7470,
    CONFIG_FILE_MAX = 1 << 20,  /* with the files that it includes */
    CONFIG_INCLUDES_MAX = 64,   /* names and patterns */
    CONFIG_INCLUDED_MAX = 1024, /* the files that they match */
    CONFIG_LINE_MAX = 4096,
    CONFIG_PEERS_MAX = 1024,
    CONFIG_ADDRESSES_MAX = 256,
    CONFIG_RULES_MAX = 1024,
    CONFIG_ALLOWED_IPS_MAX = 65536, /* of one peer */
    CONFIG_VIA_MAX = 4,             /* relays of one peer, and caches on the way to it */
    CONFIG_WARNINGS_MAX = 32,       /* any more show once these are mended */
    CONFIG_WORKERS_MAX = 8,
    CONFIG_DSCP_MAX = 63,
    CONFIG_DSCP_INHERIT,           /* each datagram takes that of the packets in it */
    CONFIG_STORE_PER_INDEX = 2048, /* bytes of store for each byte of its index in memory */
    CONFIG_NAME_SIZE = 64,
    CONFIG_DEVICE_SIZE = 16,
    CONFIG_HOST_SIZE = 256,
    CONFIG_PATH_SIZE = 4096,
    CONFIG_SOCKET_SIZE = 108,
};

enum config_mode {
    CONFIG_TAP,
    CONFIG_TUN,
};

enum config_cipher {
    CONFIG_CIPHER_AUTO,
    CONFIG_CIPHER_AES,
    CONFIG_CIPHER_CHACHA,
};

enum config_log_level {
    CONFIG_LOG_ERROR,
    CONFIG_LOG_WARNING,
    CONFIG_LOG_INFO,
    CONFIG_LOG_DEBUG,
};

struct config_prefixes {
    struct re_prefix *items;
    size_t count;
};

struct config_endpoint {
    char host[CONFIG_HOST_SIZE]; /* a name or a bare address; empty if there is no endpoint */
    uint16_t port;
};

struct config_place {
    unsigned file; /* a position in the configuration's files; 0 unless it is included */
    unsigned line;
};

/* Other peers, as the file names them. */
struct config_names {
    char items[CONFIG_VIA_MAX][CONFIG_NAME_SIZE];
    struct config_place places[CONFIG_VIA_MAX];
    size_t count;
    char remark[CONFIG_NAME_SIZE]; /* a comment after an item, if it is one word */
    struct config_place remark_place;
};

struct config_includes {
    char *items[CONFIG_INCLUDES_MAX];
    struct config_place places[CONFIG_INCLUDES_MAX];
    size_t count;
};

struct config_peer {
    char name[CONFIG_NAME_SIZE];
    struct public_key public_key;
    struct config_endpoint endpoint;
    struct config_prefixes allowed_ips;
    char share_group[CONFIG_NAME_SIZE]; /* empty for none */
    uint64_t bandwidth;                 /* bytes a second on the underlay, at most; 0 for auto */
    uint16_t via[CONFIG_VIA_MAX];       /* its relays, as positions in the configuration's peers */
    size_t via_count;
    struct config_names via_names;
    char site[CONFIG_NAME_SIZE];      /* empty for none; letter case matters */
    uint16_t through[CONFIG_VIA_MAX]; /* the caches on the way to it, in order from here */
    size_t through_count;
    struct config_names through_names;
    struct config_place place; /* of its heading */
    unsigned last_line;        /* of its last setting */
};

struct config {
    char name[CONFIG_DEVICE_SIZE];
    enum config_mode mode;
    struct config_prefixes addresses;
    char bridge[CONFIG_DEVICE_SIZE]; /* empty for none */
    bool install_routes;
    uint32_t mtu; /* 0 for auto */
    uint32_t mac_aging_ms;

    struct sockaddr_storage listen;         /* [::] stands for both families */
    struct sockaddr_storage metrics_listen; /* AF_UNSPEC for off */
    char control_socket[CONFIG_SOCKET_SIZE];
    char private_key_file[CONFIG_PATH_SIZE];
    char user[CONFIG_NAME_SIZE]; /* empty to stay who we are */
    enum config_log_level log_level;

    uint32_t fwmark; /* 0 for off */
    uint32_t dscp;

    enum config_cipher cipher;
    uint32_t rekey_interval_ms;
    uint32_t keepalive_ms;
    uint32_t batch_ms; /* 0 for off */
    bool relay;

    /* This host's section in a roster gives its site and its caches, unless [interface] does. */
    char site[CONFIG_NAME_SIZE];          /* empty for none */
    uint16_t own_through[CONFIG_VIA_MAX]; /* the caches on the way from any peer to this host */
    size_t own_through_count;
    struct config_names own_through_names;
    enum re_placement placement;

    uint32_t workers; /* 0 for auto */
    bool checksum_offload;
    bool tso;
    bool udp_gso;
    bool udp_gro;

    uint64_t cache_size; /* fits a size_t */
    uint64_t store_size; /* 0 for off */
    char store_directory[CONFIG_PATH_SIZE];
    struct re_settings codec;     /* its rules belong to this structure */
    uint32_t summary_interval_ms; /* 0 for off */
    uint64_t summary_size;

    struct config_peer *peers;
    size_t peer_count;
    struct config_peer *self; /* this host's section in an included file, or NULL; it is no peer */

    struct config_includes includes;
    char **files; /* the main file, then the included ones as they were read; any bytes */
    size_t file_count;

    /* What the file says that is valid but cannot be meant, each as "FILE:LINE: cause". */
    struct error warnings[CONFIG_WARNINGS_MAX];
    size_t warning_count;
};

enum config_kind {
    CONFIG_MAIN,   /* with [interface] */
    CONFIG_ROSTER, /* peers only, for a main file to include */
};

/*
 * Reads a main file and those that it includes. Returns NULL with "FILE:LINE: cause" in `error`.
 * `own` is the host's key, which no peer may have; if it is NULL, the key comes from
 * private-key-file where that can be read.
 */
struct config *config_load(const char *path, const struct public_key *own, struct error *error);

/* The same for `text` as text_decode() gives it, as if it were the file at `path`. */
struct config *config_parse(const char *text, const char *path, const struct public_key *own,
                            struct error *error);

/*
 * These two open no other file and no key. So the names in `via` and `through` stay
 * unresolved, and most warnings are missing.
 */
struct config *config_load_alone(const char *path, enum config_kind kind, struct error *error);
struct config *config_parse_alone(const char *text, const char *path, enum config_kind kind,
                                  struct error *error);

/* Every default that does not depend on the file's name. Returns NULL without memory. */
struct config *config_new(void);
void config_free(struct config *config);

/* Sets one [interface] key as a line of the file would, or adds to it if it is a list. */
bool config_set(struct config *config, const char *name, const char *value, struct error *error);

/* Letter case makes no difference. Returns NULL for no match. */
const struct config_peer *config_find_peer(const struct config *config, const char *name);

/* The same, but this host's own section counts too. */
const struct config_peer *config_find_section(const struct config *config, const char *name);

/* Whether the peer is in this host's own site. */
bool config_is_neighbour(const struct config *config, const struct config_peer *peer);

bool config_names_have(const struct config_names *names, const char *name);

/* Copies `text` to `name` if a peer may be called so. */
bool config_peer_name(const char *text, char name[CONFIG_NAME_SIZE], struct error *error);

/*
 * The effective settings in their one canonical form, which is itself a valid file. It includes no
 * other, and has their peers instead.
 */
void config_print(const struct config *config, FILE *out);

/* Comments that say what was included, if anything. */
void config_print_sources(const struct config *config, FILE *out);

/* Writes a line "PROGRAM: warning: ..." for each warning to standard error. */
void config_print_warnings(const struct config *config, const char *program);

/*
 * Gives `next` the running values of the keys that only a restart can change, and writes the
 * names of those that differed into `names`, separated by ", ". Returns how many did.
 */
size_t config_keep_fixed(struct config *next, const struct config *running, char *names,
                         size_t size);

#endif
