/*
 * What a controller can ask of a node. Each job takes the request and the control connection, and
 * returns the fields of its "finished" message, or NULL with an error.
 */
#ifndef SQUALL_NODE_SERVICE_JOBS_H
#define SQUALL_NODE_SERVICE_JOBS_H

#include "common/scenario/scenario.h"
#include "common/wire.h"

struct worker_options {
    int control;
    const char *folder;       /* where the run's files are, and go; may be NULL */
    const char *data_address; /* this machine's, as the controller reached it; may be NULL */
    bool no_commands;
    struct ranks *ranks; /* NULL unless mpirun started it */
};

struct job {
    int control;
    const json_t *request;
    struct scenario *scenario; /* takes live changes */
    const struct worker_options *options;
};

/* Real programs, in real time. */
json_t *job_run(const struct job *job, GError **error);
/* lwIP hosts and guests, in virtual or relativistic time. `error` must not be NULL. */
json_t *job_simulate(const struct job *job, GError **error);
/* Recorded arrivals, in virtual time. */
json_t *job_replay(const struct job *job, GError **error);
/* Tries what a run needs from this machine. */
json_t *job_probe(const struct job *job, GError **error);
/* Measures the scenario's timing method. */
json_t *job_sleep_trial(const struct job *job, GError **error);

/* Has the controller tell the user. */
void job_note(const struct job *job, const char *text);
/* Tells and removes each of `notes`. */
void job_notes(const struct job *job, GPtrArray *notes);
/* Tells the user unless the server was seen to listen. */
void job_note_server_wait(const struct job *job, bool is_listening);
/* Of the message "exited", for a status as from wait. */
json_t *job_exit_fields(enum side side, int status);
/* The path of one of the run's files. The caller frees it. */
char *job_path(const struct job *job, const char *name);

/* A job whose scenario is NULL has failed. Free that afterwards. */
struct job job_make(const struct worker_options *options, const json_t *request, GError **error);

typedef json_t *job_server(const struct worker_options *options, const char *type,
                           const json_t *request, GError **error);
/* Does any of the jobs above. */
job_server jobs_do;

/* Blocked, not ignored: commands then get back exactly what the user's shell gave us. */
void jobs_block_signals(void);
/* Serves one job on the connection. Returns the process's exit status. */
int jobs_serve(const struct worker_options *options, job_server *serve);

#endif
