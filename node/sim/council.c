#include "node/sim/council.h"

#include "common/clock.h"
#include "common/scenario/live_change.h"
#include "node/sim/guest_hosts.h"

#include <poll.h>
#include <signal.h>

#define LISTENING_INTERVAL (2 * MILLISECOND)
#define READER_PATIENCE SECOND

struct council council_make(const struct job *job, struct world *world, struct ranks *ranks)
{
    return (struct council){job,
                            world,
                            {world, ranks},
                            .all = g_new(struct standing, ranks->count),
                            .earliest_sent = NEVER,
                            .frame = g_new0(struct wire_frame, 1)};
}

void council_clear(struct council *council)
{
    wire_frame_clear(council->frame);
    g_free(council->frame);
    g_free(council->all);
    g_free(council->order);
    g_free(council->cause);
}

void council_send_packets(struct council *council)
{
    council->earliest_sent = nanos_min(council->earliest_sent, border_send(&council->border));
}

/* An order is the controller's message as text. All ranks take theirs from the first. */
static void listen_to_controller(struct council *council)
{
    const int control = council->job->control;
    if (control < 0 || clock_now() < council->listen_at)
        return;
    while (!council->order && poll(&(struct pollfd){control, POLLIN, 0}, 1, 0) > 0) {
        if (!wire_receive(control, council->frame, NULL))
            council->order = g_strdup("{}");
        else if (wire_frame_is(council->frame, "count"))
            council->owes_counters = true;
        else if (wire_frame_is(council->frame, "clock"))
            timeline_take_clock(&council->timeline, council->frame->message);
        else if (council->border.ranks->rank == 0 && !wire_frame_is(council->frame, "begin"))
            council->order = json_dumps(council->frame->message, JSON_COMPACT);
    }
    council->was_told_to_end |=
        council->order && !json_text_at(council->frame->message, "assignment");
    council->listen_at = council->order ? 0 : clock_now() + LISTENING_INTERVAL;
}

bool council_await_room(void *context, int fd)
{
    struct council *council = context;
    while (!council->was_told_to_end) {
        struct pollfd waits[] = {{fd, POLLOUT, 0},
                                 {council->job->control, council->order ? POLLRDHUP : POLLIN, 0}};
        poll(waits, G_N_ELEMENTS(waits), -1);
        if (waits[0].revents || (council->order && waits[1].revents))
            return waits[0].revents != 0;
        council->listen_at = 0;
        listen_to_controller(council);
    }
    return poll(&(struct pollfd){fd, POLLOUT, 0}, 1, READER_PATIENCE / MILLISECOND) > 0;
}

void council_sleep(struct council *council, nanos span)
{
    const struct timespec wait = clock_timespec(nanos_max(span, 0));
    if (ppoll(&(struct pollfd){council->job->control, POLLIN, 0}, 1, &wait, NULL) > 0)
        council->listen_at = 0;
}

void council_begin_round(struct council *council, nanos clock)
{
    const struct world *world = council->world;
    struct ranks *ranks = council->border.ranks;
    listen_to_controller(council);
    council_send_packets(council);
    council->own = (struct standing){world->now,
                                     world_next(world),
                                     council->earliest_sent,
                                     world->lookahead,
                                     world->finished_at,
                                     clock,
                                     world->unfinished,
                                     world->busy_hosts,
                                     {council->border.sent[UPLINK], council->border.sent[DOWNLINK]},
                                     council->order != NULL,
                                     recorder_counts(world->recorder)};
    council->earliest_sent = NEVER;
    ranks->begin_gather(ranks, &council->own, council->all, sizeof council->own);
}

static void halt(struct council *council, int signal, const char *cause)
{
    council->is_halted = true;
    council->signal = signal;
    if (!council->cause)
        council->cause = g_strdup(cause);
}

static void obey(struct council *council, const char *order)
{
    g_autoptr(json_t) message = json_loads(order, 0, NULL);
    g_autoptr(GError) error = NULL;
    const char *type = json_text_at(message, "type");
    const char *assignment = json_text_at(message, "assignment");
    size_t stage;
    const int signal = (int)json_integer_at(message, "number");
    if (signal && guest_hosts_signal(council->world, signal))
        return;
    if (!type)
        halt(council, 0, "the controller went away");
    else if (!assignment)
        halt(council, signal, NULL);
    else if (scenario_change(council->job->scenario, assignment, &stage, &error))
        world_take_change(council->world, (uint32_t)stage, ++council->changes);
    else
        halt(council, 0, error->message);
}

static struct view sum_up(const struct council *council, struct node_report *report)
{
    const struct standing *end = council->all + council->border.ranks->count;
    struct view view = {.next = NEVER,
                        .lookahead = NEVER,
                        .clock_least = NEVER,
                        .has_finished = true,
                        .is_quiet = true};
    nanos earliest_sent = NEVER;
    uint64_t busy_hosts = 0;
    for (const struct standing *each = council->all; each < end; each++)
        earliest_sent = nanos_min(earliest_sent, each->earliest_sent);
    for (const struct standing *each = council->all; each < end; each++) {
        const nanos next = nanos_min(each->next, earliest_sent);
        view.now = nanos_max(view.now, each->now);
        view.next = nanos_min(view.next, next);
        view.lookahead = nanos_min(view.lookahead, each->lookahead);
        view.finished_at =
            nanos_max(view.finished_at, each->unfinished > 0 ? next : each->finished_at);
        view.clock_least = nanos_min(view.clock_least, each->clock);
        view.clock_most = nanos_max(view.clock_most, each->clock);
        view.has_finished &= each->unfinished == 0;
        busy_hosts += each->busy_hosts;
        node_report_add(report, &(struct node_report){.totals = each->totals});
    }
    FOR_EACH_DIRECTION (direction) {
        const struct ledger *ledger = &report->totals.ledgers[direction];
        view.is_quiet &= ledger->in == ledger->fates[FATE_DELIVERED] +
                                           ledger_sum(ledger, CLASS_DROPPED) +
                                           ledger_sum(ledger, CLASS_LOST_OUTSIDE);
    }
    view.is_stuck =
        view.next == NEVER || (view.is_quiet && busy_hosts == 0 && earliest_sent == NEVER);
    report->duration = nanos_max(view.now, view.clock_least);
    return view;
}

bool council_end_round(struct council *council, bool waits, struct view *view)
{
    struct ranks *ranks = council->border.ranks;
    if (!ranks->has_gathered(ranks, waits))
        return false;
    if (ranks->loss) {
        halt(council, 0, ranks->loss);
        *view = (struct view){.now = council->world->now};
        return true;
    }
    struct node_report report = {0};
    *view = sum_up(council, &report);
    if (ranks->rank > 0)
        border_receive(&council->border, UPLINK,
                       council->all[ranks->rank - 1].messages_sent[UPLINK]);
    if (ranks->rank + 1 < ranks->count)
        border_receive(&council->border, DOWNLINK,
                       council->all[ranks->rank + 1].messages_sent[DOWNLINK]);
    for (uint32_t rank = 1; rank < ranks->count; rank++) {
        if (council->all[rank].has_order)
            halt(council, 0, "a node lost its controller");
    }
    if (council->all->has_order) {
        g_autofree char *order = ranks->broadcast(ranks, council->order);
        g_clear_pointer(&council->order, g_free);
        obey(council, order ? order : "{}");
        /* A change may have brought anything forward. */
        view->next = view->lookahead = 0;
    }
    if (ranks->rank > 0)
        report = (struct node_report){0};
    if (council->owes_counters)
        wire_send(council->job->control, "counters",
                  json_pack("{so}", "report", node_report_to_json(&report)), NULL);
    council->owes_counters = false;
    return true;
}

nanos council_time_limit(const struct council *council)
{
    const nanos limit = council->job->scenario->general.time_limit;
    return limit == PARAM_KEYWORD ? NEVER : limit;
}

bool council_gives_up(struct council *council, const struct view *view)
{
    if (council->world->failure)
        halt(council, 0, council->world->failure);
    else if (!view->has_finished && view->is_stuck)
        halt(council, SIGTERM,
             "the workloads cannot finish: every host has given up, or waits for one that has");
    else if (!view->has_finished && view->next > council_time_limit(council))
        halt(council, SIGTERM, "it reached its time_limit");
    return council->is_halted;
}
