#include "control/experiment/consent.h"

#include "control/run_folder.h"
#include "control/stored_files.h"

static char *describe(enum side side, const char *what, const char *text)
{
    g_autofree char *shown = g_strescape(text, "\"\\");
    return g_strdup_printf("the %s's %s: %s", side_name(side), what, shown);
}

char *consent_needed_for(const struct scenario *scenario)
{
    for (enum side side = 0; side < SIDES; side++) {
        const struct end_params *end = &scenario->general.ends[side];
        for (size_t i = 0; i < scenario->workload_count; i++) {
            if (scenario->workloads[i].commands[side])
                return describe(side, "command", scenario->workloads[i].commands[side]);
        }
        if (end->kernel)
            return describe(side, "kernel", end->kernel);
        /* Such as kernel.core_pattern. */
        if (end->sysctls && end->stack == STACK_GUEST)
            return describe(side, "sysctls, which in a guest can name programs", end->sysctls);
    }
    return NULL;
}

/* Named by what the scenarios say, so that the experiment may move. NULL if one is unreadable. */
static char *note_path(const struct experiment_folder *folder)
{
    g_autoptr(GChecksum) digest = g_checksum_new(G_CHECKSUM_SHA256);
    for (size_t point = 0; point < folder->point_count; point++) {
        g_autofree char *place = experiment_point_path(folder, point);
        g_autoptr(GString) text = stored_scenario_text(place, NULL);
        if (!text)
            return NULL;
        g_checksum_update(digest, (const guchar *)text->str, (gssize)text->len + 1);
    }
    g_autofree char *name = g_build_filename("experiments", g_checksum_get_string(digest), NULL);
    return run_folder_state_path(name);
}

void consent_remember(const struct experiment_folder *folder)
{
    g_autofree char *path = note_path(folder);
    g_autofree char *parent = path ? g_path_get_dirname(path) : NULL;
    if (parent && g_mkdir_with_parents(parent, 0777) == 0)
        g_file_set_contents(path, "", 0, NULL);
}

bool consent_check(const struct experiment_folder *folder, GError **error)
{
    g_autofree char *path = note_path(folder);
    if (path && g_file_test(path, G_FILE_TEST_EXISTS))
        return true;
    for (size_t point = 0; point < folder->point_count; point++) {
        g_autofree char *place = experiment_point_path(folder, point);
        g_autoptr(Scenario) scenario = stored_scenario_read(place, error);
        if (!scenario)
            return false;
        g_autofree char *program = consent_needed_for(scenario);
        g_autofree char *quoted = g_shell_quote(folder->path);
        if (program)
            return fail_input(error,
                              "%s/" RUN_SCENARIO_FILE " has %s\nThis experiment was not made here, "
                              "or has been changed. If you trust each point's scenario: "
                              "squall resume --allow-commands %s",
                              place, program, quoted);
    }
    return true;
}
