#include "control/report/page.h"

#include "control/experiment/summary.h"
#include "control/plot/experiment_plots.h"
#include "control/report/figures.h"
#include "control/report/html_table.h"
#include "control/report/network.h"
#include "control/stored_files.h"

#include <inttypes.h>

#define PLOT_HEIGHT 310
#define LEFT_OUT_SHOWN 50

static void put_run(GString *out, const json_t *summary, const json_t *point, const json_t *run)
{
    const json_t *reasons = json_object_get(run, "reasons");
    g_autoptr(GString) values = g_string_new(NULL);
    experiment_describe_point(json_object_get(summary, "sweeps"), json_object_get(point, "values"),
                              values);
    html_put(out, "<li><b>%s</b>%s%s%s is %s", json_text_at(run, "folder"), values->len ? " (" : "",
             values->str, values->len ? ")" : "", json_text_at(run, "status"));
    for (size_t i = 0; i < json_array_size(reasons); i++)
        html_put(out, "%s%s", i ? "; " : ": ", json_string_value(json_array_get(reasons, i)));
    html_put(out, "</li>\n");
}

static void put_left_out(GString *out, const json_t *summary)
{
    const json_t *points = json_object_get(summary, "points");
    size_t count = 0;
    html_put(out, "<ul>\n");
    for (size_t index = 0; index < json_array_size(points); index++) {
        const json_t *point = json_array_get(points, index);
        const json_t *runs = json_object_get(point, "runs");
        for (size_t i = 0; i < json_array_size(runs); i++) {
            const json_t *run = json_array_get(runs, i);
            if (g_strcmp0(json_text_at(run, "status"), "valid") != 0 && count++ < LEFT_OUT_SHOWN)
                put_run(out, summary, point, run);
        }
    }
    if (count > LEFT_OUT_SHOWN)
        g_string_append_printf(out, "<li>and %zu more</li>\n", count - LEFT_OUT_SHOWN);
    html_put(out, "</ul>\n");
}

static void put_verdict(GString *out, const json_t *summary)
{
    const int64_t planned = json_integer_at(summary, "runs_planned");
    const int64_t left_out = json_integer_at(summary, "runs_left_out");
    const int64_t missing = json_integer_at(summary, "runs_missing");
    const int64_t valid = planned - left_out - missing;
    const bool is_incomplete = missing > 0 || valid == 0;
    g_autofree char *heading = g_strdup_printf("%s %" PRId64 " of %" PRId64 " runs are valid",
                                               is_incomplete  ? "✗"
                                               : left_out > 0 ? "!"
                                                              : "✓",
                                               valid, planned);
    html_begin_verdict(out,
                       is_incomplete  ? "incomplete"
                       : left_out > 0 ? "suspect"
                                      : "valid",
                       heading);
    if (valid == planned)
        html_put(out, "<p>None is left out.</p>\n");
    if (missing > 0)
        g_string_append_printf(out,
                               "<p>Not yet run: %" PRId64 ". <code>squall resume</code> "
                               "carries on.</p>\n",
                               missing);
    if (left_out > 0) {
        g_string_append_printf(out,
                               "<p>Left out of every figure below: %" PRId64 ". <code>squall "
                               "resume --retry</code> tries again.</p>\n",
                               left_out);
        put_left_out(out, summary);
    }
    html_end_section(out);
}

static void put_row(GString *out, const json_t *summary, const json_t *point, const json_t *metric)
{
    const json_t *values = json_object_get(point, "values");
    const json_t *figures =
        json_object_get(json_object_get(point, "summary"), json_text_at(metric, "name"));
    html_put(out, "<tr>");
    for (size_t i = 0; i < json_array_size(values); i++)
        html_put(out, "<th>%s</th>", json_string_value(json_array_get(values, i)));
    g_string_append_printf(out, "<td class=\"text\">%" PRId64 " of %" PRId64 "</td>",
                           json_integer_at(figures, "n"), json_integer_at(summary, "repetitions"));
    static const char *const keys[] = {"mean", "ci95", "median"};
    for (size_t i = 0; i < G_N_ELEMENTS(keys); i++) {
        const json_t *value = json_object_get(figures, keys[i]);
        html_put(out, "<td>%s", json_is_number(value) && g_str_equal(keys[i], "ci95") ? "± " : "");
        html_table_put_value(out, value, unit_from_symbol(json_text_at(metric, "unit")), 1);
        html_put(out, "</td>");
    }
    html_put(out, "</tr>\n");
}

static void put_table(GString *out, const json_t *summary, const json_t *metric, bool is_open)
{
    const json_t *sweeps = json_object_get(summary, "sweeps");
    const json_t *points = json_object_get(summary, "points");
    html_put(out, "<details%s><summary>%s</summary>\n<div class=\"scroll\"><table>\n<thead><tr>",
             is_open ? " open" : "", json_text_at(metric, "label"));
    for (size_t i = 0; i < json_array_size(sweeps); i++)
        html_put(out, "<th class=\"text\">%s</th>",
                 json_text_at(json_array_get(sweeps, i), "name"));
    g_string_append(out, "<th class=\"text\">Runs</th><th>Mean</th><th>95% interval</th>"
                         "<th>Median</th></tr></thead>\n<tbody>\n");
    for (size_t i = 0; i < json_array_size(points); i++)
        put_row(out, summary, json_array_get(points, i), metric);
    html_put(out, "</tbody></table></div></details>\n");
}

static void put_tables(GString *out, const json_t *summary)
{
    const json_t *metrics = json_object_get(summary, "metrics");
    html_begin_section(out, "results", "Results");
    for (size_t i = 0; i < json_array_size(metrics); i++) {
        const json_t *metric = json_array_get(metrics, i);
        put_table(out, summary, metric, i == 0 || json_is_true(json_object_get(metric, "main")));
    }
    if (json_array_size(metrics) == 0)
        html_put(out, "<p>No run has measured anything.</p>\n");
    html_end_section(out);
}

bool experiment_page_make(struct page *page, const char *folder, GError **error)
{
    g_autoptr(json_t) summary = experiment_summary(folder, error);
    g_autoptr(Scenario) scenario = summary ? stored_scenario_read(folder, error) : NULL;
    if (!scenario)
        return false;
    page->plots = experiment_plots_make(summary);
    GString *out = page->html =
        html_begin("experiment", folder, json_text_at(summary, "description"));
    put_verdict(out, summary);
    network_put_diagram(out, scenario, NULL,
                        json_array_size(json_object_get(summary, "sweeps")) > 0
                            ? "At each point, the swept values take the place of these."
                            : NULL);
    if (page->plots->len > 0 && !page_put_plots(out, page->plots, PLOT_HEIGHT, error))
        return false;
    put_tables(out, summary);
    network_put_text(out, folder);
    html_end(out);
    return true;
}
