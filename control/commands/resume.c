#include "control/commands/experiment.h"

#include "common/ranks_environment.h"
#include "control/experiment/consent.h"
#include "control/experiment/summary.h"
#include "control/simulation.h"

bool experiment_print(const char *folder, bool as_json, GError **error)
{
    g_autoptr(json_t) summary = experiment_summary(folder, error);
    g_autofree char *text = summary && !as_json ? experiment_describe(summary) : NULL;
    if (text)
        command_print(text);
    else if (summary)
        command_print_json(summary);
    return summary != NULL;
}

int experiment_carry_out(const struct experiment_folder *folder, struct runner_options options,
                         GError **error)
{
    if (!folder->is_trusted && !consent_check(folder, error))
        return COMMAND_FAILED;
    g_autofree char *opening =
        g_strdup_printf("an experiment of %zu runs, in %s",
                        folder->point_count * folder->repetitions, folder->path);
    if (!options.quiet)
        command_say(opening);
    options.say = command_say;
    options.share = (struct rank_place){0, ranks_in_environment().count};
    struct runner_end end;
    g_autoptr(json_t) summary = experiment_run(folder, &options, &end, error)
                                    ? experiment_summary(folder->path, error)
                                    : NULL;
    if (!summary)
        return COMMAND_FAILED;
    g_autofree char *table = experiment_describe(summary);
    command_print(table);
    (void)fflush(stdout);
    g_autofree char *quoted = g_shell_quote(folder->path);
    g_autofree char *closing =
        end.signal || end.broke_off
            ? g_strdup_printf(
                  "the experiment broke off; go on with: squall resume %s%s", quoted,
                  folder->is_trusted && !consent_check(folder, NULL) ? " --allow-commands" : "")
            : g_strdup_printf("results.csv and summary.csv are in %s; for plots: squall report %s",
                              folder->path, quoted);
    if (!options.quiet || end.signal || end.broke_off)
        command_say(closing);
    if (end.signal || end.broke_off)
        return end.signal ? EXIT_SIGNAL_BASE + end.signal : EXIT_RUN_FAILED;
    return json_integer_at(summary, "runs_left_out") + json_integer_at(summary, "runs_missing") > 0
               ? EXIT_FAILURE
               : EXIT_SUCCESS;
}

/* For a later rank, which leaves the tables and the last word to the first. */
static int do_share(const struct experiment_folder *folder, struct runner_options options,
                    const char *share, GError **error)
{
    char *rest;
    const uint32_t number = (uint32_t)g_ascii_strtoull(share, &rest, 10);
    options.share = (struct rank_place){
        number - 1, *rest == '/' ? (uint32_t)g_ascii_strtoull(rest + 1, NULL, 10) : 0};
    options.say = command_say;
    struct runner_end end;
    if (number < 2 || number > options.share.count)
        (void)fail_input(error, "--share %s: expected RANK/RANKS, from 2", share);
    else if (experiment_run(folder, &options, &end, error))
        return end.signal || end.broke_off;
    return COMMAND_FAILED;
}

static int resume(const struct command *self, char **arguments, GError **error)
{
    g_autofree char *key = NULL;
    g_autofree char *share = NULL;
    gboolean retry = FALSE;
    gboolean quiet = FALSE;
    gboolean allows_commands = FALSE;
    const GOptionEntry options[] = {
        {"retry", 0, 0, G_OPTION_ARG_NONE, &retry, "Also repeat the runs that are not valid", NULL},
        {"allow-commands", 0, 0, G_OPTION_ARG_NONE, &allows_commands,
         "Run the commands and kernels of an experiment that was made elsewhere", NULL},
        {"share", 0, G_OPTION_FLAG_HIDDEN, G_OPTION_ARG_FILENAME, &share},
        KEY_OPTION(&key),
        QUIET_OPTION(&quiet),
        G_OPTION_ENTRY_NULL,
    };
    g_auto(GStrv) operands =
        command_parse(self, arguments, &(struct syntax){options, NULL, 0, 1}, error);
    g_autofree char *path = operands && (share || simulation_join_first_rank(error))
                                ? run_folder_find(operands[0], error)
                                : NULL;
    g_autoptr(ExperimentFolder) folder = path ? experiment_folder_open(path, error) : NULL;
    if (!folder)
        return COMMAND_FAILED;
    folder->is_trusted = allows_commands;
    const struct runner_options own = {key, retry, NULL, quiet};
    const int status =
        share ? do_share(folder, own, share, error) : experiment_carry_out(folder, own, error);
    return status >= EXIT_RUN_FAILED ? EXIT_FAILURE : status;
}

const struct command resume_command = {"resume", "[EXPERIMENT] [--retry] [--allow-commands]",
                                       "Carry out the runs that an experiment still lacks", resume};
