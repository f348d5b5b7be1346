/* Carries out one run or replay: a folder, the nodes, and the outcome. No printing. */
#ifndef SQUALL_CONTROL_LAUNCH_H
#define SQUALL_CONTROL_LAUNCH_H

#include "common/proxy_request.h"
#include "control/analysis/outcome.h"
#include "control/conduct/conduct.h"

struct launch {
    struct scenario *scenario; /* takes live changes */
    const char *key;           /* the lab key's file; NULL for the usual one */
    const char *out;           /* NULL for a new folder in the usual place */
    const char *label;         /* for that folder's name */
    void (*on_note)(const char *text);

    /* For a run. */
    char **command;     /* NULL for the scenario's workloads; with none, until the run is stopped */
    const char *server; /* a shell command; NULL for the machine's own network */
    int signals;        /* a signalfd whose signals go to the command; -1 for none */

    struct proxy_request proxy; /* in place of commands and workloads */

    uint32_t ranks; /* among which a simulation is divided; 0 or 1 for this process alone */

    /* For a replay. */
    struct arrivals *arrivals;
};

struct launch_result {
    char *folder;
    struct outcome outcome;
    bool failed; /* Squall did, as the outcome's reasons say */
    struct command_end end;
    json_t *workloads; /* their results */
};

/* Fails if the run never started or its arrivals prove bad, and then leaves no folder. */
struct launch_result *launch_run(const struct launch *launch, GError **error);
void launch_result_free(struct launch_result *result);
typedef struct launch_result LaunchResult;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(LaunchResult, launch_result_free)

#endif
