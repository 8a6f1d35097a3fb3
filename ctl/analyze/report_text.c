#include <math.h>
#include <string.h>

#include "common/quantity.h"
#include "common/stats.h"
#include "ctl/analyze/bar.h"
#include "ctl/analyze/report.h"
#include "ctl/human.h"
#include "libre/base/util.h"

enum {
    ROWS_SHOWN = 10,
    NAME_WIDTH = 22,
    NAME_WIDTH_MAX = 33, /* two IPv4 addresses; a longer name gets a line of its own */
    METHOD_WIDTH = 30,
    BAR_WIDTH = 15,
    STORE_LEAST = 16 << 20,
};

static double percent(double part, double whole)
{
    return whole > 0 ? 100 * part / whole : 0;
}

static bool has_store(const json_t *report)
{
    return json_is_object(stats_get(report, "store"));
}

static void print_part(const json_t *report, const char *label, const char *member,
                       const char *note, FILE *out)
{
    double bytes = stats_number(report, member);

    fprintf(out, "  %-13s%10s %5.1f%%  %s\n", label, human_bytes(bytes).text,
            percent(bytes, stats_number(report, "plain_bytes")), note);
}

static void print_total(const json_t *report, FILE *out)
{
    double savings = 100 * stats_number(report, "savings");

    fprintf(out, "retap would %s %.1f%%: %s in %.0f packets would become %s.\n",
            savings < 0 ? "add" : "save", fabs(savings),
            human_bytes(stats_number(report, "plain_bytes")).text, stats_number(report, "packets"),
            human_bytes(stats_number(report, "output_bytes")).text);
    print_part(report, "repeats", "history_saved_bytes", "replaced by references", out);
    if (has_store(report))
        print_part(report, "recalls", "recall_saved_bytes", "repeats that only the store finds",
                   out);
    print_part(report, "compression", "compression_saved_bytes", "saved on the rest", out);
    print_part(report, "headers", "header_saved_bytes", "saved by sending only their changes", out);
    print_part(report, "encrypted", "encrypted_bytes", "TLS, SSH or QUIC, which never repeat", out);
    if (stats_number(report, "uncaptured_bytes") > 0)
        print_part(report, "not captured", "uncaptured_bytes",
                   "cut off by the snap length; counted as new noise", out);
}

/* What the rows of one table have in common. */
struct table {
    int name_width;
    double longest; /* the bytes of a full bar */
};

static struct table measure_table(const json_t *rows)
{
    struct table table = {NAME_WIDTH, 0};
    double rest = 0;

    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);

        if (i < ROWS_SHOWN) {
            table.name_width = RE_MAX(table.name_width, (int)strlen(stats_text(row, "name")));
            table.longest = fmax(table.longest, stats_number(row, "plain_bytes"));
        } else {
            rest += stats_number(row, "plain_bytes");
        }
    }
    table.name_width = RE_MIN(table.name_width, NAME_WIDTH_MAX);
    table.longest = fmax(table.longest, rest);
    return table;
}

static void print_row(const struct table *table, const char *name, double plain, double output,
                      FILE *out)
{
    if (strlen(name) > NAME_WIDTH_MAX) {
        fprintf(out, "%s\n", name);
        name = "";
    }
    fprintf(out, "%-*s %10s %10s %6.1f%%  ", table->name_width, name, human_bytes(plain).text,
            human_bytes(output).text, percent(plain - output, plain));
    bar_print(out, output / table->longest, plain / table->longest, BAR_WIDTH);
    fputc('\n', out);
}

static void print_table(const char *title, const json_t *rows, FILE *out)
{
    struct table table = measure_table(rows);
    double other_plain = 0;
    double other_output = 0;

    fprintf(out, "\n%-*s %10s %10s %7s\n", table.name_width, title, "plain", "with retap", "saved");
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        double plain = stats_number(row, "plain_bytes");
        double output = stats_number(row, "output_bytes");

        if (i < ROWS_SHOWN) {
            print_row(&table, stats_text(row, "name"), plain, output, out);
        } else {
            other_plain += plain;
            other_output += output;
        }
    }
    if (other_plain > 0)
        print_row(&table, "other", other_plain, other_output, out);
}

static const char *as_setting(double bytes, char text[QUANTITY_TEXT_SIZE])
{
    return quantity_format(&quantity_size, (uint64_t)bytes, text);
}

/* The sizes below the one worth having, and one above to show that the gain has ended. */
static void print_cache(const json_t *report, FILE *out)
{
    const json_t *sizes = stats_get(report, "cache.sizes");
    double worthwhile = stats_number(report, "cache.worthwhile_bytes");
    double used = stats_number(report, "cache.size_bytes");
    char text[QUANTITY_TEXT_SIZE];

    fprintf(out, "\n%-*s %10s\n", NAME_WIDTH, "Cache size", "repeats");
    for (size_t i = 0; i < json_array_size(sizes); i++) {
        const json_t *row = json_array_get(sizes, i);
        double share =
            percent(stats_number(row, "repeated_bytes"), stats_number(report, "plain_bytes"));

        if (stats_number(row, "size_bytes") > 2 * worthwhile)
            break;
        fprintf(out, "%-*s %9.0f%%  ", NAME_WIDTH,
                as_setting(stats_number(row, "size_bytes"), text), share);
        bar_print(out, 0, share / 100, BAR_WIDTH);
        fputc('\n', out);
    }
    fprintf(out, "\nWorth having for this traffic%s, by a sample: cache-size = %s\n",
            has_store(report) ? " without a store" : "", as_setting(worthwhile, text));
    if (has_store(report) || worthwhile <= used || stats_number(report, "cache.evicted_bytes") == 0)
        return;
    fprintf(out, "The savings above are for %s; --cache-size tries another.\n",
            as_setting(used, text));
    fprintf(out, "What memory cannot hold, a store on disk can: try --store-size %s.\n",
            as_setting(fmax(worthwhile, STORE_LEAST), text));
}

static void print_store(const json_t *store, FILE *out)
{
    char text[QUANTITY_TEXT_SIZE];
    const char *size = as_setting(stats_number(store, "size_bytes"), text);

    if (stats_number(store, "evicted_bytes") > 0)
        fprintf(out, "With store-size = %s the store fills, so a larger one may save more.\n",
                size);
    else
        fprintf(out, "With store-size = %s the store takes %s of disk on each host.\n", size,
                human_bytes(stats_number(store, "used_bytes")).text);
}

static void print_methods(const json_t *rows, FILE *out)
{
    fprintf(out, "\n%-*s %10s %7s %12s\n", METHOD_WIDTH, "Method", "redundancy", "saved", "speed");
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);

        fprintf(out, "%-*s %9.1f%% %6.1f%% %10s/s  ", METHOD_WIDTH, stats_text(row, "name"),
                100 * stats_number(row, "redundancy"), 100 * stats_number(row, "savings"),
                human_bytes(stats_number(row, "bytes_per_second")).text);
        bar_print(out, 0, stats_number(row, "savings"), BAR_WIDTH);
        fputc('\n', out);
    }
    fputs("\npaper: sampler winn, period 35, chunk-size 64, overlap half, runs no,\n"
          "cache-policy fifo, compress never, store-size off, min-payload 97, batch off.\n"
          "Savings are net of all headers. Speed is on one core.\n",
          out);
    if (stats_number(json_array_get(rows, 0), "evicted_bytes") == 0)
        fputs("The cache did not fill; a smaller --cache-size tells the policies apart.\n", out);
}

void report_print(const json_t *report, FILE *out)
{
    const json_t *methods = stats_get(report, "methods");

    if (stats_number(report, "packets") == 0) {
        fputs("No packets, so nothing to save.\n", out);
        return;
    }
    print_total(report, out);
    if (methods) {
        print_methods(methods, out);
        return;
    }
    print_table("Port", stats_get(report, "ports"), out);
    print_table("Hosts", stats_get(report, "hosts"), out);
    print_table("Textiness", stats_get(report, "textiness"), out);
    print_cache(report, out);
    if (has_store(report))
        print_store(stats_get(report, "store"), out);
}
