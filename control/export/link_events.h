/* What happened at one stage, in one direction, in order of time. */
#ifndef SQUALL_CONTROL_EXPORT_LINK_EVENTS_H
#define SQUALL_CONTROL_EXPORT_LINK_EVENTS_H

#include "control/analysis/run_log.h"
#include "control/analysis/stored_run.h"

enum link_event_type {
    LINK_CHANGE,
    LINK_ARRIVAL,
    LINK_DEPARTURE, /* from the bearer, before propagation */
    LINK_DROP,
};

struct link_event {
    enum link_event_type type;
    uint32_t bytes;
    nanos time;
    nanos arrived;
    struct event_record change;
    uint64_t order; /* in the log */
};

/* A log tells of some events long after later ones. A first reading finds out how long. */
struct link_events {
    const struct stored_run *run;
    uint32_t stage;
    enum direction direction;
    nanos first_arrival; /* NEVER if there is none */
    nanos latest;
    nanos worst_lag;
    bool has_changes;
};

struct link_events link_events_survey(const struct stored_run *run, uint32_t stage,
                                      enum direction direction, struct run_log *reader);

/* Reads the log again, with a new reader. It holds back only what the lag requires. */
void link_events_walk(const struct link_events *events, struct run_log *reader,
                      void (*visit)(const struct link_event *event, void *context), void *context);

#endif
