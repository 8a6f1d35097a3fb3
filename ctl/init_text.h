/* The commented configuration that retapctl init writes. */
#ifndef CTL_INIT_TEXT_H
#define CTL_INIT_TEXT_H

#include "ctl/invitation.h"

/* The default store-directory is left out, so that it follows the systemd instance. */
void init_text_print(const struct config *config, const struct invitation *invitation,
                     bool with_store_directory, FILE *out);

#endif
