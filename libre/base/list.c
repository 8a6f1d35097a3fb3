#include "libre/base/list.h"

#include <stddef.h>

void re_list_init(struct re_link *head)
{
    head->previous = head;
    head->next = head;
}

bool re_list_is_empty(const struct re_link *head)
{
    return head->next == head;
}

void re_list_append(struct re_link *head, struct re_link *link)
{
    link->previous = head->previous;
    link->next = head;
    head->previous->next = link;
    head->previous = link;
}

void re_list_remove(struct re_link *link)
{
    if (link->next == NULL)
        return;
    link->previous->next = link->next;
    link->next->previous = link->previous;
    *link = (struct re_link){0};
}

void re_list_splice(struct re_link *head, struct re_link *from)
{
    if (re_list_is_empty(from))
        return;
    from->next->previous = head->previous;
    from->previous->next = head;
    head->previous->next = from->next;
    head->previous = from->previous;
    re_list_init(from);
}
