#include "common/scenario/nodes.h"
#include "control/commands/command.h"
#include "control/description.h"
#include "control/experiment/folder.h"
#include "control/simulation.h"

static void describe_node(GString *out, const char *before, const struct node_config *node)
{
    g_autofree char *words = describe_nodes(node, 1);
    g_string_append_printf(out, "%s %s", before, words);
}

static void describe_stage(GString *out, const struct scenario *scenario,
                           const struct stage_config *stage)
{
    g_autofree char *up = describe_stage_direction(stage, UPLINK);
    g_autofree char *down = describe_stage_direction(stage, DOWNLINK);
    const bool is_placed = nodes_are_used(scenario) && scenario->general.time == TIME_REAL;
    const bool is_split = is_placed && stage->nodes[UPLINK] != stage->nodes[DOWNLINK];
    g_string_append_printf(out, "  %s (%s)", stage->name, stage->type->name);
    if (is_placed)
        describe_node(out, is_split ? ", uplink on node" : " on node",
                      &scenario->nodes[stage->nodes[UPLINK]]);
    if (is_split)
        describe_node(out, ", downlink on node", &scenario->nodes[stage->nodes[DOWNLINK]]);
    g_string_append_c(out, '\n');
    if (strcmp(up, down) == 0)
        g_string_append_printf(out, "    each way: %s\n", up);
    else
        g_string_append_printf(out, "    uplink:   %s\n    downlink: %s\n", up, down);
    schedule_describe(stage, out);
}

static void describe_placement(GString *out, const struct scenario *scenario)
{
    if (scenario->general.time != TIME_REAL && nodes_are_used(scenario)) {
        g_autofree char *ranks = describe_nodes(scenario->nodes, simulation_node_count(scenario));
        if (*ranks)
            g_string_append_printf(out, "The hosts are on the nodes %s.\n", ranks);
        else
            g_string_append(out, "In simulated time with no topology, `nodes` are not used.\n");
    } else if (scenario->node_count > 1) {
        describe_node(out, "The client is on node",
                      &scenario->nodes[scenario->end_nodes[SIDE_CLIENT]]);
        describe_node(out, ", and the server on node",
                      &scenario->nodes[scenario->end_nodes[SIDE_SERVER]]);
        g_string_append_printf(out, ". Hops are on %s.\n",
                               scenario->general.transport == TRANSPORT_UDP ? "UDP" : "TCP");
    }
}

static void describe_general(GString *out, const struct general_params *general)
{
    g_string_append_printf(out, "MTU %d%s, seed %" G_GINT64_FORMAT, (int)general->mtu,
                           general->mtu < IPV6_LEAST_MTU ? " (IPv4 only)" : "", general->seed);
    if (general->time == TIME_REAL)
        g_string_append_printf(out, ", timing method %s.\n",
                               wait_method_names[general->timing.method]);
    else
        g_string_append_printf(out, ".\nIt runs in %s time.\n", time_names[general->time]);
    for (enum side side = 0; side < SIDES; side++) {
        g_autofree char *end = describe_end(general, side);
        if (end)
            g_string_append_printf(out, "The %s is %s.\n", side_name(side), end);
    }
    g_autofree char *topology = describe_topology(general);
    if (topology)
        g_string_append_printf(out, "%s\n", topology);
}

/* No fault of the scenario's, since options can mend it, and `replay` does not mind. */
static void describe_obstacle(GString *out, struct scenario *scenario)
{
    g_autoptr(GError) error = NULL;
    char *any_command[] = {NULL};
    const struct launch launch = {.scenario = scenario,
                                  .command = scenario->workload_count > 0 ? NULL : any_command};
    if (!simulation_check(&launch, &error))
        g_string_append_printf(out, "`squall run` would refuse it: %s.\n", error->message);
}

static void describe_work(GString *out, const struct scenario *scenario)
{
    const struct experiment *experiment = &scenario->experiment;
    for (size_t i = 0; i < scenario->workload_count; i++) {
        g_string_append_printf(out, "Workload %s: ", scenario->workloads[i].name);
        workload_describe(&scenario->workloads[i], out);
        g_string_append(out, ".\n");
    }
    if (experiment->is_set)
        g_string_append_printf(out, "An experiment of %zu runs: %d at each point.\n",
                               experiment_point_count(experiment) * (size_t)experiment->repetitions,
                               (int)experiment->repetitions);
    for (size_t i = 0; i < experiment->sweep_count; i++) {
        g_autofree char *keys = g_strjoinv(" and ", experiment->sweeps[i].keys);
        g_autofree char *values = g_strjoinv(", ", experiment->sweeps[i].values);
        g_string_append_printf(out, "  %s: %s\n", keys, values);
    }
}

static char *describe(struct scenario *scenario)
{
    GString *out = g_string_new(scenario->general.description);
    g_string_append(out, out->len > 0 ? "\n" : "");
    g_string_append(out, "A valid scenario. From the client to the server:\n");
    for (size_t i = 0; i < scenario->stage_count; i++)
        describe_stage(out, scenario, &scenario->stages[i]);
    describe_placement(out, scenario);
    describe_path(out, scenario);
    describe_general(g_string_append_c(out, '\n'), &scenario->general);
    describe_work(out, scenario);
    describe_obstacle(out, scenario);
    return g_string_free(out, FALSE);
}

/* The words go into comments, so that the whole can be saved as a scenario. */
static char *describe_with_file(struct scenario *scenario, const struct setting *root)
{
    g_autofree char *words = g_strchomp(describe(scenario));
    g_auto(GStrv) lines = g_strsplit(words, "\n", -1);
    g_autofree char *comments = g_strjoinv("\n# ", lines);
    g_autofree char *file = setting_write(root);
    return g_strconcat("# ", comments, "\n", file, NULL);
}

static int check(const struct command *self, char **arguments, GError **error)
{
    g_auto(Request) request = {0};
    gboolean resolved = FALSE;
    const GOptionEntry options[] = {
        {"resolved", 0, 0, G_OPTION_ARG_NONE, &resolved,
         "Write the scenario as a file, with every parameter", NULL},
        RUN_OPTIONS(&request),
        G_OPTION_ENTRY_NULL,
    };
    /* With nothing at all to check, the scenario is what is missing. */
    guint least = arguments[1] ? 0 : 1;
    g_auto(GStrv) operands =
        command_parse(self, arguments, &(struct syntax){options, &request, least, 1}, error);
    request.name = operands ? operands[0] : NULL;
    g_autoptr(Setting) root = operands ? request_settings(&request, error) : NULL;
    g_autoptr(Scenario) scenario = root ? scenario_resolve(root, error) : NULL;
    if (!scenario || (scenario->experiment.is_set && !experiment_check(scenario, root, error)))
        return COMMAND_FAILED;
    g_autofree char *text = NULL;
    if (resolved)
        text = scenario_write(scenario);
    else if (short_options_use_netem(&request.link))
        text = describe_with_file(scenario, root);
    else
        text = describe(scenario);
    command_print(text);
    return EXIT_SUCCESS;
}

const struct command check_command = {"check", "[SCENARIO] [OPTIONS]",
                                      "Validate a scenario, and say what the network is", check};
