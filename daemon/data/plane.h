/* The data plane as the main thread runs it. state.h says who may touch what. */
#ifndef DAEMON_DATA_PLANE_H
#define DAEMON_DATA_PLANE_H

#include "daemon/data/state.h"

/* Binds the UDP port and reserves the cache. `config` must last until the next is adopted. */
struct plane *plane_open(const struct config *config, const struct sockaddr_storage *address,
                         struct error *error);

/* Starts the threads. They inherit this one's user and capabilities. */
bool plane_start(struct plane *plane, const struct vnet *device, struct error *error);

/* After this the plane counts as paused for good. Free its links, and then close it. */
void plane_stop(struct plane *plane);
void plane_close(struct plane *plane);

/* Waits until every worker is between two batches. Pauses nest. Keep them short: packets wait. */
void plane_pause(struct plane *plane);
void plane_resume(struct plane *plane);

/* The routes of a configuration, which name peers by their position. NULL without memory. */
struct routes *plane_make_routes(const struct config *config);

/* While paused. Takes over `routes`. Each link then needs link_configure(). */
void plane_adopt(struct plane *plane, const struct config *config, struct routes *routes);

/* While paused: whether the device has had frames for the peer since that was last forgotten. */
bool plane_was_sought(const struct plane *plane, size_t position);
void plane_forget_sought(struct plane *plane);

/* While paused. */
struct drops plane_drops(const struct plane *plane);

/* While paused. Makes the rota if there is none yet, and returns false without memory. */
bool plane_open_rota(struct plane *plane);

/* For workers too. NULL unless exactly one peer has that name, and it has a link. */
struct link *plane_find_named(const struct plane *plane, uint64_t name);

#endif
