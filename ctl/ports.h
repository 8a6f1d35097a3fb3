/* Chooses the port of a new overlay. */
#ifndef CTL_PORTS_H
#define CTL_PORTS_H

#include <stdint.h>

/*
 * The first port from `first` on that no configuration beside the file `path` has, and that no
 * program uses for UDP or TCP. If there is none, `first`.
 */
uint16_t ports_first_free(const char *path, uint16_t first);

#endif
