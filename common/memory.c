#include "common/memory.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/sysinfo.h>

#include "common/quantity.h"
#include "common/text.h"
#include "libre/base/util.h"

uint64_t memory_of_host(void)
{
    struct sysinfo host;

    return sysinfo(&host) == 0 ? (uint64_t)host.totalram * host.mem_unit : UINT64_MAX;
}

static uint64_t read_limit(const char *path)
{
    FILE *file = fopen(path, "re");
    char line[QUANTITY_TEXT_SIZE];
    uint64_t limit;

    if (!file)
        return UINT64_MAX;

    bool limited =
        fgets(line, sizeof line, file) && quantity_parse(&quantity_count, text_trim(line), &limit);

    fclose(file);
    return limited ? limit : UINT64_MAX;
}

/* Cuts `group` down to nothing. A container may see only the top, which is then its own group. */
static uint64_t least_upwards(const char *tree, const char *branch, char *group, const char *file)
{
    uint64_t least = UINT64_MAX;

    for (char *end = strchr(group, '\0'); end; end = strrchr(group, '/')) {
        char path[PATH_MAX];

        *end = '\0';
        snprintf(path, sizeof path, "%s%s%s/%s", tree, branch, group, file);

        uint64_t limit = read_limit(path);

        least = RE_MIN(least, limit);
    }
    return least;
}

/* A line is NUMBER:CONTROLLERS:GROUP. Version 2 of control groups names no controller. */
static uint64_t limit_of_line(char *line, const char *tree)
{
    char *controllers = strchr(line, ':');
    char *group = controllers ? strchr(++controllers, ':') : NULL;

    if (!group)
        return UINT64_MAX;
    *group++ = '\0';
    if (controllers[0] == '\0')
        return least_upwards(tree, "", group, "memory.max");
    if (strcmp(controllers, "memory") == 0)
        return least_upwards(tree, "/memory", group, "memory.limit_in_bytes");
    return UINT64_MAX;
}

uint64_t memory_of_groups(const char *groups, const char *tree)
{
    FILE *file = fopen(groups, "re");
    char line[PATH_MAX];
    uint64_t least = UINT64_MAX;

    if (!file)
        return least;
    while (fgets(line, sizeof line, file)) {
        uint64_t limit = limit_of_line(text_trim(line), tree);

        least = RE_MIN(least, limit);
    }
    fclose(file);
    return least;
}

uint64_t memory_of_process(void)
{
    uint64_t host = memory_of_host();
    uint64_t group = memory_of_groups(MEMORY_OWN_GROUPS, MEMORY_GROUP_TREE);

    return group < host ? group : host;
}
