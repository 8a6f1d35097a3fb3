/* Keeps slices that refer to something for a short while, in case the peer asks for them again. */
#ifndef LIBRE_LINK_RETENTION_H
#define LIBRE_LINK_RETENTION_H

#include "libre/base/offload.h"
#include "libre/codec/workspace.h"

/* Copies the slice and the pieces of the workspace's plan into its ring, and returns the place. */
uint64_t re_retain(struct re_workspace *workspace, const struct re_slice *slice);

/* Points `slice` into the ring and restores the plan's pieces. False if they are overwritten. */
bool re_retrieve(struct re_workspace *workspace, uint64_t place, struct re_slice *slice);

#endif
