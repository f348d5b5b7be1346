/* A recorded course of a link's capacity, delay or loss, and where one is in it at a given time. */
#ifndef SQUALL_COMMON_TRACE_TRACE_H
#define SQUALL_COMMON_TRACE_TRACE_H

#include "common/nanos.h"
#include "common/param/series.h"

/* What Mahimahi lets through at an opportunity, and what it adds to each packet. */
#define OPPORTUNITY_BYTES 1504
#define OPPORTUNITY_OVERHEAD 4

#define TRACE_LENGTH_MOST (INT64_C(87600) * 3600 * SECOND)

enum trace_kind {
    /* The series holds milliseconds, the last of which is the period. */
    TRACE_OPPORTUNITIES,
    /* The series holds pairs of a time, from 0, and a value. The last pair marks the end. */
    TRACE_RATE,
    TRACE_DELAY,
    TRACE_LOSS,
    TRACE_KINDS
};

struct trace {
    enum trace_kind kind;
    const struct series *series;
    size_t count; /* of opportunities or steps */
    nanos length;
    /* In the base unit. An opportunity counts as 1500 bytes, and their peak is over a second. */
    int64_t least;
    int64_t mean;
    int64_t peak;
    nanos longest_outage;
};

/* What a series' `reading` is for each kind. */
extern const char *const trace_readings[TRACE_KINDS];
/* The largest value of a step. */
int64_t trace_value_most(enum trace_kind kind);

/* Checks the series, which may come from anyone's run folder, and sums it up. */
bool trace_init(struct trace *trace, const struct series *series, GError **error);

/* A trace's time 0 lies `offset` before the run's. */
struct trace_play {
    const struct trace *trace; /* NULL for none */
    nanos offset;
    bool loop;
};

/* Zero it before use, and whenever the play changes. */
struct trace_step {
    nanos until;
    int64_t value;
    size_t index;
};

/* Past the end of a trace that is played once, a rate is 0 and the other kinds stay as they are. */
void trace_step_seek(struct trace_step *step, const struct trace_play *play, nanos now);

/* For times that never go back. */
static inline int64_t trace_value(struct trace_step *step, const struct trace_play *play, nanos now)
{
    if (now >= step->until)
        trace_step_seek(step, play, now);
    return step->value;
}

struct opportunity {
    nanos time; /* NEVER past the end */
    nanos lap_start;
    size_t index;
};

/* The first that comes later than `time`, which is at least -1. */
struct opportunity trace_opportunity_after(const struct trace_play *play, nanos time);
void trace_opportunity_next(struct opportunity *opportunity, const struct trace_play *play);

#endif
