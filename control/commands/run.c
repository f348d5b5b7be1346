#include "common/io.h"
#include "common/ranks_environment.h"
#include "control/commands/experiment.h"
#include "control/commands/signals.h"
#include "control/simulation.h"

#include <fcntl.h>
#include <signal.h>
#include <unistd.h>

#define SERVER_OUTPUT_SHOWN 2000

static void show_server_output(const char *folder)
{
    g_autofree char *path = g_build_filename(folder, SERVER_OUTPUT_FILE, NULL);
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    char tail[SERVER_OUTPUT_SHOWN + 1] = "";
    off_t start = MAX(0, lseek(fd, 0, SEEK_END) - SERVER_OUTPUT_SHOWN);
    if (pread(fd, tail, SERVER_OUTPUT_SHOWN, start) <= 0)
        return;
    g_autofree char *text = g_strconcat("the server said:\n", g_strchomp(tail), NULL);
    command_say(text);
}

/* Cuts `arguments` at "--", and returns what followed; else the user's shell. */
static GStrv take_command(char **arguments)
{
    char **at = arguments;
    while (*at && strcmp(*at, "--") != 0)
        at++;
    GStrv command = *at && at[1] ? g_strdupv(at + 1) : NULL;
    *at = NULL;
    return command;
}

static GStrv user_shell(void)
{
    const char *shell = g_getenv("SHELL");
    if (isatty(STDIN_FILENO))
        command_say("this shell is behind the link; `exit` ends the run");
    GStrv command = g_new0(char *, 2);
    command[0] = g_strdup(shell && *shell ? shell : "/bin/sh");
    return command;
}

static int exit_status_of(const struct launch_result *result)
{
    if (result->failed)
        return EXIT_RUN_FAILED;
    if (result->end.signal == SIGINT && result->end.interrupted_from_terminal)
        signals_die_of_interrupt();
    return result->end.signal ? EXIT_SIGNAL_BASE + result->end.signal : result->end.exit_status;
}

/* An experiment keeps the output of its commands, and must be able to start them again. */
static void make_workload(struct setting *root, char *const *command, const char *server)
{
    g_autoptr(GString) line = g_string_new("exec");
    for (; *command; command++) {
        g_autofree char *word = g_shell_quote(*command);
        g_string_append_printf(line, " %s", word);
    }
    setting_remove(root, "workload");
    setting_put(root, "workload.type", workload_kinds[WORKLOAD_COMMAND].name, "the command");
    setting_put(root, "workload.client", line->str, "the command");
    if (server)
        setting_put(root, "workload.server", server, "--server");
}

static int run_experiment(const struct launch *launch, const struct setting *root, bool quiet,
                          GError **error)
{
    if (launch->server && !launch->command) {
        (void)fail_input(error, "in an experiment, --server goes with a command; or use a workload "
                                "of the type command");
        return COMMAND_FAILED;
    }
    g_autoptr(ExperimentFolder) folder =
        experiment_folder_create(launch->out, launch->label, launch->scenario, root, error);
    return folder ? experiment_carry_out(
                        folder, (struct runner_options){.key = launch->key, .quiet = quiet}, error)
                  : COMMAND_FAILED;
}

static int run_once(struct launch launch, bool quiet, GError **error)
{
    const bool needs_nothing = launch.command || launch.scenario->workload_count > 0;
    const bool has_device = end_is_device(&launch.scenario->general.ends[SIDE_CLIENT]);
    if (!simulation_check(&launch, error))
        return COMMAND_FAILED;
    g_auto(GStrv) shell = needs_nothing || has_device ? NULL : user_shell();
    if (!needs_nothing && has_device)
        command_say("the run goes on until Ctrl-C or `squall stop`");
    launch.command = shell ? shell : launch.command;
    AUTO_CLOSE int signals = launch.signals = signals_catch();
    g_autoptr(LaunchResult) result = launch_run(&launch, error);
    if (!result)
        return COMMAND_FAILED;
    if (result->end.server_failed)
        show_server_output(result->folder);
    command_tell_result(result, quiet);
    return exit_status_of(result);
}

static int run(const struct command *self, char **arguments, GError **error)
{
    if (!simulation_join_first_rank(error))
        return COMMAND_FAILED;
    g_auto(Request) request = {0};
    g_autofree char *server = NULL;
    g_autofree char *out = NULL;
    g_autofree char *key = NULL;
    gboolean quiet = FALSE;
    const GOptionEntry options[] = {
        {"server", 0, 0, G_OPTION_ARG_FILENAME, &server,
         "Run this at the far end, in place of the machine's network", "'SHELL COMMAND'"},
        RUN_OPTIONS(&request),
        OUT_OPTION(&out),
        KEY_OPTION(&key),
        QUIET_OPTION(&quiet),
        G_OPTION_ENTRY_NULL,
    };
    g_auto(GStrv) command = take_command(arguments);
    g_auto(GStrv) operands =
        command_parse(self, arguments, &(struct syntax){options, &request, 0, 1}, error);
    request.name = operands ? operands[0] : NULL;
    g_autoptr(Setting) root = operands ? request_settings(&request, error) : NULL;
    if (root && command && setting_child(root, "experiment"))
        make_workload(root, command, server);
    g_autoptr(Scenario) scenario = root ? scenario_resolve(root, error) : NULL;
    if (!scenario)
        return COMMAND_FAILED;
    const struct launch launch = {.scenario = scenario,
                                  .key = key,
                                  .out = out,
                                  .label = request.name ? request.name : "link",
                                  .on_note = command_say,
                                  .command = command,
                                  .server = server,
                                  .ranks = ranks_in_environment().count};
    return scenario->experiment.is_set ? run_experiment(&launch, root, quiet, error)
                                       : run_once(launch, quiet, error);
}

const struct command run_command = {
    "run", "[SCENARIO] [OPTIONS] [-- COMMAND...]",
    "Run a command, a workload or a shell behind an emulated network", run};
