#include "ctl/top_labels.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum {
    ADDRESS_WIDTH_MIN = 4,
    NUMBER_WIDTH = sizeof "#99" - 1,
    HEAD_SHARE = 3, /* a name that is cut keeps its beginning, in a third of the width */
};

struct table {
    const struct top_row *rows;
    size_t count;
    int width;
    struct top_label *labels;
    struct top_label **sorted;
};

/* What a flow's label shows beside its ports. */
struct form {
    bool protocol;
    bool source;
    bool destination;
    bool peer;
    bool cuts_addresses;
};

/* The most telling first. The source is mostly this host, so it is the first to go. */
static const struct form forms[] = {
    {.protocol = true, .source = true, .destination = true},
    {.protocol = true, .source = true, .destination = true, .peer = true},
    {.protocol = true, .destination = true, .cuts_addresses = true},
    {.protocol = true, .source = true, .cuts_addresses = true},
    {.protocol = true, .source = true, .destination = true, .cuts_addresses = true},
    {.protocol = true},
    {0},
};

#define FORMS (sizeof forms / sizeof forms[0])

static int width_of(const char *text)
{
    return (int)strlen(text);
}

static int by_text(const void *a, const void *b)
{
    const struct top_label *one = *(struct top_label *const *)a;
    const struct top_label *other = *(struct top_label *const *)b;
    int order = strcmp(one->text, other->text);

    return order != 0 ? order : (one > other) - (one < other);
}

static void sort(struct table *table)
{
    for (size_t i = 0; i < table->count; i++)
        table->sorted[i] = &table->labels[i];
    qsort(table->sorted, table->count, sizeof(struct top_label *), by_text);
}

static bool are_alike(const struct top_label *one, const struct top_label *other)
{
    return one->text[0] != '\0' && strcmp(one->text, other->text) == 0;
}

static bool are_distinct(struct table *table)
{
    sort(table);
    for (size_t i = 1; i < table->count; i++)
        if (are_alike(table->sorted[i - 1], table->sorted[i]))
            return false;
    return true;
}

/* Hosts of one network differ in the end of their addresses, so that is what stays. */
static void format_end(char text[TOP_ADDRESS_SIZE + TOP_PORT_SIZE], const struct top_end *end,
                       int width)
{
    int excess = width_of(end->address) - width;

    if (width == 0)
        stpcpy(text, end->port);
    else if (excess > 0)
        stpcpy(stpcpy(stpcpy(text, "~"), end->address + excess + 1), end->port);
    else
        stpcpy(stpcpy(text, end->address), end->port);
}

static void format_flow(struct top_label *label, const struct top_row *row, const struct form *form,
                        int address_width)
{
    const struct top_flow *flow = &row->flow;
    bool has_ports = flow->source.port[0] != '\0';
    char source[TOP_ADDRESS_SIZE + TOP_PORT_SIZE];
    char destination[TOP_ADDRESS_SIZE + TOP_PORT_SIZE];

    format_end(source, &flow->source, form->source ? address_width : 0);
    format_end(destination, &flow->destination, form->destination ? address_width : 0);
    if (form->source || form->destination)
        snprintf(label->text, sizeof label->text, "%s %s%s>%s%s%s%s", flow->protocol, source,
                 source[0] ? " " : "", destination[0] ? " " : "", destination,
                 form->peer ? " via " : "", form->peer ? row->peer : "");
    else if (has_ports)
        snprintf(label->text, sizeof label->text, "%s%s%s>%s", form->protocol ? flow->protocol : "",
                 form->protocol ? " " : "", source + 1, destination + !!destination[0]);
    else
        snprintf(label->text, sizeof label->text, "%s", flow->protocol);
}

/* Returns whether all labels fit. */
static bool write_flows(struct table *table, const struct form *form, int width)
{
    bool fit = true;

    for (size_t i = 0; i < table->count; i++) {
        struct top_label *label = &table->labels[i];
        int address_width = TOP_ADDRESS_SIZE;

        do
            format_flow(label, &table->rows[i], form, address_width);
        while (width_of(label->text) > width && form->cuts_addresses &&
               --address_width >= ADDRESS_WIDTH_MIN);
        fit &= width_of(label->text) <= width;
    }
    return fit;
}

/* If no form is distinct, takes the first that leaves room for a number, or else the last. */
static void name_flows(struct table *table)
{
    for (size_t i = 0; i < FORMS; i++)
        if (write_flows(table, &forms[i], table->width) && are_distinct(table))
            return;
    for (size_t i = 0; i < FORMS; i++)
        if (write_flows(table, &forms[i], table->width - NUMBER_WIDTH))
            return;
}

static void name_peers(struct table *table)
{
    for (size_t i = 0; i < table->count; i++)
        if (table->rows[i].kind == TOP_SENT)
            stpcpy(table->labels[i].text, table->rows[i].peer);
}

static int common_width(const char *one, const char *other)
{
    int width = 0;

    while (one[width] != '\0' && one[width] == other[width])
        width++;
    return width;
}

/* Keeps the beginning, and the part around `telling`. */
static void cut(char *text, int width, int telling)
{
    int length = width_of(text);
    int head = width / HEAD_SHARE;
    int window = width - head - 1;
    int from = MIN(telling - (window - 1) / 2, length - window);

    if (length <= width)
        return;
    if (telling >= width - 1) {
        text[head] = '~';
        memmove(text + head + 1, text + from, (size_t)window);
    }
    if (telling < width - 1 || from + window < length)
        text[width - 1] = '~';
    text[width] = '\0';
}

/* What tells a label apart is where it first differs from its neighbours in sorted order. */
static void cut_all(struct table *table)
{
    int before = 0;

    sort(table);
    for (size_t i = 0; i < table->count; i++) {
        char *text = table->sorted[i]->text;
        int after = i + 1 < table->count ? common_width(text, table->sorted[i + 1]->text) : 0;

        cut(text, table->width, MAX(before, after));
        before = after;
    }
}

/* No name or address holds a '#', and no number is given twice. */
static void number_the_alike(struct table *table)
{
    struct top_label previous = {""};
    unsigned number = 0;

    sort(table);
    for (size_t i = 0; i < table->count; i++) {
        struct top_label *label = table->sorted[i];
        bool alike = are_alike(label, &previous) ||
                     (i + 1 < table->count && are_alike(label, table->sorted[i + 1]));
        char suffix[sizeof "#4294967295"];

        previous = *label;
        if (!alike)
            continue;
        snprintf(suffix, sizeof suffix, "#%u", ++number);

        int kept = MIN(width_of(label->text), MAX(table->width - width_of(suffix), 0));

        if (kept > 0 && kept < width_of(label->text))
            label->text[kept - 1] = '~';
        stpcpy(label->text + kept, suffix + (width_of(suffix) > table->width));
    }
}

struct top_label *top_labels_make(const struct top_row *rows, size_t count, int width)
{
    struct table table = {
        .rows = rows,
        .count = count,
        .width = MIN(MAX(width, TOP_LABEL_WIDTH_MIN), TOP_LABEL_SIZE - 1),
        .labels = calloc(count + 1, sizeof *table.labels),
        .sorted = calloc(count + 1, sizeof(struct top_label *)),
    };

    if (!table.labels || !table.sorted) {
        free(table.labels);
        free(table.sorted);
        return NULL;
    }
    if (count > 0 && rows->kind == TOP_FLOW)
        name_flows(&table);
    else
        name_peers(&table);
    cut_all(&table);
    number_the_alike(&table);
    free(table.sorted);
    return table.labels;
}
