#include "daemon/peers/domain.h"

#include <stdlib.h>

static struct domain *domain_new(struct peers *peers, const char *group)
{
    struct domain *domain = calloc(1, sizeof *domain);

    if (domain == NULL)
        return NULL;
    if (!re_catalog_init(&domain->catalog, &peers->plane->pool, peers->config->summary_size)) {
        re_catalog_free(&domain->catalog);
        free(domain);
        return NULL;
    }
    snprintf(domain->group, sizeof domain->group, "%s", group);
    domain->lane = peers->lanes++;
    domain->next = peers->domains;
    peers->domains = domain;
    return domain;
}

struct domain *domain_join(struct peers *peers, const char *group)
{
    struct domain *domain = *group != '\0' ? peers->domains : NULL;

    while (domain != NULL && strcmp(domain->group, group) != 0)
        domain = domain->next;
    if (domain == NULL)
        domain = domain_new(peers, group);
    if (domain != NULL)
        domain->members++;
    return domain;
}

void domain_leave(struct peers *peers, struct domain *domain)
{
    struct domain **place = &peers->domains;

    if (domain == NULL || --domain->members > 0)
        return;
    while (*place != domain)
        place = &(*place)->next;
    *place = domain->next;
    re_catalog_free(&domain->catalog);
    free(domain);
}
