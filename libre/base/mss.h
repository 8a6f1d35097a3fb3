/*
 * Tells TCP the overlay's MTU in its handshake. Hosts behind a router or a bridge would otherwise
 * learn it only from ICMP, which is often filtered, and which a bridge never sends.
 */
#ifndef LIBRE_BASE_MSS_H
#define LIBRE_BASE_MSS_H

#include "libre/base/frame.h"

/*
 * Lowers the maximum segment size that a SYN announces to what fits in `mtu`, and keeps the
 * checksum as right or as wrong as it was. `data` has the bytes of `frame`, and is changed.
 */
void re_mss_clamp(uint8_t *data, const struct re_frame *frame, const struct re_layout *layout,
                  size_t mtu);

#endif
