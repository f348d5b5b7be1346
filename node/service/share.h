/* A node's share of a run: its parts, and its sides of the hops, from preparation to the report. */
#ifndef SQUALL_NODE_SERVICE_SHARE_H
#define SQUALL_NODE_SERVICE_SHARE_H

#include "node/dispatch/timeline.h"
#include "node/port/hop/meeting.h"
#include "node/service/hop_receiver.h"
#include "node/service/hop_sender.h"
#include "node/service/jobs.h"

#define SHARE_TENDING_INTERVAL (250 * MILLISECOND)

/* What this node has of a hop. */
struct hop_sides {
    struct meeting meetings[2]; /* the sender's, then the receiver's; with no socket if elsewhere */
    struct hop_sender *sender;
    struct hop_receiver *receiver;
};

struct share {
    const struct job *job;
    bool real_time;
    size_t node;
    struct placement *placement;
    struct engine *engines; /* those of this node's parts */
    size_t engine_count;
    struct hop_sides *hops; /* for every hop of the run */
    nanos *transits;
    nanos *least_delays;
    struct timeline timeline;
    struct wire_frame frame; /* the controller's last */
};

/* Takes the placement, and opens nothing yet. Fails if the request does not fit it. */
struct share *share_create(const struct job *job, struct placement *placement, bool real_time,
                           GError **error);
/* The logs of a run that never started are removed. */
void share_free(struct share *share);
typedef struct share Share;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Share, share_free)

/* Starts the logs' threads. */
bool share_open_logs(struct share *share, GError **error);
/* Meets the other nodes, and returns once the controller has given the instant of the start. */
bool share_meet(struct share *share, GError **error);
/* The same; then starts the parts, and returns at that instant. */
bool share_start(struct share *share, GError **error);

/* After a stage's parameters have changed. */
void share_review_pace(struct share *share);

/*
 * Gives each hop a sign of life. Returns why the run cannot go on, if one has been silent for
 * `patience`; else NULL. The caller frees it.
 */
char *share_tend(struct share *share, nanos patience);

/* On another PC: for `squall collect`, should the controller be gone. */
void share_leave_report(const struct share *share, const json_t *report);

/*
 * Once packets have stopped: tells the controller, awaits those still in a hop, closes the logs,
 * and returns the job's result. `cause` is NULL for an ordinary end.
 */
json_t *share_finish(struct share *share, nanos end_time, const char *cause,
                     uint64_t load_overflowed);

#endif
