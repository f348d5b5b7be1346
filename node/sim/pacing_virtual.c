#include "node/sim/pacing.h"

#include "common/clock.h"

/* Of real time, between two looks at the controller. */
#define ROUND_MOST (20 * MILLISECOND)
/* After the clients have finished, the run ends at the first such step that finds the network
 * empty. */
#define LINGER_STEP (10 * MILLISECOND)

/* Returns whether the run is over, at `*goal`. */
static bool linger(const struct council *council, const struct view *view, nanos *goal)
{
    const nanos latest = nanos_after(view->finished_at, council->job->scenario->general.linger);
    *goal = nanos_max(*goal, view->finished_at);
    while (view->next > *goal) {
        if (view->is_quiet || *goal == latest)
            return true;
        *goal = nanos_min(nanos_after(*goal, LINGER_STEP), latest);
    }
    return false;
}

nanos pacing_run_virtual(struct council *council)
{
    const nanos limit = council_time_limit(council);
    for (nanos goal = 0;;) {
        struct view view;
        council_begin_round(council, 0);
        council_end_round(council, true, &view);
        if (council_gives_up(council, &view))
            return view.next > limit && !view.is_stuck ? limit : view.now;
        if (view.has_finished && linger(council, &view, &goal))
            return goal;
        nanos until = view.has_finished ? goal : limit;
        /* So that the run ends at the same instant on any number of ranks. */
        if (!view.has_finished && council->world->unfinished == 0)
            until = nanos_min(until, view.finished_at);
        if (view.lookahead != NEVER)
            until = nanos_min(until, nanos_after(view.next, nanos_max(view.lookahead - 1, 0)));
        world_run(council->world, until, clock_now() + ROUND_MOST);
    }
}
