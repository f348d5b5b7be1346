/* A worker of squall-node, on this machine or another, and the control connection to it. */
#ifndef SQUALL_CONTROL_NODE_CLIENT_H
#define SQUALL_CONTROL_NODE_CLIENT_H

#include "common/scenario/scenario.h"
#include "common/suspension.h"
#include "common/wire.h"
#include "control/remote/remote.h"

#define NODE_PROGRAM "squall-node"
#define MPI_PROGRAM "squall-mpi"

struct node_client {
    int fd;
    pid_t process;         /* 0 unless it is on this machine, and has not been waited for */
    struct remote *remote; /* else this, which stays the caller's */
    struct suspension suspension;
    bool was_revived; /* and nobody has been told yet */
    char *version;
    char *kernel;
    void (*on_note)(const char *text, void *context);
    void *context;
    struct wire_frame frame;
};

/*
 * The worker inherits the environment, the terminal and all open descriptors, for the command.
 * `folder` is the run's, and may be NULL.
 */
struct node_client *node_client_spawn(const char *program, const char *folder, GError **error);
struct node_client *node_client_claim(struct remote *remote, const struct remote_claim *claim,
                                      GError **error);
/* Has the worker see the end, and wind down. */
void node_client_hang_up(struct node_client *node);
/* Waits until a local worker has gone. */
void node_client_free(struct node_client *node);
typedef struct node_client NodeClient;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(NodeClient, node_client_free)

/* Does nothing unless the worker is a process of ours. */
void node_client_signal(const struct node_client *node, int number);

/* Continues a local worker that stays suspended. Call it once in each SUSPENSION_INTERVAL. */
void node_client_watch(struct node_client *node);

/* Takes `fields`, which may be NULL. */
bool node_client_request(struct node_client *node, const char *job, const struct scenario *scenario,
                         json_t *fields, GError **error);

/* Reads one message into the frame, and passes on a note. Fails if the worker has. */
bool node_client_receive(struct node_client *node, GError **error);
/* Reads up to a message of this type, which stays the node's. */
json_t *node_client_await(struct node_client *node, const char *type, GError **error);

/* Has a new node do a job that needs no folder. Takes `fields`; the caller owns the result. */
json_t *node_client_ask(const char *job, const struct scenario *scenario, json_t *fields,
                        void (*on_note)(const char *text, void *context), GError **error);

#endif
