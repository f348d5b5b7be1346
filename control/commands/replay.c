
#include "control/commands/command.h"

static int replay(const struct command *self, char **arguments, GError **error)
{
    g_auto(Request) request = {0};
    g_autofree char *out = NULL;
    g_autofree char *key = NULL;
    gboolean quiet = FALSE;
    g_auto(GStrv) clients = NULL;
    const GOptionEntry options[] = {
        {"client", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &clients,
         "In a capture: an address or prefix of the client; may be repeated", "ADDRESS"},
        OUT_OPTION(&out),
        KEY_OPTION(&key),
        QUIET_OPTION(&quiet),
        G_OPTION_ENTRY_NULL,
    };
    g_auto(GStrv) operands =
        command_parse(self, arguments, &(struct syntax){options, &request, 1, 2}, error);
    if (!operands)
        return COMMAND_FAILED;
    request.name = operands[1] ? operands[0] : NULL;
    g_autoptr(Scenario) scenario = request_resolve(&request, error);
    g_autoptr(Arrivals) arrivals =
        scenario ? arrivals_open(operands[operands[1] != NULL], scenario, clients, error) : NULL;
    if (!arrivals)
        return COMMAND_FAILED;

    struct launch launch = {.scenario = scenario,
                            .key = key,
                            .out = out,
                            .label = "replay",
                            .on_note = command_say,
                            .signals = -1,
                            .arrivals = arrivals};
    g_autoptr(LaunchResult) result = launch_run(&launch, error);
    if (!result)
        return COMMAND_FAILED;
    command_tell_result(result, quiet);
    return result->failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

const struct command replay_command = {"replay", "[SCENARIO] ARRIVALS [OPTIONS]",
                                       "Push recorded arrivals through the models, in virtual time",
                                       replay};
