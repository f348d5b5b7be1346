/* After Bergstrom, "The Distributed Open Network Emulator" (2006). No rank waits for another. */
#include "node/sim/pacing.h"

#include "common/clock.h"

#include <sys/prctl.h>

/* In real time. */
#define WORK_MOST MILLISECOND
#define SLEEP_MOST (100 * MILLISECOND)
#define SLEEP_MOST_AMONG_RANKS (20 * MICROSECOND)
#define SAFETY 2

struct dilated_clock {
    const struct timeline *timeline;
    double dilation;
    nanos warped;
    nanos slept;
};

static nanos real_time(const struct dilated_clock *clock)
{
    return nanos_max(timeline_model(clock->timeline, clock_now()), 0);
}

static nanos read_clock(const struct dilated_clock *clock)
{
    return nanos_after(clock->warped,
                       (nanos)MIN((double)real_time(clock) / clock->dilation, (double)(NEVER / 4)));
}

static nanos real_span(const struct dilated_clock *clock, nanos span)
{
    return (nanos)CLAMP((double)span * clock->dilation, 0, (double)(NEVER / 4));
}

static nanos measure_lateness(void *context, nanos due)
{
    return real_span(context, read_clock(context) - due);
}

static void sleep_until(struct council *council, struct dilated_clock *clock, nanos due)
{
    const nanos most = council->border.ranks->count > 1 ? SLEEP_MOST_AMONG_RANKS : SLEEP_MOST;
    const nanos span = nanos_min(real_span(clock, due - read_clock(clock)), most);
    if (span > 0) {
        clock->slept -= clock_now();
        council_sleep(council, span);
        clock->slept += clock_now();
    }
}

/* Returns whether the run is over. */
static bool take_view(struct council *council, struct dilated_clock *clock, const struct view *view)
{
    const struct general_params *general = &council->job->scenario->general;
    if (council_gives_up(council, view) ||
        (view->has_finished &&
         (view->is_quiet || view->next > nanos_after(view->finished_at, general->linger))))
        return true;
    /* By the same amount everywhere, so that the ranks' clocks stay together. */
    if (general->warp && view->is_quiet && view->next > view->clock_most)
        clock->warped = nanos_after(clock->warped, view->next - view->clock_most);
    return false;
}

/* Long enough for the work, and for the slowest message to come within a link's latency. */
static double dilation_needed(const struct council *council, const struct dilated_clock *clock)
{
    const struct world *world = council->world;
    const double busy =
        (double)(real_time(clock) - clock->slept) / (double)MAX(world->now - clock->warped, 1);
    const double late =
        clock->dilation * (1 + (double)world->inversion_most / (double)MAX(world->lookahead, 1));
    return SAFETY * MAX(busy, late);
}

nanos pacing_run_relativistic(struct council *council, double *needed)
{
    struct world *world = council->world;
    struct view view;
    prctl(PR_SET_TIMERSLACK, 1);
    /* Nodes have been given an instant. Other ranks leave their first round together. */
    council_begin_round(council, 0);
    council_end_round(council, true, &view);
    if (council->timeline.origin == 0)
        council->timeline.origin = clock_now();
    struct dilated_clock clock = {&council->timeline, council->job->scenario->general.dilation};
    world->lateness = (struct lateness_gauge){measure_lateness, &clock};
    for (bool is_in_round = false;;) {
        FOR_EACH_DIRECTION (direction)
            border_receive(&council->border, direction, 0);
        const nanos limit = view.has_finished ? nanos_after(view.finished_at,
                                                            council->job->scenario->general.linger)
                                              : council_time_limit(council);
        world_run(world, nanos_min(read_clock(&clock), limit), clock_now() + WORK_MOST);
        council_send_packets(council);
        if (!is_in_round)
            council_begin_round(council, read_clock(&clock));
        is_in_round = !council_end_round(council, false, &view);
        if (!is_in_round && take_view(council, &clock, &view))
            break;
        sleep_until(council, &clock, world_next(world));
    }
    /* For the packets that were sent during the last round. */
    council_begin_round(council, 0);
    council_end_round(council, true, &view);
    world->lateness.measure = NULL;
    *needed = dilation_needed(council, &clock);
    return view.now;
}
