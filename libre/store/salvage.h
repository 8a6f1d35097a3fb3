/* Makes the directory of a segment that has none, or a damaged one, from its records. */
#ifndef LIBRE_STORE_SALVAGE_H
#define LIBRE_STORE_SALVAGE_H

#include "libre/store/files.h"
#include "libre/store/record.h"

/*
 * Takes the label that the segment begins with in `annex`, and adds the rest. Reports damage that
 * it gets past. Only a sound annex, which has at least one page, has bytes to be freed.
 */
enum re_condition re_salvage(struct re_files *files, struct re_press *press, struct re_file file,
                             struct re_annex *annex);

#endif
