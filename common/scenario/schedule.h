/*
 * How a stage's parameters change during a run. A timetable's entries add up from the stage's own
 * values; the current state's values, if there are states, lie on top of that.
 */
#ifndef SQUALL_COMMON_SCENARIO_SCHEDULE_H
#define SQUALL_COMMON_SCENARIO_SCHEDULE_H

#include "common/direction.h"
#include "common/nanos.h"
#include "common/param/distribution.h"
#include "common/scenario/setting.h"

#include <stdalign.h>

#define NO_STATE SIZE_MAX

/* One parameter's new value in one direction. */
struct change {
    const struct param *param;
    enum direction direction;
    alignas(int64_t) uint8_t value[PARAM_VALUE_MOST];
};

struct timetable_entry {
    nanos at;
    size_t state; /* to switch to, or NO_STATE */
    GArray *changes;
    const struct setting *written; /* while the scenario is being resolved */
};

struct state {
    const char *name;
    struct distribution stay; /* not set: for good */
    int64_t *next;            /* the probability of each state */
    GArray *changes;
    const struct setting *written;
};

struct schedule {
    struct timetable_entry *entries; /* in order of time */
    size_t entry_count;
    nanos repeat;         /* the timetable's period; PARAM_KEYWORD for none */
    struct state *states; /* the first is where a run starts */
    size_t state_count;
    GArray *live; /* changes made during the run, which lie on top of all; may be NULL */
};

struct stage_config;

/* The stage's own keys: repeat, and those of an entry and a state. For the reference page. */
extern const struct param schedule_params[], entry_params[], state_params[];

bool schedule_read(struct stage_config *stage, const struct setting *group,
                   const struct param_context *context, GError **error);
/* Appends what a group of a stage's keys changes. `other_keys` is as for a binding. */
bool schedule_read_changes(const struct stage_config *stage, const struct setting *group,
                           const char *const *other_keys, const struct param_context *context,
                           GArray *changes, GError **error);
/* Once the settings that it was read from are no longer needed. */
void schedule_forget_settings(struct schedule *schedule);
void schedule_write(const struct stage_config *stage, struct setting *group);
void schedule_describe(const struct stage_config *stage, GString *out);
void schedule_clear(struct schedule *schedule);

/* `changes` may be NULL. */
void changes_apply(const GArray *changes, void *const params[DIRECTIONS]);

/* One set of values that a stage may come to have. */
struct phase {
    const void *params[DIRECTIONS];
    const struct timetable_entry *entry; /* the last one applied, or NULL */
    const struct state *state;           /* or NULL */
};

/* Visits every phase until `visit` returns false, which this then does too. */
bool schedule_each_phase(const struct stage_config *stage,
                         bool (*visit)(const struct phase *phase, void *context), void *context);

#endif
