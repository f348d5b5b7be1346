#include "node/dispatch/timeline.h"

void timeline_take_clock(struct timeline *timeline, const json_t *message)
{
    const json_t *clock = json_object_get(message, "clock");
    double drift = json_number_value(json_object_get(clock, "drift"));
    if (clock)
        timeline->clock =
            (struct clock_map){json_integer_at(clock, "node_ns"), json_integer_at(clock, "own_ns"),
                               CLAMP(drift, -0.5, 0.5)};
}
