#include "node/host/keeper.h"

#include "common/io.h"
#include "node/host/agent.h"
#include "node/host/descendants.h"
#include "node/host/device_end.h"
#include "node/host/keeper_link.h"
#include "node/host/kernel_stack.h"
#include "node/host/listeners.h"
#include "node/host/lwip_end.h"
#include "node/host/network.h"
#include "node/host/program.h"
#include "node/host/tcp_sampler.h"

#include <sys/wait.h>
#include <unistd.h>

#define LISTEN_POLL_INTERVAL (2 * MILLISECOND)
#define EXIT_GRACE (500 * MILLISECOND)

struct keeper {
    const struct host_plan *plan;
    enum side side;
    int link;
    pid_t command; /* 0 unless it runs */
    bool has_children;
    nanos give_up_at;             /* waiting for the server to listen */
    GHashTable *listeners_before; /* in a network that others share; else NULL */
    struct agent *agent;          /* NULL unless the run has workloads */
    struct tcp_sampler *sampler;
    struct stack *kernel_stack; /* for the agent, unless the end is lwIP's */
    struct lwip_end *lwip;
    struct real_clock clock;
    struct dispatcher *dispatcher;
    struct event on_link;
    struct event on_child;
    struct event on_listen_poll;
};

static void on_listen_poll(void *context)
{
    struct keeper *keeper = context;
    const struct door *door = keeper->lwip ? lwip_end_door(keeper->lwip) : NULL;
    const bool listening = keeper->lwip ? door && door->is_listening && door->is_listening(door)
                                        : listeners_any_new(keeper->listeners_before);
    nanos now = dispatcher_now(keeper->dispatcher);
    if (listening || !keeper->has_children || now >= keeper->give_up_at)
        keeper_say(keeper->link, KEEPER_STARTED, listening || !keeper->has_children, NULL);
    else
        dispatcher_set_timer(keeper->dispatcher, &keeper->on_listen_poll,
                             now + LISTEN_POLL_INTERVAL);
}

static void start_command(struct keeper *keeper)
{
    const struct host_plan *plan = keeper->plan;
    keeper->command = program_start(plan->commands[keeper->side],
                                    keeper->side == SIDE_SERVER ? plan->server_output : -1);
    if (keeper->command < 0) {
        g_autofree char *cause = g_strconcat("cannot start a process: ", g_strerror(errno), NULL);
        keeper_say(keeper->link, KEEPER_FAILED, ERROR_SYSTEM, cause);
    }
    /* The command stays in the user's job. We leave it, to outlive a kill of the whole job. */
    setpgid(0, 0);
}

static void start_commands(struct keeper *keeper)
{
    const bool is_server = keeper->side == SIDE_SERVER;
    if (is_server && !keeper->lwip &&
        (keeper->agent || end_is_device(host_plan_end(keeper->plan, SIDE_SERVER))))
        keeper->listeners_before = listeners_list();
    if (host_plan_has_command(keeper->plan, keeper->side))
        start_command(keeper);
    keeper->has_children =
        (keeper->agent && agent_start_commands(keeper->agent)) || keeper->command > 0;
    nanos now = dispatcher_now(keeper->dispatcher);
    keeper->give_up_at = now + keeper->plan->scenario->general.server_wait;
    if (is_server)
        dispatcher_set_timer(keeper->dispatcher, &keeper->on_listen_poll,
                             now + (keeper->has_children ? LISTEN_POLL_INTERVAL : 0));
}

static void begin_run(struct keeper *keeper, const struct timeline *timeline)
{
    g_autoptr(GError) error = NULL;
    keeper->clock.timeline = *timeline;
    if (keeper->agent)
        agent_schedule(keeper->agent);
    if (keeper->lwip)
        lwip_end_start(keeper->lwip);
    else
        keeper->sampler = tcp_sampler_start(keeper->plan, keeper->side, keeper->dispatcher,
                                            &keeper->clock.timeline, &error);
    if (error)
        keeper_say(keeper->link, KEEPER_NOTE, 0, error->message);
}

static void on_link(void *context)
{
    struct keeper *keeper = context;
    struct keeper_message message;
    if (!keeper_receive(keeper->link, &message))
        dispatcher_stop(keeper->dispatcher);
    else if (message.word == KEEPER_RUN)
        begin_run(keeper, &message.timeline);
    else if (message.word == KEEPER_CLOCK)
        keeper->clock.timeline = message.timeline;
    else if (message.word == KEEPER_START)
        start_commands(keeper);
    else if (message.word == KEEPER_SIGNAL && keeper->command > 0)
        kill(keeper->command, message.value);
    else if (message.word == KEEPER_SIGNAL && keeper->agent)
        agent_interrupt(keeper->agent, message.value);
}

static void on_workloads_finished(void *context, int status)
{
    keeper_say(((struct keeper *)context)->link, KEEPER_EXITED, status, NULL);
}

static void on_child(void *context)
{
    struct keeper *keeper = context;
    int status;
    pid_t child;
    while ((child = waitpid(-1, &status, WNOHANG)) > 0) {
        if (child == keeper->command) {
            keeper->command = 0;
            keeper_say(keeper->link, KEEPER_EXITED, status, NULL);
        } else if (keeper->agent) {
            agent_child_exited(keeper->agent, child, status);
        }
    }
    keeper->has_children = child == 0;
}

static bool open_agent(struct keeper *keeper, GError **error)
{
    const struct host_plan *plan = keeper->plan;
    if (!plan->has_workloads)
        return true;
    if (!keeper->lwip)
        keeper->kernel_stack =
            kernel_stack_create(keeper->dispatcher, &plan->addresses[side_opposite(keeper->side)]);
    keeper->agent = agent_open(
        &(struct agent_setup){plan, keeper->side,
                              keeper->lwip ? lwip_end_stack(keeper->lwip) : keeper->kernel_stack,
                              &keeper->clock.base, on_workloads_finished, keeper},
        error);
    return keeper->agent != NULL;
}

static bool hand_over_lwip(struct keeper *keeper, GError **error)
{
    AUTO_CLOSE int port = -1;
    keeper->lwip =
        lwip_end_open(keeper->plan, keeper->side, &keeper->clock, keeper->link, &port, error);
    if (!keeper->lwip || !open_agent(keeper, error))
        return false;
    keeper_send(keeper->link,
                &(struct keeper_message){.word = KEEPER_READY, .fd_count = 1, .fds = {port}});
    return true;
}

/* The guest's first process has built the network. */
static bool stand_ready_in_guest(struct keeper *keeper, GError **error)
{
    if (!open_agent(keeper, error))
        return false;
    keeper_say(keeper->link, KEEPER_READY, 0, NULL);
    return true;
}

static bool hand_over_network(struct keeper *keeper, GError **error)
{
    g_autoptr(GPtrArray) notes = g_ptr_array_new_with_free_func(g_free);
    struct tun_handles handles = {0};
    bool device = end_is_device(host_plan_end(keeper->plan, keeper->side));
    if (!(device ? device_end_open : network_build)(keeper->plan, keeper->side, &handles, notes,
                                                    error))
        return false;
    if (!open_agent(keeper, error))
        return false;
    keeper_say_notes(keeper->link, notes);
    /* Our copies stay open: closing the last one is slow, and two keepers do that side by side. */
    keeper_send(keeper->link, &(struct keeper_message){
                                  .word = KEEPER_READY,
                                  .value = (int)handles.device.index,
                                  .fd_count = handles.stamps < 0 ? 2 : 3,
                                  .fds = {handles.tun, handles.device.netlink, handles.stamps},
                              });
    return true;
}

static void keep(const struct host_plan *plan, enum side side, int link)
{
    g_autoptr(GError) error = NULL;
    struct keeper keeper = {
        .plan = plan,
        .side = side,
        .link = link,
        .dispatcher = dispatcher_open(&(struct timing_params){.method = WAIT_SLEEP}, &error),
        .on_link = event_make(on_link, &keeper, PRIORITY_CONTROL),
        .on_child = event_make(on_child, &keeper, PRIORITY_CONTROL),
        .on_listen_poll = event_make(on_listen_poll, &keeper, PRIORITY_HOUSEKEEPING),
    };
    descendants_adopt();
    keeper.clock = real_clock_make(keeper.dispatcher);
    if (!keeper.dispatcher ||
        !(host_plan_is_lwip(plan, side)    ? hand_over_lwip
          : host_plan_is_guest(plan, side) ? stand_ready_in_guest
                                           : hand_over_network)(&keeper, &error)) {
        keeper_say(link, KEEPER_FAILED, error->code, error->message);
        return;
    }
    host_plan_export(plan);
    dispatcher_add_descriptor(keeper.dispatcher, &keeper.on_link, link);
    dispatcher_add_signal(keeper.dispatcher, &keeper.on_child, SIGCHLD);
    dispatcher_run(keeper.dispatcher);
    g_clear_pointer(&keeper.sampler, tcp_sampler_stop);
    g_clear_pointer(&keeper.agent, agent_close);
    g_clear_pointer(&keeper.lwip, lwip_end_close);
    if (keeper.kernel_stack)
        keeper.kernel_stack->destroy(keeper.kernel_stack);
    descendants_end(EXIT_GRACE);
    dispatcher_destroy(keeper.dispatcher);
    g_clear_pointer(&keeper.listeners_before, g_hash_table_unref);
}

void keeper_run(const struct host_plan *plan, enum side side, int link)
{
    g_autoptr(GPtrArray) last_notes = g_ptr_array_new_with_free_func(g_free);
    struct host_plan own = *plan;
    own.last_notes = last_notes;
    keep(&own, side, link);
    keeper_say_notes(link, last_notes);
}
