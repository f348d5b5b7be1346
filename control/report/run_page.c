#include "control/report/page.h"

#include "control/analysis/analysis.h"
#include "control/analysis/workload_results.h"
#include "control/description.h"
#include "control/plot/run_plots.h"
#include "control/plot/trace_plots.h"
#include "control/report/figures.h"
#include "control/report/html_table.h"
#include "control/report/network.h"
#include "control/report/run_tables.h"

#define PLOT_HEIGHT 270
#define TRACES_SHOWN 3

static void put_lateness(GString *out, const struct outcome *outcome, nanos tolerance)
{
    const struct spread *lateness = &outcome->totals.lateness;
    g_autofree char *median = unit_format(UNIT_SECONDS, nanos_in(lateness->p50, SECOND));
    g_autofree char *most = unit_format(UNIT_SECONDS, nanos_in(lateness->p99, SECOND));
    g_autofree char *worst = unit_format(UNIT_SECONDS, nanos_in(lateness->max, SECOND));
    g_autofree char *allowed = unit_format(UNIT_SECONDS, nanos_in(tolerance, SECOND));
    if (outcome->virtual_time)
        html_put(out, "It ran in virtual time.");
    else if (lateness->count == 0)
        html_put(out, "No packet was delivered.");
    else
        html_put(out, "Lateness: median %s, 99th percentile %s, greatest %s; the tolerance is %s.",
                 median, most, worst, allowed);
}

static void put_verdict(GString *out, const struct stored_run *run, const struct outcome *outcome,
                        const json_t *analysis)
{
    static const char *const wordings[][2] = {
        [VERDICT_VALID] = {"✓ Valid", "Every packet is accounted for."},
        [VERDICT_SUSPECT] = {"! Suspect",
                             "The emulator disturbed the traffic, so the figures below "
                             "are not those of the modelled network alone."},
        [VERDICT_INCOMPLETE] = {"✗ Incomplete", "The run or its record broke off."},
    };
    html_begin_verdict(out, verdict_name(outcome->verdict), wordings[outcome->verdict][0]);
    html_put(out, "<p>%s<br>\n", wordings[outcome->verdict][1]);
    put_lateness(out, outcome, run->scenario->general.timing.tolerance);
    html_put(out, "</p>\n");
    html_list(out, json_object_get(analysis, "reasons"));
    html_end_section(out);
}

/* A text, a number, or a list of texts. */
static void put_fact(GString *out, const char *label, const json_t *value, const char *between)
{
    if (!json_is_string(value) && !json_is_integer(value) && json_array_size(value) == 0)
        return;
    html_put(out, "<dt>%s</dt><dd>%s", label, json_string_value(value));
    if (json_is_integer(value))
        g_string_append_printf(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    for (size_t i = 0; i < json_array_size(value); i++) {
        g_string_append(out, i > 0 ? between : "");
        html_text(out, json_string_value(json_array_get(value, i)));
    }
    html_put(out, "</dd>\n");
}

static void put_start(GString *out, const char *stamp)
{
    g_autoptr(GDateTime) time = stamp ? g_date_time_new_from_iso8601(stamp, NULL) : NULL;
    g_autofree char *text = time ? g_date_time_format(time, "%F %T %Z") : NULL;
    if (text)
        html_put(out, "<dt>Started</dt><dd>%s</dd>\n", text);
}

static void put_circumstances(GString *out, const json_t *manifest, const json_t *analysis)
{
    html_begin_section(out, "run", "The run");
    html_put(out, "<dl>\n");
    put_start(out, json_text_at(manifest, "started"));
    put_fact(out, "Seed", json_object_get(analysis, "seed"), "");
    put_fact(out, "Command", json_object_get(manifest, "command"), " ");
    put_fact(out, "Server", json_object_get(manifest, "server"), "");
    g_autofree char *proxy = describe_proxy(manifest);
    if (proxy)
        html_put(out, "<dt>Proxy</dt><dd>%s</dd>\n", proxy);
    put_fact(out, "Exit status", json_object_get(manifest, "exit_status"), "");
    put_fact(out, "Live changes", json_object_get(analysis, "changes"), "<br>");
    put_fact(out, "Notes", json_object_get(analysis, "notes"), "<br>");
    put_fact(out, "Limits of the analysis", json_object_get(analysis, "limits"), "<br>");
    const json_t *nodes = json_object_get(analysis, "nodes");
    for (size_t i = 0; i < json_array_size(nodes); i++) {
        const json_t *node = json_array_get(nodes, i);
        html_put(out, "<dt>Node</dt><dd>%s: Squall %s on %s</dd>\n", json_text_at(node, "name"),
                 json_text_at(node, "version"), json_text_at(node, "kernel"));
    }
    html_put(out, "</dl>\n");
    html_end_section(out);
}

bool run_page_make(struct page *page, const char *folder, GError **error)
{
    g_autoptr(StoredRun) run = stored_run_open(folder, error);
    g_autoptr(Analysis) analysis = run ? analysis_make(run, error) : NULL;
    g_autoptr(json_t) json = analysis ? analysis_to_json(analysis, run) : NULL;
    page->plots = analysis ? run_plots_make(run, json, &(struct plot_request){0}, error) : NULL;
    if (!page->plots)
        return false;
    g_ptr_array_extend_and_steal(page->plots,
                                 trace_plots_make(run->scenario, DEFAULT_COLUMNS, TRACES_SHOWN));

    GString *out = page->html = html_begin("run", folder, run->scenario->general.description);
    put_verdict(out, run, &analysis->outcome, json);
    network_put_diagram(out, run->scenario, run->manifest, NULL);
    run_tables_put_totals(out, json);
    g_autoptr(json_t) workloads = workload_results(folder, run->scenario, run->manifest);
    run_tables_put_workloads(out, workloads);
    if (!page_put_plots(out, page->plots, PLOT_HEIGHT, error))
        return false;
    run_tables_put_stages(out, json);
    run_tables_put_flows(out, json);
    put_circumstances(out, run->manifest, json);
    network_put_text(out, folder);
    html_end(out);
    return true;
}
