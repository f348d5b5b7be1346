/*
 * One rank's hosts and links, in simulated time.
 *
 * Each host and each link is an actor with a fixed number. Actors take turns by time, then by that
 * number, so that nothing depends on how they are divided among ranks.
 */
#ifndef SQUALL_NODE_SIM_WORLD_H
#define SQUALL_NODE_SIM_WORLD_H

#include "common/scenario/topology.h"
#include "node/dispatch/event_heap.h"
#include "node/host/lwip_stack.h"
#include "node/host/workload/task.h"
#include "node/model/tournament.h"
#include "node/port/framing.h"
#include "node/service/recorder.h"

/* A host is followed by the links that it sends into, by direction. */
#define ACTORS_PER_HOST (1 + DIRECTIONS)

/* A copy of the pipeline, or one direction of it. */
struct sim_link {
    struct pipeline *pipeline;
    uint32_t actor;
    uint32_t client_side; /* in pairs and chains, the host there */
    bool serves[DIRECTIONS];
};

struct sim_host {
    struct host_clock clock;
    struct world *world;
    struct stack *stack;
    nanos now;
    nanos due;
    struct packet_list inboxes[DIRECTIONS];
    struct event_heap timers;
    uint64_t timers_set;
    struct sim_link *links[DIRECTIONS];
    struct task_host task_host;
    struct task **tasks; /* NULL unless it is an end that runs workloads on lwIP */
    bool forwards;
};

/* Where simulated time follows a real clock: how late a packet due then is, in real time. */
struct lateness_gauge {
    nanos (*measure)(void *context, nanos due);
    void *context;
};

/* While it is set, a guest whose output is not read waits through this; see guest_hooks. */
struct output_watch {
    bool (*await_room)(void *context, int fd);
    void *context;
};

struct world {
    const struct host_plan *plan;
    struct topology topology;
    uint32_t first_host;
    uint32_t host_count;
    struct sim_host *hosts;
    struct sim_link **links; /* by actor; NULL where there is none */
    struct pool *pool;
    struct recorder *recorder;
    bool logs_turns;
    struct tournament turns;
    nanos now;
    struct lateness_gauge lateness;
    struct output_watch output;

    struct score *scores[SIDES]; /* for each workload, over all hosts */
    struct tcp_samples samples[SIDES];
    uint64_t unfinished; /* of the clients' tasks */
    nanos finished_at;   /* of the last that has */
    uint64_t busy_hosts; /* with a timer or a packet to wait for */
    bool is_closing;
    nanos until;       /* of the world_run that is going on */
    char *failure;     /* why it cannot go on, or NULL */
    int client_status; /* a guest's, as from wait */

    struct packet *forwarded;                /* while a host has it */
    struct packet_list outbound[DIRECTIONS]; /* for the next rank, and the one before */
    nanos lookahead;                         /* of the links to those; NEVER if none */
    uint64_t inversions;
    nanos inversion_most;
};

/* Takes neither the plan nor the recorder. Call world_close afterwards, also on failure. */
bool world_open(struct world *world, const struct host_plan *plan, struct recorder *recorder,
                uint32_t rank, uint32_t ranks, GError **error);
void world_close(struct world *world);

static inline nanos world_next(const struct world *world)
{
    return tournament_time(&world->turns);
}

/*
 * Takes the turns that are due by `until`, but none after the instant at which its last client
 * finishes. It stops early when the machine's clock passes `deadline`.
 */
void world_run(struct world *world, nanos until, nanos deadline);

/* A packet has left a link, here or on another rank. One that is overdue counts as an inversion. */
void world_take_packet(struct world *world, uint32_t number, struct packet *packet);
/* The host that a packet is bound for, which has left a link after this one. */
uint32_t world_next_host(const struct world *world, uint32_t sender, const struct packet *packet);
/* The scenario's stage has had the run's so-manyth live change. */
void world_take_change(struct world *world, uint32_t stage, uint64_t number);
/* Counted where they are. */
uint64_t world_in_flight(const struct world *world, enum direction direction);

/* For a guest, which runs ahead within its turn. */

/* Nothing else happens before this. */
nanos sim_host_horizon(struct sim_host *host);
/* To no later than that. */
void sim_host_advance(struct sim_host *host, nanos time);
void sim_host_send_offloaded(const struct sim_host *host, enum direction direction,
                             struct iovec bytes, const struct virtio_net_hdr *offload);
/* One of the clients' tasks has finished. */
void world_finish_task(void *context);
/* Those of the first pair. */
struct end_addresses world_addresses(const struct world *world, enum side side);

/* For world_open. */

struct host_clock sim_host_clock(void);
void sim_host_send(void *context, enum direction direction, const uint8_t *bytes, size_t length);
void sim_link_review(struct world *world, const struct sim_link *link);
void world_review_lookahead(struct world *world);

/* In a topology, a client's or a server's address ends in its pair's number, from 1. */
#define PAIR_BITS 0x3fffff

#endif
