#include "control/analysis/stored_run.h"

#include "common/placement.h"
#include "control/run_folder.h"
#include "control/stored_files.h"

#define LOGS_MOST (DIRECTIONS * (STAGE_LIMIT + 2))

static void add_log(const struct stored_run *run, const char *name)
{
    if (name && !strchr(name, '/') && run->log_paths->len < LOGS_MOST)
        g_ptr_array_add(run->log_paths, g_build_filename(run->folder, name, NULL));
}

/* As the manifest names them, or else as the scenario would have them named. */
static void find_logs(const struct stored_run *run)
{
    const json_t *nodes = json_object_get(run->manifest, "nodes");
    for (size_t node = 0; node < json_array_size(nodes); node++) {
        const json_t *logs = json_object_get(json_array_get(nodes, node), "logs");
        for (size_t i = 0; i < json_array_size(logs); i++)
            add_log(run, json_string_value(json_array_get(logs, i)));
    }
    g_autoptr(Placement) placement =
        run->log_paths->len == 0 ? placement_make(run->scenario) : NULL;
    for (size_t part = 0; placement && part < placement->part_count; part++) {
        g_autofree char *name = placement_log_name(placement, part);
        add_log(run, name);
    }
    g_ptr_array_add(run->log_paths, NULL);
}

struct run_log *stored_run_open_log(const struct stored_run *run, GError **error)
{
    return run_log_open((const char *const *)run->log_paths->pdata,
                        json_integer_at(run->manifest, "ranks") > 1, error);
}

bool stored_run_name_is_file(const char *name)
{
    return strcmp(name, "-") == 0 ||
           (g_file_test(name, G_FILE_TEST_EXISTS) && !g_file_test(name, G_FILE_TEST_IS_DIR));
}

struct stored_run *stored_run_open(const char *name, GError **error)
{
    g_autoptr(StoredRun) run = g_new0(struct stored_run, 1);
    run->log_paths = g_ptr_array_new_with_free_func(g_free);
    run->folder = run_folder_find(name, error);
    if (!run->folder)
        return NULL;
    g_autoptr(GError) damage = NULL;
    run->manifest = stored_manifest_read(run->folder, &damage);
    int64_t format = json_integer_at(run->manifest, "format");
    if (format > RUN_FORMAT) {
        (void)fail_input(error,
                         "%s: run format %" G_GINT64_FORMAT " needs a newer Squall; this "
                         "one reads %d",
                         run->folder, format, RUN_FORMAT);
        return NULL;
    }
    run_report_gather(&run->report, run->manifest, run->folder);
    if (damage) {
        g_free(run->report.absences);
        run->report.absences = g_strdup(damage->message);
    }
    run->virtual_time = g_strcmp0(json_text_at(run->manifest, "time"), "virtual") == 0;

    run->scenario = stored_scenario_read(run->folder, error);
    if (!run->scenario)
        return NULL;
    /* A replay has one link, whatever its scenario says. */
    run->topology = topology_of(json_object_get(run->manifest, "ranks")
                                    ? &run->scenario->general
                                    : &(struct general_params){.topology.hosts = 2});
    find_logs(run);
    return g_steal_pointer(&run);
}

void stored_run_free(struct stored_run *run)
{
    if (run->scenario)
        scenario_free(run->scenario);
    json_decref(run->manifest);
    run_report_clear(&run->report);
    g_ptr_array_unref(run->log_paths);
    g_free(run->folder);
    g_free(run);
}
