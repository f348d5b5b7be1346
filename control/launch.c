#include "control/launch.h"

#include "control/analysis/analysis.h"
#include "control/analysis/workload_results.h"
#include "control/simulation.h"

static bool has_workloads(const struct launch *launch)
{
    return !launch->arrivals && !launch->command && !launch->proxy.listen &&
           launch->scenario->workload_count > 0;
}

static json_t *run_request(const struct launch *launch)
{
    json_t *request = json_pack("{so sb}", "depth", json_readable(g_getenv("SQUALL_DEPTH")),
                                "workloads", has_workloads(launch));
    if (launch->proxy.listen)
        json_object_set_new(request, "proxy", proxy_request_to_json(&launch->proxy));
    if (launch->command)
        json_object_set_new(request, "client", json_words(launch->command, json_bytes));
    if (launch->server)
        json_object_set_new(request, "server",
                            json_pack("[sso]", "/bin/sh", "-c", json_bytes(launch->server)));
    return request;
}

static json_t *facts_of(const struct launch *launch, const struct crew *crew)
{
    json_t *facts =
        launch->arrivals
            ? json_pack("{ss}", "time", "virtual")
            : json_pack("{ss so so s[]}", "time", time_names[launch->scenario->general.time],
                        "command", json_words(launch->command, json_readable), "server",
                        json_readable(launch->server), "changes");
    json_object_set_new(facts, "workloads", json_boolean(has_workloads(launch)));
    if (launch->proxy.listen)
        json_object_set_new(facts, "proxy", proxy_request_to_json(&launch->proxy));
    if (crew->ranks > 0)
        json_object_set_new(facts, "ranks", json_integer(crew->ranks));
    json_object_update_new(facts, crew_describe(crew));
    return facts;
}

static bool carry_out(const struct launch *launch, struct crew *crew, struct command_end *end,
                      GError **error)
{
    if (launch->arrivals)
        return crew_start(crew, "replay", json_object(), error) &&
               conduct_replay(crew, launch->arrivals, error);
    if (!crew_start(crew, crew->ranks > 0 ? "simulate" : "run", run_request(launch), error))
        return false;
    *end = conduct_run(
        crew, &(struct run_plan){
                  launch->scenario, launch->command || has_workloads(launch), has_workloads(launch),
                  (launch->server || has_workloads(launch)) && crew->ranks == 0, launch->signals});
    if (end->signal || end->exit_status >= 0)
        json_object_set_new(crew->folder->manifest, end->signal ? "signal" : "exit_status",
                            json_integer(end->signal ? end->signal : end->exit_status));
    return true;
}

/* With no word from some node, what was logged is all there is. */
static void salvage_totals(struct launch_result *result)
{
    g_autoptr(StoredRun) run = stored_run_open(result->folder, NULL);
    g_autoptr(Analysis) analysis = run ? analysis_make(run, NULL) : NULL;
    if (analysis)
        result->outcome.totals = analysis->outcome.totals;
}

/* On a full disk there is only the room that was reserved, and the reports matter most. */
static bool seal(struct run_folder *folder, GError **error)
{
    if (run_folder_seal(folder, NULL))
        return true;
    const json_t *nodes = json_object_get(folder->manifest, "nodes");
    for (size_t i = 0; i < json_array_size(nodes); i++)
        json_array_clear(
            json_object_get(json_object_get(json_array_get(nodes, i), "clock"), "samples"));
    json_t *notes = json_object_get(folder->manifest, "notes");
    json_array_append_new(notes, json_string("the disk had no room for the clocks' samples"));
    if (run_folder_seal(folder, NULL))
        return true;
    json_array_clear(json_object_get(folder->manifest, "changes"));
    json_array_set_new(
        notes, json_array_size(notes) - 1,
        json_string("the disk had no room for the clocks' samples or the list of live changes"));
    return run_folder_seal(folder, error);
}

static void conclude(const struct launch *launch, struct run_folder *folder,
                     struct launch_result *result)
{
    g_autoptr(GError) error = NULL;
    if (!seal(folder, &error))
        outcome_add_reason(&result->outcome, VERDICT_INCOMPLETE, "%s", error->message);
    result->workloads = workload_results(folder->path, launch->scenario, folder->manifest);
    struct run_report report;
    run_report_gather(&report, folder->manifest, folder->path);
    run_report_judge(&report, &launch->scenario->general.timing, &result->outcome);
    result->failed = report.absences || (report.sum.abort_cause && result->end.signal == 0);
    if (report.absences)
        salvage_totals(result);
    else
        outcome_judge_totals(&result->outcome, &launch->scenario->general.timing);
    run_report_clear(&report);
    const json_t *nodes = json_object_get(folder->manifest, "nodes");
    for (size_t i = 0; i < json_array_size(nodes); i++) {
        if (json_object_get(json_array_get(nodes, i), "uncollected"))
            outcome_add_reason(&result->outcome, VERDICT_INCOMPLETE,
                               "the logs of node %s are still there",
                               json_text_at(json_array_get(nodes, i), "name"));
    }
}

struct launch_result *launch_run(const struct launch *launch, GError **error)
{
    if (!launch->arrivals && !simulation_check(launch, error))
        return NULL;
    const enum time_mode time = launch->arrivals ? TIME_VIRTUAL : launch->scenario->general.time;
    const bool is_simulated = !launch->arrivals && time != TIME_REAL;
    const uint32_t ranks = is_simulated ? simulation_ranks(launch) : 0;
    g_autofree char *note = is_simulated ? simulation_place(launch) : NULL;
    g_autoptr(Crew) crew = crew_open(launch->scenario, ranks, launch->key, error);
    g_autoptr(RunFolder) folder =
        crew ? run_folder_create(launch->out, launch->label, launch->scenario,
                                 facts_of(launch, crew), error)
             : NULL;
    if (!folder)
        return NULL;
    crew->folder = folder;
    crew->on_note = launch->on_note;
    if (note)
        crew_note(crew, note);
    g_autoptr(LaunchResult) result = g_new0(struct launch_result, 1);
    result->folder = g_strdup(folder->path);
    outcome_init(&result->outcome, time == TIME_VIRTUAL);

    bool was_carried_out = carry_out(launch, crew, &result->end, error);
    crew_collect(crew);
    if (!was_carried_out) {
        run_folder_discard(folder);
        return NULL;
    }
    conclude(launch, folder, result);
    return g_steal_pointer(&result);
}

void launch_result_free(struct launch_result *result)
{
    outcome_clear(&result->outcome);
    json_decref(result->workloads);
    g_free(result->folder);
    g_free(result);
}
