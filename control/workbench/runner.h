/*
 * Runs a draft by starting `squall run`, and follows it without ever waiting. Experiments fork, so
 * they cannot run in a program with threads.
 */
#ifndef SQUALL_CONTROL_WORKBENCH_RUNNER_H
#define SQUALL_CONTROL_WORKBENCH_RUNNER_H

#include "control/analysis/outcome.h"
#include "control/workbench/draft.h"

#include <gio/gio.h>

struct runner;

struct runner_order {
    const struct draft *draft; /* with no workload and no command, it gets a download */
    const char *key;           /* these three may be NULL */
    const char *command;
    const char *server;
};

struct run_end {
    const char *folder; /* NULL if the run never started */
    enum verdict verdict;
    const char *reasons;
    int status; /* of `squall run` */
};

/* Each is called from the main loop, and all text is UTF-8. */
struct runner_listener {
    void (*output)(void *owner, const char *text);
    /* `is_first` of a run, of which an experiment has many. With NULL, that run has ended. */
    void (*status)(void *owner, json_t *status, bool is_first);
    void (*progress)(void *owner, double share, const char *text);
    /* A live change, with the reason if it was refused. */
    void (*changed)(void *owner, const char *assignment, const char *refusal);
    /* The runner is gone after this. */
    void (*ended)(void *owner, const struct run_end *end);
    void *owner;
};

struct runner *runner_start(const struct runner_order *order, struct runner_listener listener,
                            GError **error);
/* Changes reach the run in order. */
void runner_change(struct runner *runner, const char *assignment);
void runner_stop(struct runner *runner);

/* Starts `squall` with these arguments, which end with NULL. */
GSubprocess *squall_spawn(GSubprocessLauncher *launcher, const char *const *arguments,
                          GError **error);

#endif
