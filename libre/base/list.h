/* Circular lists, linked through their members. A head is a link that belongs to no member. */
#ifndef LIBRE_BASE_LIST_H
#define LIBRE_BASE_LIST_H

#include <stdbool.h>

struct re_link {
    struct re_link *previous;
    struct re_link *next;
};

void re_list_init(struct re_link *head);
bool re_list_is_empty(const struct re_link *head);
void re_list_append(struct re_link *head, struct re_link *link);

/* A link that is zeroed or was removed is in no list, and removing it does nothing. */
void re_list_remove(struct re_link *link);

/* Moves all of `from` to the end of `head`. */
void re_list_splice(struct re_link *head, struct re_link *from);

#endif
