#include "libre/codec/workspace.h"

#include <stdlib.h>

struct re_workspace *re_workspace_new(size_t retained)
{
    struct re_workspace *workspace = calloc(1, sizeof *workspace);

    if (workspace == NULL)
        return NULL;
    workspace->kernels = re_kernels_best();
    workspace->reserve.size = RE_RESERVE_SIZE;
    re_load_init(&workspace->load);
    if (re_compressor_init(&workspace->compressor) && re_ring_init(&workspace->retained, retained))
        return workspace;
    re_workspace_free(workspace);
    return NULL;
}

void re_workspace_free(struct re_workspace *workspace)
{
    if (workspace == NULL)
        return;
    re_compressor_free(&workspace->compressor);
    re_ring_free(&workspace->retained);
    free(workspace);
}
