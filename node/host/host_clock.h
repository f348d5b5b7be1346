/* The clock of a host's workloads and stack: model time, be it real or simulated. */
#ifndef SQUALL_NODE_HOST_HOST_CLOCK_H
#define SQUALL_NODE_HOST_HOST_CLOCK_H

#include "node/dispatch/dispatcher.h"
#include "node/dispatch/timeline.h"

struct host_clock {
    nanos (*now)(const struct host_clock *clock);
    /* Runs the event once. Setting it again moves it, and NEVER removes it. */
    void (*set_timer)(struct host_clock *clock, struct event *event, nanos time);
};

struct real_clock {
    struct host_clock base;
    struct dispatcher *dispatcher;
    struct timeline timeline;
};

struct real_clock real_clock_make(struct dispatcher *dispatcher);

#endif
