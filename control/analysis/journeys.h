/* Joins a log's records into one journey for each packet. Memory follows what is in flight. */
#ifndef SQUALL_CONTROL_ANALYSIS_JOURNEYS_H
#define SQUALL_CONTROL_ANALYSIS_JOURNEYS_H

#include "control/analysis/delay_parts.h"
#include "control/analysis/run_log.h"

/* A packet is set aside only once at least so many have entered behind it. */
#define JOURNEYS_PATIENCE 65536

struct journey {
    struct enter_record entry;
    enum direction direction;
    enum fate fate;
    nanos out; /* this and the lateness, if it was delivered */
    nanos lateness;
    uint8_t marks;
    uint32_t dropped_by;  /* the stage, if it was dropped */
    struct flow_key flow; /* what entry.flow points to, unless that is NULL */

    bool was_set_aside;
    uint32_t stages_passed; /* as far as the log tells of them */
    nanos reached;          /* the place after those */
    struct delay_parts parts;
    /* When the packet or any duplicate of it first arrived unharmed, or NEVER. */
    nanos received;
};

struct journey_visitor {
    /* In order of arrival. */
    void (*visit)(const struct journey *journey, void *context);
    /* For each record that is part of no journey. May be NULL, as may `pass`. */
    void (*other)(const struct log_record *record, void *context);
    void *context;
    /* In the log's order, with the journey as it was before. */
    void (*pass)(const struct journey *journey, const struct pass_record *pass, void *context);
    /*
     * So that all that enters behind it need not be held, a packet that is long in flight comes
     * here in its turn, unfinished, and to `visit` once it ends.
     */
    void (*set_aside)(const struct journey *journey, void *context);
};

/* Reads the log to its end. */
void journeys_walk(struct run_log *reader, const struct journey_visitor *visitor);

/* The same, a record at a time. Both must outlive the result. */
struct journeys *journeys_open(struct run_log *reader, const struct journey_visitor *visitor);
/* False at the end. */
bool journeys_step(struct journeys *journeys);
void journeys_close(struct journeys *journeys);

#endif
