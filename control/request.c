#include "control/request.h"

#include "common/suggest.h"
#include "control/presets.h"
#include "control/run_folder.h"

static struct setting *load_named(const char *name, GError **error)
{
    bool is_folder = g_file_test(name, G_FILE_TEST_IS_DIR);
    g_autofree char *stored = g_build_filename(name, RUN_SCENARIO_FILE, NULL);
    if (is_folder && g_file_test(stored, G_FILE_TEST_EXISTS))
        return setting_read_file(stored, error);
    if (!is_folder && g_file_test(name, G_FILE_TEST_EXISTS))
        return setting_read_file(name, error);

    struct suggestion nearest = {.typed = name};
    for (const struct preset *preset = presets; preset->name; preset++) {
        if (g_ascii_strcasecmp(preset->name, name) == 0)
            return setting_parse(preset->text, preset->name, error);
        suggestion_offer(&nearest, preset->name);
    }
    if (is_folder || strpbrk(name, "/."))
        return setting_read_file(name, error);
    (void)fail_input(error, "%s: no such file or preset; the nearest preset is \"%s\"", name,
                     nearest.best);
    return NULL;
}

static struct setting *load(const struct request *request, GError **error)
{
    if (!request->name)
        return short_options_scenario(&request->link, request->note, error);
    const char *option = short_options_given(&request->link);
    if (!option)
        return load_named(request->name, error);
    (void)fail_input(error,
                     "%s makes a network of its own; to change %s, use --set STAGE.KEY=VALUE",
                     option, request->name);
    return NULL;
}

struct setting *request_settings(const struct request *request, GError **error)
{
    g_autoptr(Setting) root = load(request, error);
    if (!root)
        return NULL;
    for (char **assignment = request->assignments; assignment && *assignment; assignment++) {
        g_autofree char *origin = g_strconcat("--set ", *assignment, NULL);
        if (!scenario_override(root, *assignment, origin, error))
            return NULL;
    }
    for (char **sweep = request->sweeps; sweep && *sweep; sweep++) {
        g_autofree char *origin = g_strconcat("--sweep ", *sweep, NULL);
        if (!experiment_add_sweep(root, *sweep, origin, error))
            return NULL;
    }
    if (request->repetitions)
        setting_put(root, "experiment.repetitions", request->repetitions, "--repeat");
    if (request->time)
        setting_put(root, "time", request->time, "--time");
    if (request->attach)
        setting_put(root, "attach", request->attach, "--attach");
    if (request->seed)
        setting_put(root, "seed", request->seed, "--seed");
    return g_steal_pointer(&root);
}

struct scenario *request_resolve(const struct request *request, GError **error)
{
    g_autoptr(Setting) root = request_settings(request, error);
    return root ? scenario_resolve(root, error) : NULL;
}

void request_clear(struct request *request)
{
    short_options_clear(&request->link);
    g_free(request->seed);
    g_free(request->time);
    g_free(request->attach);
    g_free(request->repetitions);
    g_strfreev(request->sweeps);
    g_strfreev(request->assignments);
}
