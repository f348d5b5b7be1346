/* The life of a real-time run: the server, then the client, then a wait for packets to land. */
#include "control/conduct/conductor.h"

#include "common/clock.h"
#include "common/io.h"

#include <poll.h>
#include <signal.h>
#include <sys/signalfd.h>

/* After the last packet, the server gets this long to act on it. */
#define QUIET_TIME (20 * MILLISECOND)
#define LINGER_POLL (5 * MILLISECOND)
#define TICK (200 * MILLISECOND)
/* Counted in ticks, so that time for which the controller itself was stopped does not count. */
#define TICKS_OF_PATIENCE 20
#define ROLL_CALL_INTERVAL SECOND

void conductor_tell_all(const struct conductor *conductor, const char *type, json_t *fields)
{
    const struct crew *crew = conductor->crew;
    for (size_t i = 0; i < crew->count; i++) {
        if (!crew->members[i].has_halted)
            wire_send(crew->members[i].client->fd, type, json_copy(fields), NULL);
    }
    json_decref(fields);
}

void conductor_halt(struct conductor *conductor)
{
    if (conductor->phase != HALTING)
        conductor_tell_all(conductor, "halt", NULL);
    conductor->phase = HALTING;
    conductor->count_at = conductor->linger_until = NEVER;
}

static bool is_distributed(const struct crew *crew)
{
    return crew->count > 1 || crew->members->remote;
}

static void start_client(struct conductor *conductor)
{
    conductor->phase = RUNNING;
    if (conductor->plan->has_command)
        wire_send(crew_member_at(conductor->crew, SIDE_CLIENT)->client->fd, "begin", NULL, NULL);
}

static void client_exited(struct conductor *conductor, const json_t *message)
{
    conductor->end.signal = (int)json_integer_at(message, "signal");
    conductor->end.exit_status =
        conductor->end.signal ? -1 : (int)json_integer_at(message, "exit_status");
    if (conductor->phase == HALTING)
        return;
    conductor->phase = LINGERING;
    conductor->count_at = clock_now();
    conductor->linger_until = clock_now() + conductor->plan->scenario->general.linger;
}

static void server_exited(struct conductor *conductor, const json_t *message)
{
    const int signal = (int)json_integer_at(message, "signal");
    const int status = (int)json_integer_at(message, "exit_status");
    if ((signal == 0 && status == 0) || conductor->phase >= LINGERING)
        return;
    g_autofree char *text =
        signal ? g_strdup_printf("the server command was killed (%s)", g_strsignal(signal))
               : g_strdup_printf("the server command exited with status %d", status);
    /* A simulation starts its client itself. */
    if (conductor->phase == RUNNING && !json_is_true(json_object_get(message, "early"))) {
        crew_note(conductor->crew, text);
        return;
    }
    g_autofree char *cause = g_strconcat(text, " before it listened", NULL);
    conductor->end.server_failed = true;
    wind_down_blame(&conductor->ending, cause);
}

static void take_counters(struct conductor *conductor, struct member *member, json_t *message)
{
    const struct crew *crew = conductor->crew;
    node_report_from_json(json_object_get(message, "report"), &member->counters, NULL);
    member->quiet_for = json_integer_at(message, "quiet_ns");
    member->owes_counters = false;
    nanos quiet_for = NEVER;
    for (size_t i = 0; i < crew->count; i++) {
        if (crew->members[i].owes_counters)
            return;
        quiet_for = nanos_min(quiet_for, crew->members[i].quiet_for);
    }
    conductor->is_counting = false;
    /* A round that began before the command exited may have missed its last packets. */
    bool is_fresh = conductor->count_at == NEVER;
    if (is_fresh && conductor->phase == LINGERING &&
        quiet_for >= QUIET_TIME + 4 * crew->longest_transit)
        conductor_halt(conductor);
    else if (is_fresh && conductor->phase == LINGERING)
        conductor->count_at = clock_now() + LINGER_POLL;
    else if (is_fresh && conductor->phase != HALTING && is_distributed(crew))
        conductor->count_at = clock_now() + ROLL_CALL_INTERVAL;
    conductor_answer_callers(conductor);
}

static void hear(struct conductor *conductor, struct member *member)
{
    const struct wire_frame *frame = wind_down_receive(&conductor->ending, member);
    member->ticks_unanswered = 0;
    if (!frame)
        return;
    const enum side side =
        g_strcmp0(json_text_at(frame->message, "side"), side_name(SIDE_CLIENT)) != 0;
    if (wire_frame_is(frame, "counters"))
        take_counters(conductor, member, frame->message);
    else if (wire_frame_is(frame, "listening") && conductor->phase == AWAITING_SERVER)
        start_client(conductor);
    else if (wire_frame_is(frame, "exited") && side == SIDE_CLIENT)
        client_exited(conductor, frame->message);
    else if (wire_frame_is(frame, "exited"))
        server_exited(conductor, frame->message);
}

static void take_signal(struct conductor *conductor)
{
    struct signalfd_siginfo info;
    if (!io_read_all(conductor->plan->signals, &info, sizeof info))
        return;
    const struct member *client = crew_member_at(conductor->crew, SIDE_CLIENT);
    /* A hang-up goes to the session's leader alone; keys go to the whole job, here. */
    const bool from_terminal = info.ssi_code == SI_KERNEL && info.ssi_signo != SIGHUP;
    conductor->end.interrupted_from_terminal |= from_terminal && info.ssi_signo == SIGINT;
    conductor->end.was_interrupted = true;
    if (conductor->phase == AWAITING_SERVER) {
        conductor->end.signal = (int)info.ssi_signo;
        wind_down_blame(&conductor->ending, "a signal came before the command started");
    } else if (conductor->phase != RUNNING || !conductor->plan->has_command) {
        conductor_halt(conductor);
    } else if (!from_terminal || client->remote || conductor->plan->has_workloads ||
               conductor->crew->ranks > 0) {
        wire_send(client->client->fd, "signal", json_pack("{si}", "number", (int)info.ssi_signo),
                  NULL);
    }
    /* A node that someone has stopped would leave the user stuck. */
    for (size_t i = 0; i < conductor->crew->count; i++)
        node_client_signal(conductor->crew->members[i].client, SIGCONT);
}

static void tick(struct conductor *conductor)
{
    const struct crew *crew = conductor->crew;
    conductor->tick_at = clock_now() + (is_distributed(crew) ? TICK : SUSPENSION_INTERVAL);
    for (struct member *member = crew->members; member < crew->members + crew->count; member++) {
        node_client_watch(member->client);
        if (member->has_halted)
            continue;
        if (member->remote)
            wire_send(member->client->fd, "clock", json_pack("{so}", "clock", member_clock(member)),
                      NULL);
        /* A simulation's nodes watch each other, and may take long over their logs. */
        if ((member->owes_counters || conductor->phase == HALTING) &&
            (crew->ranks == 0 || wind_down_is_abort(&conductor->ending)) &&
            ++member->ticks_unanswered > TICKS_OF_PATIENCE && crew->count > 1) {
            wind_down_abandon(&conductor->ending, member, "it has stopped answering");
            node_client_signal(member->client, SIGKILL);
        }
    }
}

static void run_out_of_time(struct conductor *conductor)
{
    conductor->time_up_at = NEVER;
    if (conductor->phase >= LINGERING)
        return;
    if (conductor->plan->has_command) {
        conductor->end.signal = SIGTERM;
        wind_down_blame(&conductor->ending, "it reached its time_limit");
    }
    conductor_halt(conductor);
}

static void keep_time(struct conductor *conductor)
{
    const nanos now = clock_now();
    if (now >= conductor->time_up_at)
        run_out_of_time(conductor);
    if (now >= conductor->tick_at)
        tick(conductor);
    if (now >= conductor->linger_until || wind_down_is_abort(&conductor->ending))
        conductor_halt(conductor);
    if (now < conductor->count_at || conductor->is_counting)
        return;
    conductor->count_at = NEVER;
    conductor->is_counting = true;
    conductor->rounds++;
    for (size_t i = 0; i < conductor->crew->count; i++)
        conductor->crew->members[i].owes_counters = true;
    conductor_tell_all(conductor, "count", NULL);
}

static void await_news(struct conductor *conductor, struct pollfd *waits, nanos until)
{
    const struct crew *crew = conductor->crew;
    struct pollfd *signals = &waits[crew->count];
    struct pollfd *desk = signals + 1;
    for (size_t i = 0; i < crew->count; i++)
        waits[i] =
            (struct pollfd){crew->members[i].is_gone ? -1 : crew->members[i].client->fd, POLLIN, 0};
    *signals = (struct pollfd){conductor->plan->signals, POLLIN, 0};
    *desk = (struct pollfd){conductor->desk.fd, POLLIN, 0};
    struct timespec wait = clock_timespec(nanos_max(until - clock_now(), 0));
    ppoll(waits, crew->count + 2, &wait, NULL);
    if (signals->revents)
        take_signal(conductor);
    for (size_t i = 0; i < crew->count; i++) {
        if (waits[i].revents)
            hear(conductor, &crew->members[i]);
    }
    if (desk->revents)
        conductor_serve_caller(conductor);
}

static void close_caller(gpointer caller)
{
    io_close(&((struct caller *)caller)->fd);
}

struct command_end conduct_run(struct crew *crew, const struct run_plan *plan)
{
    const nanos time_limit = plan->scenario->general.time_limit;
    struct conductor conductor = {.crew = crew,
                                  .time_up_at = time_limit == PARAM_KEYWORD || crew->ranks > 0
                                                    ? NEVER
                                                    : clock_now() + time_limit,
                                  .plan = plan,
                                  .ending = wind_down_make(crew),
                                  .end.exit_status = plan->has_command ? -1 : 0,
                                  .linger_until = NEVER,
                                  .count_at = is_distributed(crew) ? clock_now() : NEVER,
                                  .tick_at = clock_now(),
                                  .desk = desk_open(crew->folder),
                                  .callers = g_array_new(FALSE, FALSE, sizeof(struct caller))};
    g_array_set_clear_func(conductor.callers, close_caller);
    g_autofree struct pollfd *waits = g_new(struct pollfd, crew->count + 2);
    if (poll(&(struct pollfd){plan->signals, POLLIN, 0}, 1, 0) > 0)
        take_signal(&conductor);
    else if (!plan->has_server)
        start_client(&conductor);
    for (keep_time(&conductor); !wind_down_proceed(&conductor.ending); keep_time(&conductor)) {
        nanos until =
            nanos_min(nanos_min(conductor.tick_at, conductor.linger_until), conductor.time_up_at);
        await_news(&conductor, waits,
                   conductor.is_counting ? until : nanos_min(until, conductor.count_at));
    }
    g_array_unref(conductor.callers);
    desk_close(&conductor.desk);
    wind_down_clear(&conductor.ending);
    return conductor.end;
}
