/* A scenario's `experiment`: how often it is run, and with which values. */
#ifndef SQUALL_COMMON_SCENARIO_EXPERIMENT_H
#define SQUALL_COMMON_SCENARIO_EXPERIMENT_H

#include "common/param/param.h"
#include "common/scenario/setting.h"

#define EXPERIMENT_RUNS_MOST 100000
#define SWEEPS_MOST 8
#define RETRIES_MOST 100

struct sweep {
    const char *name;
    GStrv keys; /* paths as for --set, which all take each value */
    GStrv values;
    GStrv labels; /* what tables and plots call them */
    const char *origin;
    const char *folder; /* that files among the values are relative to; may be NULL */
};

struct experiment {
    bool is_set;
    int64_t repetitions;
    int64_t retries;
    int64_t parallel;
    struct sweep *sweeps;
    size_t sweep_count;
};

extern const struct param experiment_params[];

bool experiment_resolve(struct experiment *experiment, const struct setting *root,
                        const struct param_context *context, GError **error);
void experiment_write(const struct experiment *experiment, struct setting *root);
void experiment_clear(struct experiment *experiment);

/* At commas, but not at those of a distribution's arguments. */
GStrv experiment_split_values(const char *text);
/* Adds "PATH=VALUE,VALUE...", in place of any sweep of that path. */
bool experiment_add_sweep(struct setting *root, const char *assignment, const char *origin,
                          GError **error);

/* A point is one combination of values. The last sweep changes fastest. */
size_t experiment_point_count(const struct experiment *experiment);
/* The settings that `experiment` was resolved from, with that point's values and no experiment. */
struct setting *experiment_point(const struct experiment *experiment, const struct setting *root,
                                 size_t point, GError **error);
/* The same for each point, so that points differ by their values and not by chance. */
int64_t experiment_seed(int64_t seed, int64_t repetition);

#endif
