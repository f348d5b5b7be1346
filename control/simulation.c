#include "control/simulation.h"

#include "common/guest_kernel.h"
#include "common/io.h"
#include "common/ranks_environment.h"
#include "common/scenario/nodes.h"
#include "common/scenario/topology.h"
#include "common/stages/shared_params.h"

#include <unistd.h>

static bool runs_command(const struct launch *launch, enum side side)
{
    const struct scenario *scenario = launch->scenario;
    bool runs = side == SIDE_CLIENT ? launch->command || scenario->workload_count == 0
                                    : launch->server != NULL;
    for (size_t i = 0; !launch->command && i < scenario->workload_count; i++)
        runs |= scenario->workloads[i].commands[side] != NULL;
    return runs;
}

static bool check_guest(const struct launch *launch, enum side side, GError **error)
{
    const struct scenario *scenario = launch->scenario;
    const struct general_params *general = &scenario->general;
    const char *name = side_name(side);
    if (general->time == TIME_REAL)
        return fail_input(
            error, "the %s is a guest, whose clock is Squall's; use --time virtual or relativistic",
            name);
    if (end_is_device(&general->ends[side]))
        return fail_input(error, "the %s is a guest, and cannot be a device too; leave out %s.port",
                          name, name);
    if (topology_of(general).pairs > 1 || launch->ranks > 1 || simulation_node_count(scenario) > 0)
        return fail_input(error, "guests are the two ends of one link or chain, in one process; "
                                 "leave out mpirun, `nodes`, or the topology");
    if (!launch->command && scenario->workload_count == 0)
        return fail_input(
            error,
            "nobody can type in step with virtual time; give a command after --, or a workload");
    g_autofree char *kernel = guest_kernel_find(general, side, error);
    return kernel != NULL;
}

static bool check_end(const struct launch *launch, enum side side, GError **error)
{
    const struct general_params *general = &launch->scenario->general;
    const struct end_params *end = &general->ends[side];
    const char *name = side_name(side);
    if (end->stack == STACK_GUEST)
        return check_guest(launch, side, error);
    if (end->kernel)
        return fail_input(error, "%s.kernel is a guest's; --set %s.stack=guest, or leave it out",
                          name, name);
    if (end_stack(general, side) == STACK_KERNEL)
        return general->time == TIME_REAL ||
               fail_input(error,
                          "the kernel's timers follow the real clock and cannot be %s, so %s time "
                          "needs %s.stack=lwip or guest",
                          general->time == TIME_VIRTUAL ? "made to jump" : "slowed",
                          time_names[general->time], name);
    if (runs_command(launch, side) && !end_is_bridged(general, side))
        return fail_input(error,
                          "the %s is an lwIP host%s, and runs only the built-in workloads, no "
                          "program; try --set workload.size=1MB, or %s%s%s",
                          name, general->time == TIME_REAL ? "" : " in this time",
                          general->time == TIME_REAL ? "--attach preload" : "--set ",
                          general->time == TIME_REAL ? "" : name,
                          general->time == TIME_REAL ? "" : ".stack=guest");
    if (end_is_device(end))
        return fail_input(error,
                          "the %s is an lwIP host, and cannot be a device too; leave out %s.port",
                          name, name);
    if ((end->congestion_control && strcmp(end->congestion_control, "reno") != 0) || end->ecn ||
        end->tcp_send_buffer != PARAM_KEYWORD || end->tcp_receive_buffer != PARAM_KEYWORD ||
        end->initial_window != PARAM_KEYWORD || end->sysctls)
        return fail_input(error,
                          "the %s is an lwIP host, which has only reno, no ECN or sysctls, a fixed "
                          "initial window, and buffers of 64 KiB",
                          name);
    return true;
}

static bool check_cut(const struct scenario *scenario, GError **error)
{
    const struct stage_config *coupled = topology_coupled_stage(scenario);
    if (coupled)
        return fail_input(error,
                          "ranks cannot be parted at this link: the directions of %s act on each "
                          "other at once, which leaves no lookahead",
                          coupled->name);
    FOR_EACH_DIRECTION (direction) {
        nanos least = 0;
        for (size_t i = 0; i < scenario->stage_count; i++)
            least += stage_least_delay(&scenario->stages[i], direction);
        if (least == 0)
            return fail_input(error,
                              "ranks cannot be parted at this link: its %s has a least delay of 0, "
                              "so no rank has any lookahead by which to run ahead of another; give "
                              "it a delay, or use one rank",
                              direction_name(direction));
    }
    return true;
}

size_t simulation_node_count(const struct scenario *scenario)
{
    const struct topology topology = topology_of(&scenario->general);
    return nodes_are_used(scenario) && scenario->general.topology.shape != TOPOLOGY_NONE
               ? topology_ranks_used(&topology, (uint32_t)scenario->node_count)
               : 0;
}

uint32_t simulation_ranks(const struct launch *launch)
{
    return launch->ranks > 1 ? launch->ranks
                             : (uint32_t)MAX(simulation_node_count(launch->scenario), 1);
}

bool simulation_check(const struct launch *launch, GError **error)
{
    const struct scenario *scenario = launch->scenario;
    const struct topology topology = topology_of(&scenario->general);
    const bool is_real = scenario->general.time == TIME_REAL;
    if (is_real && (scenario->general.topology.shape != TOPOLOGY_NONE || launch->ranks > 1))
        return fail_input(error, "%s needs --time virtual or relativistic",
                          launch->ranks > 1 ? "a run under mpirun" : "a topology");
    if (launch->ranks > RANKS_MOST)
        return fail_input(error, "more than %d ranks", RANKS_MOST);
    for (size_t i = 0; !is_real && i < scenario->stage_count * DIRECTIONS; i++) {
        if (((const struct shared_params *)scenario->stages[i / DIRECTIONS].params[i % DIRECTIONS])
                ->load.port != PARAM_KEYWORD)
            return fail_input(error, "%s.load.port takes datagrams in real time only",
                              scenario->stages[i / DIRECTIONS].name);
    }
    return check_end(launch, SIDE_CLIENT, error) && check_end(launch, SIDE_SERVER, error) &&
           (!topology_is_cut(&topology, simulation_ranks(launch)) || check_cut(scenario, error));
}

char *simulation_place(const struct launch *launch)
{
    struct scenario *scenario = launch->scenario;
    const struct topology topology = topology_of(&scenario->general);
    const bool had_nodes = nodes_are_used(scenario);
    const size_t kept = launch->ranks > 1 ? 0 : simulation_node_count(scenario);
    const uint32_t offered = kept > 0 ? (uint32_t)scenario->node_count : launch->ranks;
    nodes_keep(scenario, kept);
    if (kept > 1)
        scenario->general.transport = TRANSPORT_TCP;
    if (topology_ranks_used(&topology, offered) < offered)
        return g_strdup_printf("this topology has work for only %u of the %u %s",
                               topology_ranks_used(&topology, offered), offered,
                               kept > 0 ? "nodes" : "ranks");
    if (!had_nodes || kept > 0)
        return NULL;
    return g_strdup(launch->ranks > 1
                        ? "under mpirun, `nodes` are not used"
                        : "`nodes` are not used: they share a topology's hosts; to part client and "
                          "server, --set topology.shape=chain");
}

bool simulation_join_first_rank(GError **error)
{
    if (ranks_in_environment().rank == 0)
        return true;
    g_autofree char *program = io_find_program(MPI_PROGRAM);
    if (program)
        execl(program, program, NULL);
    return fail_system(
        error, "this Squall was built without MPI; install libopenmpi-dev and build it again");
}
