#include "control/experiment/trial.h"

#include "control/analysis/analysis.h"
#include "control/analysis/workload_results.h"
#include "control/launch.h"
#include "control/stored_files.h"

#include <stdio.h>

static bool is_taken(const char *path)
{
    return g_file_test(path, G_FILE_TEST_EXISTS | G_FILE_TEST_IS_SYMLINK);
}

/* Nothing is overwritten: the folder gets the name of what came of it. */
static bool set_aside(const char *path, const json_t *result, GError **error)
{
    const char *status = json_text_at(result, "status");
    g_autofree char *word =
        g_strcanon(g_strndup(status ? status : "interrupted", 16), G_CSET_a_2_z, '_');
    for (unsigned number = 1; is_taken(path); number++) {
        g_autofree char *aside = g_strdup_printf("%s.%s-%u", path, word, number);
        if (!is_taken(aside) && rename(path, aside) < 0)
            return fail_errno(error, "cannot move %s aside", path);
    }
    return true;
}

static void add_workload_metrics(json_t *metrics, const json_t *workload, bool is_alone)
{
    const json_t *own = json_object_get(workload, "metrics");
    const char *workload_name = json_text_at(workload, "name");
    for (size_t i = 0; i < json_array_size(own); i++) {
        const json_t *metric = json_array_get(own, i);
        g_autofree char *name = g_strconcat(workload_name, ".", json_text_at(metric, "name"), NULL);
        g_autofree char *label = g_strconcat(json_text_at(metric, "label"),
                                             is_alone ? NULL : " of ", workload_name, NULL);
        metrics_add(metrics, name, label, json_text_at(metric, "unit"),
                    json_number_value(json_object_get(metric, "value")));
        if (i == 0)
            json_object_set_new(json_array_get(metrics, json_array_size(metrics) - 1), "main",
                                json_true());
    }
}

static void add_direction_metrics(json_t *metrics, const struct ledger *ledger,
                                  enum direction direction)
{
    const struct {
        const char *name, *label, *unit;
        double value;
    } figures[] = {
        {"throughput_bps", "Throughput", "bit/s", ledger_throughput(ledger)},
        {"delay_p50_s", "Median delay", "s", nanos_in(ledger->delay.p50, SECOND)},
        {"delay_p99_s", "99th percentile of delay", "s", nanos_in(ledger->delay.p99, SECOND)},
        {"dropped_percent", "Packets dropped", "%",
         100 * (double)ledger_sum(ledger, CLASS_DROPPED) / (double)MAX(ledger->in, 1)},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(figures) && ledger->fates[FATE_DELIVERED] > 0; i++) {
        g_autofree char *name = g_strconcat(direction_name(direction), ".", figures[i].name, NULL);
        g_autofree char *label =
            g_strconcat(figures[i].label, ", ", direction_name(direction), NULL);
        metrics_add(metrics, name, label, figures[i].unit, figures[i].value);
    }
}

static void add_tcp_metrics(json_t *metrics, const char *folder)
{
    g_autoptr(StoredRun) run = stored_run_open(folder, NULL);
    g_autoptr(Analysis) analysis = run ? analysis_make(run, NULL) : NULL;
    double retransmissions = 0;
    double needless = 0;
    bool has_tcp = false;
    for (enum direction direction = 0; analysis && direction < DIRECTIONS; direction++) {
        const struct flow_sum *all = &analysis->flows.table.all[direction];
        has_tcp |= all->tcp_count > 0;
        retransmissions += (double)all->retransmissions;
        needless += (double)all->needless_retransmissions;
    }
    if (has_tcp) {
        metrics_add(metrics, "tcp.retransmissions", "TCP retransmissions", "", retransmissions);
        metrics_add(metrics, "tcp.needless_retransmissions", "Needless TCP retransmissions", "",
                    needless);
    }
}

static json_t *result_of(const struct launch_result *run, int64_t seed)
{
    const char *status = verdict_name(run->outcome.verdict);
    json_t *reasons = lines_to_json(run->outcome.reasons);
    json_t *metrics = json_array();
    for (size_t i = 0; i < json_array_size(run->workloads); i++) {
        const json_t *workload = json_array_get(run->workloads, i);
        add_workload_metrics(metrics, workload, json_array_size(run->workloads) == 1);
        if (!json_text_at(workload, "failure"))
            continue;
        json_array_append_new(reasons,
                              json_sprintf("workload %s: %s", json_text_at(workload, "name"),
                                           json_text_at(workload, "failure")));
        status = run->outcome.verdict == VERDICT_VALID ? "failed" : status;
    }
    FOR_EACH_DIRECTION (direction)
        add_direction_metrics(metrics, &run->outcome.totals.ledgers[direction], direction);
    add_tcp_metrics(metrics, run->folder);
    return json_pack("{si ss sI so so}", "format", EXPERIMENT_FORMAT, "status", status, "seed",
                     (json_int_t)seed, "reasons", reasons, "metrics", metrics);
}

/* A run's notes are kept in its folder. */
static void keep_quiet(const char *text G_GNUC_UNUSED)
{
}

bool trial_run(const struct experiment_folder *folder, struct trial trial, const char *key,
               int signals, GError **error)
{
    g_autofree char *point = experiment_point_path(folder, trial.point);
    if (g_file_test(point, G_FILE_TEST_IS_SYMLINK))
        return fail_input(error, "%s is a link, and runs are written only within the experiment",
                          point);
    g_autofree char *name = experiment_run_name(folder, trial.point, trial.repetition);
    g_autofree char *path = g_build_filename(folder->path, name, NULL);
    g_autoptr(json_t) earlier = experiment_run_result(folder, trial.point, trial.repetition);
    g_autoptr(Scenario) scenario = stored_scenario_read(point, error);
    if (!scenario || !set_aside(path, earlier, error))
        return false;
    scenario->general.seed = experiment_seed(scenario->general.seed, (int64_t)trial.repetition + 1);
    g_autoptr(LaunchResult) run = launch_run(&(struct launch){.scenario = scenario,
                                                              .key = key,
                                                              .out = path,
                                                              .on_note = keep_quiet,
                                                              .signals = signals},
                                             error);
    if (!run || run->end.was_interrupted)
        return run != NULL;
    g_autoptr(json_t) result = result_of(run, scenario->general.seed);
    g_autofree char *text = json_dumps(result, JSON_INDENT(2));
    g_autofree char *result_path = g_build_filename(path, RUN_RESULT_FILE, NULL);
    return g_file_set_contents(result_path, text, -1, error);
}
