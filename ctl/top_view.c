#include "ctl/top_view.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/stats.h"
#include "ctl/top_labels.h"

/* Widths include the gap before the column. */
enum {
    RATE_WIDTH = 13,
    SHARE_WIDTH = 8,
    TOTAL_WIDTH = 10,
    WAY_WIDTH = TOP_WAY_KIND_SIZE,
    SPARK_GAP = 2,
    SPARK_WIDTH_MIN = 8,
    DIRECTION_WIDTH = 3,
    LABEL_WIDTH_MIN = DIRECTION_WIDTH + TOP_LABEL_WIDTH_MIN,
    LABEL_WIDTH_FAIR = 15, /* holds a protocol and two ports, and comes before the savings */
    LEVELS = 8,
    NOTE_WIDTH = 48, /* of a row below a peer's rates; holds any usual values */
    FRAME_LINES = 5, /* the title, and a blank line and a heading for each table */
    CELL_SIZE = 256,
};

struct canvas {
    const struct top_screen *screen;
    FILE *out;
    int line;
    int column;
};

/* A width of 0 leaves that column out. */
struct layout {
    int label;
    int plain;
    int wire;
    int saved;
    int total;
    int way;
    int rate_spark;
    int saved_spark;
};

static bool begin_line(struct canvas *canvas)
{
    if (canvas->line == canvas->screen->lines)
        return false;
    fprintf(canvas->out, "%s%s", canvas->line++ ? "\n" : "", canvas->screen->line_start);
    canvas->column = 0;
    return true;
}

/* Writes ASCII, cut at the screen's edge. */
__attribute__((format(printf, 3, 4))) static void put(struct canvas *canvas, const char *colour,
                                                      const char *format, ...)
{
    char text[CELL_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    int width = MIN((int)strlen(text), canvas->screen->columns - canvas->column);

    fprintf(canvas->out, "%s%.*s%s", colour, width, text,
            colour[0] ? canvas->screen->palette->plain : "");
    canvas->column += width;
}

static void put_right(struct canvas *canvas, const char *colour, int width, const char *text)
{
    if (width > 0)
        put(canvas, colour, " %*.*s", width - 1, width - 1, text);
}

static void put_if_it_fits(struct canvas *canvas, const char *text)
{
    if (canvas->column + SPARK_GAP + (int)strlen(text) <= canvas->screen->columns)
        put(canvas, "", "%*s%s", SPARK_GAP, "", text);
}

/* Time runs to the right. A rate is scaled to its peak, savings from 0 to 100%. */
static void put_spark(struct canvas *canvas, const struct top_row *row, int width, bool savings)
{
    static const char *const blocks[LEVELS] = {"▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    static const char *const ascii[LEVELS] = {"_", ".", "-", "=", "+", "*", "#", "@"};
    const struct top_screen *screen = canvas->screen;
    double peak = 0;

    if (width == 0)
        return;
    for (int i = 0; i < width - SPARK_GAP; i++)
        peak = MAX(peak, row->rates[i].plain);
    fprintf(canvas->out, "%*s%s", SPARK_GAP, "", savings ? screen->palette->good : "");
    for (int i = width - SPARK_GAP - 1; i >= 0; i--) {
        struct top_amount rate = row->rates[i];
        double share = 0;

        if (rate.plain > 0)
            share = savings ? stats_saved(rate.plain, rate.wire) : rate.plain / peak;

        int level = share > 0 ? (int)MIN(share * LEVELS, LEVELS - 1) : 0;

        fputs(rate.plain > 0 ? (screen->unicode ? blocks : ascii)[level] : " ", canvas->out);
    }
    fputs(savings ? screen->palette->plain : "", canvas->out);
    canvas->column += width;
}

static int take(int *room, int width)
{
    if (*room < width)
        return 0;
    *room -= width;
    return width;
}

static int label_room(int columns)
{
    int room = columns - RATE_WIDTH;

    return MAX(room - SHARE_WIDTH >= LABEL_WIDTH_FAIR ? room - SHARE_WIDTH : room, LABEL_WIDTH_MIN);
}

/* Gives room to the columns in the order of their worth. */
static struct layout plan(int label_width, bool has_ways, int columns)
{
    const int spark = SPARK_GAP + SPARK_WIDTH_MIN;
    struct layout layout = {.label = MAX(label_width, LABEL_WIDTH_MIN)};
    int room = columns - layout.label;

    layout.plain = take(&room, RATE_WIDTH);
    if (layout.plain == 0)
        return layout;
    layout.saved = take(&room, SHARE_WIDTH);
    layout.way = has_ways && layout.saved ? take(&room, WAY_WIDTH) : 0;
    layout.rate_spark = take(&room, spark);
    layout.wire = take(&room, RATE_WIDTH);
    layout.saved_spark = layout.wire ? take(&room, spark) : 0;
    layout.total = layout.saved_spark ? take(&room, TOTAL_WIDTH) : 0;

    int more = MIN(layout.saved_spark ? room / 2 : room, TOP_SAMPLES - SPARK_WIDTH_MIN);

    layout.rate_spark += layout.rate_spark ? more : 0;
    layout.saved_spark += layout.saved_spark ? more : 0;
    return layout;
}

static void print_heading(struct canvas *canvas, const struct layout *layout, bool flows)
{
    const char *strong = canvas->screen->palette->strong;

    put(canvas, strong, "%-*s", layout->label, flows ? "FLOW" : "PEER");
    put_right(canvas, strong, layout->plain, "PLAIN");
    put_right(canvas, strong, layout->wire, flows ? "ENCODED" : "WIRE");
    put_right(canvas, strong, layout->saved, "SAVED");
    put_right(canvas, strong, layout->total, "TOTAL");
    put_right(canvas, strong, layout->way, "WAY");
    put_right(canvas, strong, layout->rate_spark, "RATE");
    put_right(canvas, strong, layout->saved_spark, "SAVINGS");
}

static int direction_width(const struct top_row *row)
{
    return row->kind == TOP_FLOW ? 0 : DIRECTION_WIDTH;
}

static void put_saved(struct canvas *canvas, int width, struct top_amount rate)
{
    double saved = stats_saved(rate.plain, rate.wire);

    if (stats_mostly_passed(rate.plain, rate.passed))
        put_right(canvas, "", width, "passed");
    else if (saved > 0)
        put_right(canvas, canvas->screen->palette->good, width, human_share(saved).text);
    else
        put_right(canvas, "", width, rate.plain > 0 ? "none" : "-");
}

static void print_row(struct canvas *canvas, const struct layout *layout, const struct top_row *row,
                      const char *label)
{
    struct top_amount rate = row->rates[0];

    put(canvas, "", "%-*s", layout->label - direction_width(row), label);
    if (row->down[0]) {
        put(canvas, canvas->screen->palette->bad, " down: %s", row->down);
        return;
    }
    put_right(canvas, "", direction_width(row), row->kind == TOP_SENT ? "tx" : "rx");
    put_right(canvas, "", layout->plain, row->has_rate ? human_rate(rate.plain).text : "-");
    put_right(canvas, "", layout->wire, row->has_rate ? human_rate(rate.wire).text : "-");
    put_saved(canvas, layout->saved, rate);
    put_right(canvas, "", layout->total, human_bytes(row->total.plain).text);
    put_right(canvas, row->way.words[0] ? canvas->screen->palette->warning : "", layout->way,
              row->way.kind);
    put_spark(canvas, row, layout->rate_spark, false);
    put_spark(canvas, row, layout->saved_spark, true);
}

static int note_indent(const struct canvas *canvas, const struct layout *layout)
{
    int under_direction = layout->label - DIRECTION_WIDTH + 1;

    return MAX(MIN(under_direction, canvas->screen->columns - NOTE_WIDTH), 1);
}

static void print_way_row(struct canvas *canvas, int indent, const struct top_way *way)
{
    put(canvas, canvas->screen->palette->warning, "%*s%s", indent, "", way->words);
    if (way->why[0])
        put_if_it_fits(canvas, human_phrase("(%s)", way->why).text);
}

/* A row of its own, so that a narrow screen need not choose between the line and the savings. */
static void print_line_row(struct canvas *canvas, int indent, const struct top_row *sent)
{
    const struct top_line *line = &sent->line;

    put(canvas, "", "%*sline %s%s", indent, "", line->filled ? "" : ">",
        human_rate(line->rate).text);
    put_if_it_fits(canvas, human_phrase("queue %s", human_delay(line->queue_delay_ms).text).text);
    if (line->resends && sent->has_rate)
        put_if_it_fits(canvas,
                       human_phrase("resent %s", human_share(line->resent_share).text).text);
}

/* Only the sender knows what its detours save. */
static void print_deputies_row(struct canvas *canvas, int indent, const struct top_row *sent)
{
    struct top_amount out = sent[0].rates[0];
    struct top_amount in = sent[1].rates[0];
    double saved = stats_saved(out.detoured, out.detoured_coded);

    put(canvas, "", "%*sdeputies", indent, "");
    if (sent->deputies > 0)
        put(canvas, sent->ready_deputies < sent->deputies ? canvas->screen->palette->warning : "",
            " %zu/%zu ready", sent->ready_deputies, sent->deputies);
    if (out.detoured > 0)
        put_if_it_fits(canvas, human_phrase("tx %s  %s saved", human_rate(out.detoured).text,
                                            saved > 0 ? human_share(saved).text : "none")
                                   .text);
    if (in.detoured > 0)
        put_if_it_fits(canvas, human_phrase("rx %s", human_rate(in.detoured).text).text);
}

/* The rows below the rates of a peer that is up. Returns how many of `lines` they took. */
static int print_notes(struct canvas *canvas, const struct layout *layout,
                       const struct top_row *sent, int lines)
{
    int indent = note_indent(canvas, layout);
    int taken = 0;

    if (sent->way.words[0] && taken < lines && begin_line(canvas)) {
        print_way_row(canvas, indent, &sent->way);
        taken++;
    }
    if ((sent->deputies > 0 || sent[1].rates[0].detoured > 0) && taken < lines &&
        begin_line(canvas)) {
        print_deputies_row(canvas, indent, sent);
        taken++;
    }
    if (sent->line.rate > 0 && taken < lines && begin_line(canvas)) {
        print_line_row(canvas, indent, sent);
        taken++;
    }
    return taken;
}

/* Takes at most `lines` below the heading, the last of which counts what does not fit. */
static void print_rows(struct canvas *canvas, const struct top_row *rows,
                       const struct top_label *labels, size_t count, int lines)
{
    int widest = 0;
    bool has_ways = false;

    for (size_t i = 0; i < count; i++) {
        widest = MAX(widest, (int)strlen(labels[i].text));
        has_ways = has_ways || rows[i].way.kind[0];
    }

    struct layout layout = plan(widest + direction_width(rows), has_ways, canvas->screen->columns);

    print_heading(canvas, &layout, rows->kind == TOP_FLOW);
    for (size_t i = 0; i < count; i++) {
        const struct top_row *row = &rows[i];
        size_t step = row->kind == TOP_SENT ? 2 : 1; /* a peer's rows stay together */
        int needed = (row->down[0] ? 1 : (int)step) + (i + step < count);

        if ((row->kind == TOP_RECEIVED && row->down[0]) || !begin_line(canvas))
            continue;
        if (row->kind != TOP_RECEIVED && needed > lines) {
            put(canvas, "", "and %zu more", (count - i) / step);
            return;
        }
        print_row(canvas, &layout, row, labels[i].text);
        lines--;
        if (row->kind == TOP_RECEIVED)
            lines -= print_notes(canvas, &layout, row - 1, lines - (i + 1 < count));
    }
}

static void print_table(struct canvas *canvas, const struct top_row *rows, size_t count, int lines)
{
    if (count == 0 || lines <= 0 || !begin_line(canvas) || !begin_line(canvas))
        return;

    int width = label_room(canvas->screen->columns) - direction_width(rows);
    struct top_label *labels = top_labels_make(rows, count, width);

    if (labels)
        print_rows(canvas, rows, labels, count, lines);
    else
        put(canvas, "", "out of memory");
    free(labels);
}

/* The deputies' last hops would hide what is saved on the slow line, so they count apart. */
static void put_totals(struct canvas *canvas, const struct top_rates *rates)
{
    struct top_amount total = {0};

    for (const struct top_row *row = rates->rows; row < rates->rows + rates->peer_rows; row++) {
        total.passed += row->total.passed;
        if (stats_mostly_passed(row->total.plain, row->total.passed))
            continue;
        total.plain += row->total.plain;
        total.wire += row->total.wire;
    }

    double saved = stats_saved(total.plain, total.wire);

    /* A destination may be left with only its acks to judge by. */
    if (saved > 0 || !stats_mostly_passed(total.plain + total.passed, total.passed))
        put_if_it_fits(canvas,
                       human_phrase("%s of %s saved", saved > 0 ? human_share(saved).text : "none",
                                    human_bytes(total.plain).text)
                           .text);
    if (total.passed > 0)
        put_if_it_fits(canvas, human_phrase("%s passed on", human_bytes(total.passed).text).text);
}

static void print_title(struct canvas *canvas, const struct top_rates *rates)
{
    char text[CELL_SIZE];
    size_t up = 0;

    for (const struct top_row *row = rates->rows; row < rates->rows + rates->peer_rows; row++)
        up += !row->down[0];
    put(canvas, canvas->screen->palette->strong, "%s", rates->interface);
    put_totals(canvas, rates);
    snprintf(text, sizeof text, "%zu/%zu peers up", up / 2, rates->peer_rows / 2);
    put_if_it_fits(canvas, text);
    if (rates->store_is_troubled)
        put_if_it_fits(canvas, rates->store);
    snprintf(text, sizeof text, "cache %s of %s", human_bytes(rates->cache_used).text,
             human_bytes(rates->cache_size).text);
    put_if_it_fits(canvas, text);
    if (rates->store[0] && !rates->store_is_troubled)
        put_if_it_fits(canvas, rates->store);
}

void top_view_print(const struct top_rates *rates, const struct top_screen *screen, FILE *out)
{
    struct canvas canvas = {.screen = screen, .out = out};
    size_t flows = rates->count - rates->peer_rows;
    int room = screen->lines - FRAME_LINES;
    int for_flows = (int)MIN(flows, (size_t)MAX(room / 3, 0));

    if (!begin_line(&canvas))
        return;
    print_title(&canvas, rates);
    print_table(&canvas, rates->rows, rates->peer_rows, for_flows ? room - for_flows : room + 2);
    print_table(&canvas, rates->rows + rates->peer_rows, flows, screen->lines - canvas.line - 2);
}
