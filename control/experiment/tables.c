/* An experiment's summary as text and as CSV. */
#include "control/experiment/summary.h"

#include "control/analysis/cells.h"
#include "control/analysis/workload_results.h"

#include <inttypes.h>

#define LEFT_OUT_SHOWN 10
#define FIGURE_COLUMNS 4

static const char *text_at(const json_t *array, size_t index)
{
    const char *text = json_string_value(json_array_get(array, index));
    return text ? text : "";
}

static const char *name_at(const json_t *array, size_t index)
{
    return json_text_at(json_array_get(array, index), "name");
}

void experiment_describe_point(const json_t *sweeps, const json_t *values, GString *out)
{
    for (size_t i = 0; i < json_array_size(sweeps); i++)
        g_string_append_printf(out, "%s%s=%s", i ? " " : "", name_at(sweeps, i),
                               text_at(values, i));
}

static void describe_left_out(const json_t *summary, GString *out)
{
    const json_t *points = json_object_get(summary, "points");
    const int64_t planned = json_integer_at(summary, "runs_planned");
    const int64_t left_out = json_integer_at(summary, "runs_left_out");
    const int64_t missing = json_integer_at(summary, "runs_missing");
    g_string_append_printf(out, "%" PRId64 " of %" PRId64 " runs are valid",
                           planned - left_out - missing, planned);
    if (missing > 0)
        g_string_append_printf(out, "; %" PRId64 " have not been run (`squall resume` runs them)",
                               missing);
    if (left_out > 0)
        g_string_append_printf(
            out, "; %" PRId64 " are left out below (`squall resume --retry` runs them again)",
            left_out);
    g_string_append(out, ".\n");
    for (size_t point = 0, shown = 0; point < json_array_size(points); point++) {
        const json_t *runs = json_object_get(json_array_get(points, point), "runs");
        for (size_t i = 0; i < json_array_size(runs); i++) {
            const json_t *run = json_array_get(runs, i);
            if (strcmp(json_text_at(run, "status"), "valid") != 0 && shown++ < LEFT_OUT_SHOWN)
                g_string_append_printf(out, "  %s is %s: %s\n", json_text_at(run, "folder"),
                                       json_text_at(run, "status"),
                                       text_at(json_object_get(run, "reasons"), 0));
        }
    }
}

static void add_figure(GPtrArray *cells, const char *before, const json_t *value, const char *unit)
{
    GString *text = g_string_new(json_is_number(value) ? before : "-");
    if (json_is_number(value))
        metric_describe_value(unit, json_number_value(value), text);
    g_ptr_array_add(cells, g_string_free(text, FALSE));
}

static void align(const GPtrArray *cells, size_t columns, GString *out)
{
    g_autofree glong *widths = g_new0(glong, columns);
    for (guint i = 0; i < cells->len; i++)
        widths[i % columns] =
            MAX(widths[i % columns], g_utf8_strlen(g_ptr_array_index(cells, i), -1));
    for (guint i = 0; i < cells->len; i++) {
        const char *cell = g_ptr_array_index(cells, i);
        const int gap = (int)(widths[i % columns] - g_utf8_strlen(cell, -1));
        if (i % columns + FIGURE_COLUMNS < columns)
            g_string_append_printf(out, "  %s%*s", cell, gap, "");
        else
            g_string_append_printf(out, "  %*s%s%s", gap, "", cell, (i + 1) % columns ? "" : "\n");
    }
}

static void describe_metric(const json_t *summary, const json_t *metric, GString *out)
{
    static const char *const heads[FIGURE_COLUMNS] = {"runs", "mean", "95% interval", "median"};
    const json_t *sweeps = json_object_get(summary, "sweeps");
    const json_t *points = json_object_get(summary, "points");
    const char *unit = json_text_at(metric, "unit");
    g_autoptr(GPtrArray) cells = g_ptr_array_new_with_free_func(g_free);
    for (size_t i = 0; i < json_array_size(sweeps) + FIGURE_COLUMNS; i++)
        g_ptr_array_add(cells,
                        g_strdup(i < json_array_size(sweeps) ? name_at(sweeps, i)
                                                             : heads[i - json_array_size(sweeps)]));
    for (size_t index = 0; index < json_array_size(points); index++) {
        const json_t *point = json_array_get(points, index);
        const json_t *figures =
            json_object_get(json_object_get(point, "summary"), json_text_at(metric, "name"));
        for (size_t i = 0; i < json_array_size(sweeps); i++)
            g_ptr_array_add(cells, g_strdup(text_at(json_object_get(point, "values"), i)));
        g_ptr_array_add(cells,
                        g_strdup_printf("%" PRId64 "/%" PRId64, json_integer_at(figures, "n"),
                                        json_integer_at(summary, "repetitions")));
        add_figure(cells, "", json_object_get(figures, "mean"), unit);
        add_figure(cells, "+/- ", json_object_get(figures, "ci95"), unit);
        add_figure(cells, "", json_object_get(figures, "median"), unit);
    }
    g_string_append_printf(out, "\n%s (%s)\n", json_text_at(metric, "label"),
                           json_text_at(metric, "name"));
    align(cells, json_array_size(sweeps) + FIGURE_COLUMNS, out);
}

char *experiment_describe(const json_t *summary)
{
    const json_t *metrics = json_object_get(summary, "metrics");
    GString *out = g_string_new(json_text_at(summary, "description"));
    g_string_append(out, out->len > 0 ? "\n" : "");
    describe_left_out(summary, out);
    for (size_t i = 0; i < json_array_size(metrics); i++) {
        if (json_is_true(json_object_get(json_array_get(metrics, i), "main")))
            describe_metric(summary, json_array_get(metrics, i), out);
    }
    return g_string_free(out, FALSE);
}

static void put_text(const char *text, char after, FILE *out)
{
    g_autofree char *cell = cell_from_text(text);
    (void)fprintf(out, "%s%c", cell, after);
}

static void put_number(const json_t *value, char after, FILE *out)
{
    char text[G_ASCII_DTOSTR_BUF_SIZE] = "";
    if (json_is_number(value))
        g_ascii_formatd(text, sizeof text, "%.15g", json_number_value(value));
    (void)fprintf(out, "%s%c", text, after);
}

/* The sweeps' names, or with a point its values. */
static void put_sweeps(const json_t *summary, const json_t *point, FILE *out)
{
    const json_t *sweeps = json_object_get(summary, "sweeps");
    for (size_t i = 0; i < json_array_size(sweeps); i++)
        put_text(point ? text_at(json_object_get(point, "values"), i) : name_at(sweeps, i), ',',
                 out);
}

void experiment_write_runs(const json_t *summary, FILE *out)
{
    const json_t *metrics = json_object_get(summary, "metrics");
    const json_t *points = json_object_get(summary, "points");
    put_sweeps(summary, NULL, out);
    (void)fputs("repetition,run_seed,status,", out);
    for (size_t i = 0; i < json_array_size(metrics); i++)
        put_text(name_at(metrics, i), ',', out);
    (void)fputs("folder\n", out);
    for (size_t point = 0; point < json_array_size(points); point++) {
        const json_t *runs = json_object_get(json_array_get(points, point), "runs");
        for (size_t index = 0; index < json_array_size(runs); index++) {
            const json_t *run = json_array_get(runs, index);
            put_sweeps(summary, json_array_get(points, point), out);
            put_number(json_object_get(run, "repetition"), ',', out);
            put_number(json_object_get(run, "seed"), ',', out);
            put_text(json_text_at(run, "status"), ',', out);
            for (size_t i = 0; i < json_array_size(metrics); i++)
                put_number(json_object_get(json_object_get(run, "metrics"), name_at(metrics, i)),
                           ',', out);
            put_text(json_text_at(run, "folder"), '\n', out);
        }
    }
}

void experiment_write_statistics(const json_t *summary, FILE *out)
{
    const json_t *metrics = json_object_get(summary, "metrics");
    const json_t *points = json_object_get(summary, "points");
    put_sweeps(summary, NULL, out);
    (void)fputs("metric,runs,runs_planned,mean,median,ci95\n", out);
    for (size_t index = 0; index < json_array_size(points); index++) {
        const json_t *point = json_array_get(points, index);
        for (size_t i = 0; i < json_array_size(metrics); i++) {
            const json_t *figures =
                json_object_get(json_object_get(point, "summary"), name_at(metrics, i));
            put_sweeps(summary, point, out);
            put_text(name_at(metrics, i), ',', out);
            (void)fprintf(out, "%" PRId64 ",%" PRId64 ",", json_integer_at(figures, "n"),
                          json_integer_at(summary, "repetitions"));
            put_number(json_object_get(figures, "mean"), ',', out);
            put_number(json_object_get(figures, "median"), ',', out);
            put_number(json_object_get(figures, "ci95"), '\n', out);
        }
    }
}
