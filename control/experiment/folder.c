#include "control/experiment/folder.h"

#include "control/experiment/consent.h"
#include "control/run_folder.h"
#include "control/simulation.h"
#include "control/stored_files.h"

static struct scenario *resolve_point(const struct experiment *experiment,
                                      const struct setting *root, size_t point, GError **error)
{
    g_autoptr(Setting) settings = experiment_point(experiment, root, point, error);
    return settings ? scenario_resolve(settings, error) : NULL;
}

static bool check_point(struct scenario *scenario, int64_t parallel, GError **error)
{
    if (scenario->workload_count == 0)
        return fail_input(error, "an experiment needs a workload, such as  workload = { type = "
                                 "\"bulk\"; };  or a command");
    const size_t node_count = scenario->general.time == TIME_REAL ? scenario->node_count
                                                                  : simulation_node_count(scenario);
    for (size_t i = 0; i < node_count && parallel > 1; i++) {
        if (scenario->nodes[i].address)
            return fail_input(
                error, "experiment.parallel must be 1, since node %s takes one run at a time",
                scenario->nodes[i].name);
    }
    return simulation_check(&(struct launch){.scenario = scenario}, error);
}

bool experiment_check(const struct scenario *scenario, const struct setting *root, GError **error)
{
    const struct experiment *experiment = &scenario->experiment;
    for (size_t point = 0; point < experiment_point_count(experiment); point++) {
        g_autoptr(Scenario) own = resolve_point(experiment, root, point, error);
        if (!own || !check_point(own, experiment->parallel, error))
            return false;
    }
    return true;
}

static json_t *plan_of(const struct scenario *scenario, const struct setting *root)
{
    const struct experiment *experiment = &scenario->experiment;
    json_t *sweeps = json_array();
    for (size_t i = 0; i < experiment->sweep_count; i++) {
        json_t *values = json_array();
        for (char **value = experiment->sweeps[i].labels; *value; value++)
            json_array_append_new(values, json_string(*value));
        json_array_append_new(
            sweeps, json_pack("{ss so}", "name", experiment->sweeps[i].name, "values", values));
    }
    g_autofree char *text = setting_write(root);
    g_autofree char *digest = g_compute_checksum_for_string(G_CHECKSUM_SHA256, text, -1);
    return json_pack("{si ss ss ss ss sI sI sI so}", "format", EXPERIMENT_FORMAT, "time",
                     time_names[scenario->general.time], "version", PACKAGE_VERSION, "description",
                     scenario->general.description, "request_sha256", digest, "repetitions",
                     (json_int_t)experiment->repetitions, "retries",
                     (json_int_t)experiment->retries, "parallel",
                     (json_int_t)MAX(experiment->parallel, simulation_node_count(scenario) > 0),
                     "sweeps", sweeps);
}

static bool is_sound_sweep(const json_t *sweep)
{
    const json_t *values = json_object_get(sweep, "values");
    bool is_sound = json_text_at(sweep, "name") && json_array_size(values) > 0;
    for (size_t i = 0; i < json_array_size(values); i++)
        is_sound &= json_is_string(json_array_get(values, i));
    return is_sound;
}

/* Takes the plan. */
static struct experiment_folder *take_plan(const char *path, json_t *plan, GError **error)
{
    g_autoptr(ExperimentFolder) folder = g_new(struct experiment_folder, 1);
    *folder = (struct experiment_folder){g_strdup(path), plan, 1,
                                         (size_t)json_integer_at(plan, "repetitions")};
    if (json_integer_at(plan, "format") > EXPERIMENT_FORMAT) {
        (void)fail_input(error,
                         "%s: this experiment's format needs a newer Squall; this one reads %d",
                         path, EXPERIMENT_FORMAT);
        return NULL;
    }
    const json_t *sweeps = json_object_get(plan, "sweeps");
    bool is_sound = json_is_array(sweeps) && json_array_size(sweeps) <= SWEEPS_MOST &&
                    json_integer_at(plan, "retries") >= 0 &&
                    json_integer_at(plan, "retries") <= RETRIES_MOST && folder->repetitions > 0 &&
                    folder->repetitions <= EXPERIMENT_RUNS_MOST;
    for (size_t i = 0; is_sound && i < json_array_size(sweeps); i++) {
        folder->point_count *=
            json_array_size(json_object_get(json_array_get(sweeps, i), "values"));
        is_sound = is_sound_sweep(json_array_get(sweeps, i)) &&
                   folder->point_count <= EXPERIMENT_RUNS_MOST / folder->repetitions;
    }
    if (is_sound)
        return g_steal_pointer(&folder);
    (void)fail_input(error, "%s/" EXPERIMENT_PLAN_FILE ": this is no sound plan of an experiment",
                     path);
    return NULL;
}

struct experiment_folder *experiment_folder_open(const char *path, GError **error)
{
    g_autofree char *plan_path = g_build_filename(path, EXPERIMENT_PLAN_FILE, NULL);
    if (!g_file_test(plan_path, G_FILE_TEST_EXISTS)) {
        (void)fail_input(error, "%s: it is missing, so this is no experiment", plan_path);
        return NULL;
    }
    json_t *plan = stored_json_read(path, EXPERIMENT_PLAN_FILE, error);
    return plan ? take_plan(path, plan, error) : NULL;
}

static bool store_points(struct experiment_folder *folder, const struct experiment *experiment,
                         const struct setting *root, GError **error)
{
    bool has_programs = false;
    for (size_t point = 0; point < folder->point_count; point++) {
        g_autofree char *path = experiment_point_path(folder, point);
        g_autoptr(Scenario) scenario = resolve_point(experiment, root, point, error);
        g_autoptr(RunFolder) own =
            scenario ? run_folder_create(path, NULL, scenario, NULL, error) : NULL;
        if (!own)
            return false;
        g_autofree char *program = consent_needed_for(scenario);
        has_programs |= program != NULL;
    }
    if (has_programs)
        consent_remember(folder);
    folder->is_trusted = true;
    return true;
}

/* Copies the file into the folder, if there is such a file, and has `*name` name the copy. */
static bool keep_file(const char *folder, const struct sweep *sweep, char **name, unsigned number,
                      GError **error)
{
    g_autofree char *path =
        param_file_path(&(struct param_context){.folder = sweep->folder}, *name);
    if (!g_file_test(path, G_FILE_TEST_IS_REGULAR))
        return true;
    g_free(*name);
    /* As in a run's scenario, a kernel stays where it is. */
    if (g_str_has_suffix(sweep->keys[0], ".kernel")) {
        *name = g_canonicalize_filename(path, NULL);
        return true;
    }
    *name = g_strdup_printf("swept-%u", number);
    g_autoptr(GMappedFile) file = g_mapped_file_new(path, FALSE, error);
    g_autofree char *copy = g_build_filename(folder, *name, NULL);
    return file && g_file_set_contents(copy, g_mapped_file_get_contents(file),
                                       (gssize)g_mapped_file_get_length(file), error);
}

static bool keep_swept_file(const char *folder, const struct sweep *sweep, char **value,
                            unsigned number, GError **error)
{
    if (g_regex_match_simple("(trace|\\.file|\\.kernel)$", sweep->keys[0], G_REGEX_RAW, 0))
        return keep_file(folder, sweep, value, number, error);
    enum {
        BEFORE = 1,
        NAME,
        UNIT_AND_AFTER
    };
    g_auto(GStrv) parts =
        g_regex_split_simple("^(\\s*(?:file|sequence)\\s*\\(\\s*)(.+?)(\\s*(?:,[^,]*)?\\)\\s*)$",
                             *value, G_REGEX_CASELESS | G_REGEX_RAW, 0);
    if (g_strv_length(parts) <= UNIT_AND_AFTER)
        return true;
    const bool is_kept = keep_file(folder, sweep, &parts[NAME], number, error);
    g_free(*value);
    *value = g_strjoinv("", parts);
    return is_kept;
}

/* The plan comes last, since it makes the folder an experiment's. */
static bool store_plan(const struct experiment_folder *folder, const struct scenario *scenario,
                       GError **error)
{
    const struct experiment *experiment = &scenario->experiment;
    unsigned number = 0;
    for (const struct sweep *sweep = experiment->sweeps;
         sweep < experiment->sweeps + experiment->sweep_count; sweep++) {
        for (char **value = sweep->values; *value; value++) {
            if (!keep_swept_file(folder->path, sweep, value, ++number, error))
                return false;
        }
    }
    g_autofree char *text = scenario_write(scenario);
    g_autofree char *scenario_path = g_build_filename(folder->path, RUN_SCENARIO_FILE, NULL);
    g_autofree char *path = g_build_filename(folder->path, EXPERIMENT_PLAN_FILE, NULL);
    return g_file_set_contents(scenario_path, text, -1, error) &&
           (json_dump_file(folder->plan, path, JSON_INDENT(2)) == 0 ||
            fail_errno(error, "cannot write %s", path));
}

struct experiment_folder *experiment_folder_create(const char *out, const char *label,
                                                   const struct scenario *scenario,
                                                   const struct setting *root, GError **error)
{
    g_autoptr(json_t) plan = plan_of(scenario, root);
    g_autoptr(ExperimentFolder) earlier = out ? experiment_folder_open(out, NULL) : NULL;
    if (earlier && json_equal(json_object_get(earlier->plan, "request_sha256"),
                              json_object_get(plan, "request_sha256")))
        return g_steal_pointer(&earlier);
    g_autoptr(RunFolder) place = experiment_check(scenario, root, error)
                                     ? run_folder_create(out, label, scenario, NULL, error)
                                     : NULL;
    g_autoptr(ExperimentFolder) folder =
        place ? take_plan(place->path, g_steal_pointer(&plan), error) : NULL;
    return folder && store_points(folder, &scenario->experiment, root, error) &&
                   store_plan(folder, scenario, error)
               ? g_steal_pointer(&folder)
               : NULL;
}

void experiment_folder_free(struct experiment_folder *folder)
{
    json_decref(folder->plan);
    g_free(folder->path);
    g_free(folder);
}

static int digits_of(size_t number)
{
    return number < 10 ? 1 : 1 + digits_of(number / 10);
}

static char *point_name(const struct experiment_folder *folder, size_t point)
{
    return g_strdup_printf("point-%0*zu", digits_of(folder->point_count), point + 1);
}

char *experiment_point_path(const struct experiment_folder *folder, size_t point)
{
    g_autofree char *name = point_name(folder, point);
    return g_build_filename(folder->path, name, NULL);
}

char *experiment_run_name(const struct experiment_folder *folder, size_t point, size_t repetition)
{
    g_autofree char *parent = point_name(folder, point);
    return g_strdup_printf("%s/run-%0*zu", parent, digits_of(folder->repetitions), repetition + 1);
}

json_t *experiment_run_result(const struct experiment_folder *folder, size_t point,
                              size_t repetition)
{
    g_autofree char *name = experiment_run_name(folder, point, repetition);
    g_autofree char *path = g_build_filename(folder->path, name, NULL);
    g_autoptr(json_t) result = stored_json_read(path, RUN_RESULT_FILE, NULL);
    return json_text_at(result, "status") ? g_steal_pointer(&result) : NULL;
}

json_t *experiment_point_values(const struct experiment_folder *folder, size_t point)
{
    const json_t *sweeps = json_object_get(folder->plan, "sweeps");
    json_t *values = json_array();
    for (size_t i = json_array_size(sweeps); i-- > 0;) {
        const json_t *all = json_object_get(json_array_get(sweeps, i), "values");
        json_array_insert(values, 0, json_array_get(all, point % json_array_size(all)));
        point /= json_array_size(all);
    }
    return values;
}
