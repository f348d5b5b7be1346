/* Between this machine's monotonic clock and the run's model time. */
#ifndef SQUALL_NODE_DISPATCH_TIMELINE_H
#define SQUALL_NODE_DISPATCH_TIMELINE_H

#include "common/clock_map.h"
#include "common/json.h"

struct timeline {
    struct clock_map clock; /* to the controller's; all zero on its own machine */
    nanos origin;           /* the controller's clock at model time 0 */
};

/* Takes the "clock" of a message from the controller, if it has one. */
void timeline_take_clock(struct timeline *timeline, const json_t *message);

static inline nanos timeline_model(const struct timeline *timeline, nanos local)
{
    return clock_map_to_own(&timeline->clock, local) - timeline->origin;
}

static inline nanos timeline_local(const struct timeline *timeline, nanos model)
{
    return model > NEVER / 2 ? NEVER
                             : clock_map_to_node(&timeline->clock, model + timeline->origin);
}

#endif
