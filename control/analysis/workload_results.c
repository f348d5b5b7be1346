#include "control/analysis/workload_results.h"

#include "common/node_report.h"
#include "common/scenario/topology.h"
#include "control/stored_files.h"

/* The two ends' scores of one workload; either may be NULL. */
struct scores {
    const json_t *ends[SIDES];
};

void metrics_add(json_t *metrics, const char *name, const char *label, const char *unit,
                 double value)
{
    json_array_append_new(metrics, json_pack("{ss ss ss sf}", "name", name, "label", label, "unit",
                                             unit, "value", value));
}

void metric_describe_value(const char *unit, double value, GString *out)
{
    if (g_strcmp0(unit, "bit/s") == 0)
        quantity_describe(out, QUANTITY_RATE, value);
    else if (g_strcmp0(unit, "s") == 0)
        quantity_describe(out, QUANTITY_TIME, value * (double)SECOND);
    else if (g_strcmp0(unit, "B") == 0)
        quantity_describe(out, QUANTITY_SIZE, value);
    else
        g_string_append_printf(out, ABS(value) < 1000 ? "%.4g%s" : "%.0f%s", value,
                               unit ? unit : "");
}

static double sum_of(const struct scores *scores, const char *key)
{
    return (double)json_integer_at(scores->ends[SIDE_CLIENT], key) +
           (double)json_integer_at(scores->ends[SIDE_SERVER], key);
}

/* In seconds, from the first start to the last byte; 0 if it has none. */
static double duration_of(const struct scores *scores)
{
    double start = (double)NEVER;
    double end = 0;
    for (enum side side = 0; side < SIDES; side++) {
        const json_t *first = json_object_get(scores->ends[side], "first_start_ns");
        start = first ? MIN(start, json_number_value(first)) : start;
        end = MAX(end, (double)json_integer_at(scores->ends[side], "last_end_ns"));
    }
    return MAX(end - start, 0) / (double)SECOND;
}

static void add_goodput(json_t *metrics, const struct scores *scores)
{
    const double duration = duration_of(scores);
    metrics_add(metrics, "goodput_bps", "Goodput", "bit/s",
                duration > 0 ? 8 * sum_of(scores, "bytes") / duration : 0);
}

static void add_times(json_t *metrics, const struct scores *scores, const char *name,
                      const char *label)
{
    static const char *const figures[][3] = {{"mean", "", ""},
                                             {"p50", "_p50", ", median"},
                                             {"p99", "_p99", ", 99th percentile"},
                                             {"max", "_max", ", longest"}};
    const json_t *times = json_object_get(scores->ends[SIDE_CLIENT], "times_ns");
    times = times ? times : json_object_get(scores->ends[SIDE_SERVER], "times_ns");
    for (size_t i = 0; times && i < G_N_ELEMENTS(figures); i++) {
        g_autofree char *own_name = g_strconcat(name, figures[i][1], "_s", NULL);
        g_autofree char *own_label = g_strconcat(label, figures[i][2], NULL);
        metrics_add(metrics, own_name, own_label, "s",
                    json_number_value(json_object_get(times, figures[i][0])) / (double)SECOND);
    }
}

static void add_loss(json_t *metrics, const struct scores *scores)
{
    const double sent = sum_of(scores, "sent");
    if (sent > 0)
        metrics_add(metrics, "loss_percent", "Loss", "%",
                    100 * MAX(sent - sum_of(scores, "received"), 0) / sent);
}

/* The first is the one that the workload is mainly for. */
static json_t *metrics_of(enum workload_type type, const struct scores *scores)
{
    json_t *metrics = json_array();
    if (type == WORKLOAD_BULK) {
        add_goodput(metrics, scores);
        metrics_add(metrics, "duration_s", "Duration", "s", duration_of(scores));
        metrics_add(metrics, "bytes", "Bytes", "B", sum_of(scores, "bytes"));
    } else if (type == WORKLOAD_REQUEST) {
        add_times(metrics, scores, "response", "Response time");
        metrics_add(metrics, "replies", "Replies", "", sum_of(scores, "received"));
        add_goodput(metrics, scores);
    } else if (type == WORKLOAD_CBR) {
        add_goodput(metrics, scores);
        add_loss(metrics, scores);
        add_times(metrics, scores, "delay", "Delay");
    } else if (type == WORKLOAD_PING) {
        add_times(metrics, scores, "rtt", "Round trip");
        add_loss(metrics, scores);
    } else {
        metrics_add(metrics, "duration_s", "Duration", "s",
                    duration_of(&(struct scores){{scores->ends[SIDE_CLIENT]}}));
    }
    return metrics;
}

static json_t *load_scores(const char *folder, enum side side)
{
    g_autofree char *name = g_strconcat(side_name(side), ".", WORKLOAD_SCORES_FILE, NULL);
    return stored_json_read(folder, name, NULL);
}

static const char *failure_of(const struct scores *scores, int64_t pairs)
{
    for (enum side side = 0; side < SIDES; side++) {
        if (json_text_at(scores->ends[side], "failure"))
            return json_text_at(scores->ends[side], "failure");
    }
    if (!scores->ends[SIDE_CLIENT] || !scores->ends[SIDE_SERVER])
        return "an end left no results";
    return json_integer_at(scores->ends[SIDE_CLIENT], "finished") >= pairs ? NULL
                                                                           : "it did not finish";
}

json_t *workload_results(const char *folder, const struct scenario *scenario,
                         const json_t *manifest)
{
    json_t *results = json_array();
    if (!json_is_true(json_object_get(manifest, "workloads")))
        return results;
    g_autoptr(json_t) client = load_scores(folder, SIDE_CLIENT);
    g_autoptr(json_t) server = load_scores(folder, SIDE_SERVER);
    for (size_t i = 0; i < scenario->workload_count; i++) {
        const struct workload *workload = &scenario->workloads[i];
        const struct scores scores = {
            {json_object_get(client, workload->name), json_object_get(server, workload->name)}};
        const char *failure = failure_of(&scores, topology_of(&scenario->general).pairs);
        json_array_append_new(results, json_pack("{ss ss sb ss? so}", "name", workload->name,
                                                 "type", workload_kinds[workload->type].name,
                                                 "complete", !failure, "failure", failure,
                                                 "metrics", metrics_of(workload->type, &scores)));
    }
    return results;
}

void workload_results_describe(const json_t *results, const char *prefix, GString *out)
{
    for (size_t i = 0; i < json_array_size(results); i++) {
        const json_t *result = json_array_get(results, i);
        const json_t *metrics = json_object_get(result, "metrics");
        g_string_append_printf(out, "%sworkload %s:", prefix, json_text_at(result, "name"));
        const char *separator = " ";
        for (size_t each = 0; each < json_array_size(metrics); each++) {
            const json_t *metric = json_array_get(metrics, each);
            g_autofree char *label = g_ascii_strdown(json_text_at(metric, "label"), -1);
            if (strchr(label, ',') && !strstr(label, "longest"))
                continue;
            g_string_append_printf(out, "%s%s ", separator, strchr(label, ',') ? "longest" : label);
            metric_describe_value(json_text_at(metric, "unit"),
                                  json_number_value(json_object_get(metric, "value")), out);
            separator = ", ";
        }
        if (json_text_at(result, "failure"))
            g_string_append_printf(out, "%sfailed: %s", json_array_size(metrics) ? "; " : " ",
                                   json_text_at(result, "failure"));
        g_string_append_c(out, '\n');
    }
}
