/* A real-time run on one node: builds its ends, and does what the controller says until it halts.
 */
#include "common/io.h"
#include "common/preload/address_map.h"
#include "node/dispatch/realtime.h"
#include "node/port/datagram.h"
#include "node/service/live.h"

#include <fcntl.h>
#include <poll.h>

#define KEEPER_DEATH_PATIENCE_MS 100

struct run;

struct watched_end {
    struct run *run;
    enum side side;
    struct event on_message;
};

static const int fatal_signals[] = {SIGTERM, SIGHUP};

struct run {
    const struct job *job;
    struct host_plan plan;
    struct end ends[SIDES];
    struct live live;
    struct load_ports *load_ports;
    char *abort_cause;
    bool has_told_of_window;
    bool has_judged_window[SIDES]; /* since the last live change; it walks every timetable */

    struct watched_end watched[SIDES];
    struct event on_control;
    struct event on_keeper_check;
    struct event on_fatal_signal[G_N_ELEMENTS(fatal_signals)];
};

/* `cause` is NULL for an ordinary end. */
static void halt(void *context, const char *cause)
{
    struct run *run = context;
    if (!run->abort_cause)
        run->abort_cause = g_strdup(cause);
    dispatcher_stop(run->live.dispatcher);
}

/* The keeper's copy of the scenario has no live changes. */
static void judge_window(struct run *run, enum side sender)
{
    if (run->has_told_of_window || run->has_judged_window[sender])
        return;
    const enum direction direction = sender == SIDE_CLIENT ? UPLINK : DOWNLINK;
    g_autofree char *note = host_plan_window_note(
        &run->plan, "lwIP's", scenario_outline(run->job->scenario, direction).rate);
    if (note)
        job_note(run->job, note);
    run->has_told_of_window = note != NULL;
    run->has_judged_window[sender] = true;
}

static char *describe_death(enum side side)
{
    return g_strdup_printf("the %s's keeper died", side_name(side));
}

static void on_keeper_message(void *context)
{
    struct watched_end *watched = context;
    struct run *run = watched->run;
    struct keeper_message message;
    if (!keeper_receive(run->ends[watched->side].link, &message)) {
        g_autofree char *cause = describe_death(watched->side);
        halt(run, cause);
    } else if (message.word == KEEPER_FAILED) {
        halt(run, message.text);
    } else if (message.word == KEEPER_NOTE) {
        job_note(run->job, message.text);
    } else if (message.word == KEEPER_STARTED) {
        job_note_server_wait(run->job, message.value);
        wire_send(run->job->control, "listening", NULL, NULL);
    } else if (message.word == KEEPER_EXITED) {
        wire_send(run->job->control, "exited", job_exit_fields(watched->side, message.value), NULL);
    } else if (message.word == KEEPER_OVERFLOWED) {
        datagram_port_add_overflow(run->ends[watched->side].port, (uint64_t)message.value);
    } else if (message.word == KEEPER_WINDOW_FULL) {
        judge_window(run, watched->side);
    }
}

static void on_keeper_check(void *context)
{
    struct run *run = context;
    for (enum side side = 0; side < SIDES; side++) {
        if (!suspension_has_lasted(&run->ends[side].suspension, run->ends[side].keeper))
            continue;
        g_autofree char *cause =
            g_strdup_printf("the %s's keeper " SUSPENSION_TEXT, side_name(side));
        halt(run, cause);
    }
    dispatcher_set_timer(run->live.dispatcher, &run->on_keeper_check,
                         dispatcher_now(run->live.dispatcher) + SUSPENSION_INTERVAL);
}

static void tell_time(const struct run *run, enum keeper_word word)
{
    for (enum side side = 0; side < SIDES; side++) {
        if (run->plan.here[side] && (side == SIDE_CLIENT || !host_plan_has_gateway(&run->plan)))
            keeper_send(run->ends[side].link,
                        &(struct keeper_message){word, .timeline = run->live.share->timeline});
    }
}

static void obey(struct run *run, const struct wire_frame *frame)
{
    const int client = run->ends[SIDE_CLIENT].link;
    g_autoptr(GError) error = NULL;
    if (wire_frame_is(frame, "halt")) {
        halt(run, NULL);
    } else if (wire_frame_is(frame, "begin")) {
        keeper_say(client, KEEPER_START, 0, NULL);
    } else if (wire_frame_is(frame, "signal")) {
        keeper_say(client, KEEPER_SIGNAL, (int)json_integer_at(frame->message, "number"), NULL);
    } else if (wire_frame_is(frame, "count")) {
        wire_send(run->job->control, "counters", live_counters(&run->live), NULL);
    } else if (wire_frame_is(frame, "clock")) {
        timeline_take_clock(&run->live.share->timeline, frame->message);
        live_refresh(&run->live);
        if (run->plan.has_workloads)
            tell_time(run, KEEPER_CLOCK);
    } else if (wire_frame_is(frame, "set")) {
        const char *assignment = json_text_at(frame->message, "assignment");
        memset(run->has_judged_window, 0, sizeof run->has_judged_window);
        if (!live_change(&run->live, assignment ? assignment : "", &error))
            halt(run, error->message);
    }
}

static void on_control(void *context)
{
    struct run *run = context;
    if (wire_receive(run->job->control, &run->live.share->frame, NULL))
        obey(run, &run->live.share->frame);
    else
        halt(run, "the controller went away");
}

static void on_fatal_signal(void *context)
{
    halt(context, "the node was told to terminate");
}

static void watch(struct run *run)
{
    struct dispatcher *dispatcher = run->live.dispatcher;
    for (enum side side = 0; side < SIDES; side++) {
        struct watched_end *watched = &run->watched[side];
        *watched = (struct watched_end){run, side,
                                        event_make(on_keeper_message, watched, PRIORITY_CONTROL)};
        if (run->ends[side].link >= 0)
            dispatcher_add_descriptor(dispatcher, &watched->on_message, run->ends[side].link);
    }
    run->on_keeper_check = event_make(on_keeper_check, run, PRIORITY_HOUSEKEEPING);
    on_keeper_check(run);
    run->on_control = event_make(on_control, run, PRIORITY_CONTROL);
    dispatcher_add_descriptor(dispatcher, &run->on_control, run->job->control);
    for (size_t i = 0; i < G_N_ELEMENTS(fatal_signals); i++) {
        run->on_fatal_signal[i] = event_make(on_fatal_signal, run, PRIORITY_CONTROL);
        dispatcher_add_signal(dispatcher, &run->on_fatal_signal[i], fatal_signals[i]);
    }
}

/* A dying keeper's port may fail first, which says less. */
static void blame_dead_keeper(struct run *run)
{
    struct pollfd links[] = {{run->ends[SIDE_CLIENT].link, 0, 0},
                             {run->ends[SIDE_SERVER].link, 0, 0}};
    poll(links, SIDES, KEEPER_DEATH_PATIENCE_MS);
    for (enum side side = 0; side < SIDES; side++) {
        if (links[side].revents & POLLHUP) {
            g_free(run->abort_cause);
            run->abort_cause = describe_death(side);
        }
    }
}

static json_t *carry_packets(struct run *run, GPtrArray *notes, GError **error)
{
    const char *tick_source = dispatcher_poller(run->live.dispatcher)->tick_source;
    if (tick_source)
        g_ptr_array_add(notes, g_strconcat("ticks come from ", tick_source, NULL));
    realtime_apply(&run->job->scenario->general.timing, notes);
    job_notes(run->job, notes);
    if (!share_start(run->live.share, error))
        return NULL;
    live_begin(&run->live, run->ends, run->load_ports);
    watch(run);
    tell_time(run, KEEPER_RUN);
    if (run->plan.closed && run->plan.here[SIDE_SERVER])
        keeper_say(run->ends[SIDE_SERVER].link, KEEPER_START, 0, NULL);
    dispatcher_run(run->live.dispatcher);
    const nanos end_time = live_end(&run->live);
    if (run->abort_cause)
        blame_dead_keeper(run);
    return share_finish(run->live.share, end_time, run->abort_cause,
                        load_ports_overflowed(run->load_ports));
}

/* The order matters: keepers fork before the logs' threads start, and those before any pinning. */
static json_t *run_on_ends(struct run *run, GError **error)
{
    g_autoptr(GPtrArray) notes = g_ptr_array_new_with_free_func(g_free);
    json_t *result = NULL;
    if (ends_open(run->ends, &run->plan, notes, error))
        run->load_ports = load_ports_open(run->job->scenario, run->live.share->node, error);
    if (run->load_ports)
        run->live.dispatcher = dispatcher_open(&run->job->scenario->general.timing, error);
    if (run->live.dispatcher && share_open_logs(run->live.share, error))
        result = carry_packets(run, notes, error);
    g_clear_pointer(&run->live.dispatcher, dispatcher_destroy);
    g_clear_pointer(&run->load_ports, load_ports_close);
    ends_close(run->ends, notes);
    if (result)
        job_notes(run->job, notes);
    return result;
}

/* Empty unless the end is here. */
static GStrv command_of(const struct run *run, enum side side)
{
    return json_words_value(
        run->plan.here[side] ? json_object_get(run->job->request, side_name(side)) : NULL);
}

static bool has_command_workload(const struct host_plan *plan)
{
    for (size_t i = 0; plan->has_workloads && i < plan->scenario->workload_count; i++) {
        const char *const *commands = plan->scenario->workloads[i].commands;
        if ((plan->here[SIDE_CLIENT] && commands[SIDE_CLIENT]) ||
            (plan->here[SIDE_SERVER] && commands[SIDE_SERVER]))
            return true;
    }
    return false;
}

static json_t *run_commands(struct run *run, GError **error)
{
    g_auto(GStrv) client = command_of(run, SIDE_CLIENT);
    g_auto(GStrv) server = command_of(run, SIDE_SERVER);
    if ((client[0] || server[0] || has_command_workload(&run->plan)) &&
        run->job->options->no_commands) {
        (void)fail_input(error, "it runs no commands; start it with --allow-commands");
        return NULL;
    }
    if (run->plan.proxy.listen && run->job->options->no_commands &&
        (run->plan.here[SIDE_CLIENT] || run->plan.here[SIDE_SERVER])) {
        (void)fail_input(error, "it is no proxy's end unless it is started with --allow-commands");
        return NULL;
    }
    if (g_getenv(ADDRESS_MAP_VARIABLE)) {
        (void)fail_input(error, "no run can start within one that has --attach preload");
        return NULL;
    }
    g_autofree char *path = job_path(run->job, SERVER_OUTPUT_FILE);
    AUTO_CLOSE int output =
        server[0] ? open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NOFOLLOW, 0666) : -1;
    if (server[0] && output < 0) {
        (void)fail_errno(error, "cannot create %s", path);
        return NULL;
    }
    run->plan.commands[SIDE_CLIENT] = client;
    run->plan.commands[SIDE_SERVER] = server;
    run->plan.server_output = output;
    return run_on_ends(run, error);
}

json_t *job_run(const struct job *job, GError **error)
{
    g_autoptr(Share) share = share_create(job, placement_make(job->scenario), true, error);
    if (!share)
        return NULL;
    g_autofree struct run *run = g_new0(struct run, 1);
    run->job = job;
    run->live = (struct live){.share = share, .alarm = {halt, run}};
    const bool has_workloads = json_is_true(json_object_get(job->request, "workloads"));
    const struct proxy_request proxy =
        proxy_request_from_json(json_object_get(job->request, "proxy"));
    run->plan = (struct host_plan){
        .proxy = proxy,
        .scenario = job->scenario,
        .closed = has_workloads || json_object_get(job->request, "server") || proxy.listen ||
                  job->scenario->general.ends[SIDE_SERVER].stack == STACK_LWIP,
        .has_workloads = has_workloads,
        .folder = job->options->folder};
    for (enum side side = 0; side < SIDES; side++)
        run->plan.here[side] = job->scenario->end_nodes[side] == share->node;
    /* Both ends must come to the same addresses, wherever they are. */
    const char *depth = json_text_at(job->request, "depth");
    g_setenv("SQUALL_DEPTH", depth ? depth : "0", TRUE);
    host_plan_choose_addresses(&run->plan);
    json_t *result = run_commands(run, error);
    g_free(run->abort_cause);
    return result;
}
