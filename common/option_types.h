/* The kinds of value that keys take, each with the type of the field that holds it. */
#ifndef COMMON_OPTION_TYPES_H
#define COMMON_OPTION_TYPES_H

#include "common/option.h"

extern const struct option_type option_flag;       /* bool */
extern const struct option_type option_choice;     /* an enum */
extern const struct option_type option_number;     /* uint32_t or uint64_t */
extern const struct option_type option_name;       /* char[] */
extern const struct option_type option_path;       /* char[] */
extern const struct option_type option_public_key; /* struct public_key */

extern const struct option_type option_peer_names; /* struct config_names */
extern const struct option_type option_includes;   /* struct config_includes */

extern const struct option_type option_listen_any;      /* struct sockaddr_storage */
extern const struct option_type option_listen_loopback; /* the same; a bare port is local */
extern const struct option_type option_endpoint;        /* struct config_endpoint */
extern const struct option_type option_addresses;       /* struct config_prefixes */
extern const struct option_type option_networks;        /* the same, with host bits cleared */
extern const struct option_type option_rules;           /* struct re_settings */

extern const struct option_type option_fwmark; /* uint32_t */
extern const struct option_type option_dscp;   /* uint32_t */

/* uint64_t, in bytes a second; the key's limits are in bits a second. */
extern const struct option_type option_rate;

#endif
