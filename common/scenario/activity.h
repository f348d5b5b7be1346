/* How busy a scenario's stages are by themselves, with no packet of the user's in them. */
#ifndef SQUALL_COMMON_SCENARIO_ACTIVITY_H
#define SQUALL_COMMON_SCENARIO_ACTIVITY_H

#include "common/scenario/scenario.h"

/* Packets of load, outages, spikes and changes, in a second of each stage's busiest phase. */
double scenario_events_per_second(const struct scenario *scenario);

#endif
