/* What the two ends of a run are to be. */
#ifndef SQUALL_NODE_HOST_PLAN_H
#define SQUALL_NODE_HOST_PLAN_H

#include "common/proxy_request.h"
#include "common/scenario/scenario.h"

#include <netinet/in.h>

#define END_DEVICE_NAME "squall0"

struct end_addresses {
    char ipv4[INET_ADDRSTRLEN];  /* empty for a device with none */
    char ipv6[INET6_ADDRSTRLEN]; /* likewise, and without IPv6 */
};

struct host_address {
    struct in_addr ipv4;
    struct in6_addr ipv6; /* all zero for none */
};

struct host_address host_address_parse(const struct end_addresses *addresses);

struct host_plan {
    const struct scenario *scenario;
    struct end_addresses addresses[SIDES];
    bool here[SIDES]; /* which ends this node builds */
    bool closed;      /* whether the far end is a host of the run's own, on whichever node */
    bool has_workloads;
    const char *folder; /* the run's */
    char **commands[SIDES];
    struct proxy_request proxy;
    int server_output;     /* a descriptor */
    GPtrArray *last_notes; /* takes what goes wrong as the ends close; may be NULL */
};

/* Fills in the addresses that the scenario leaves to Squall. */
void host_plan_choose_addresses(struct host_plan *plan);

/* The path of one of an end's files in the run's folder. The caller frees it. */
char *host_plan_file(const struct host_plan *plan, enum side side, const char *name);

/*
 * If a TCP window of 64 KiB cannot fill a path of this rate: a note that says so, after `owner`.
 * Else NULL. The caller frees it.
 */
char *host_plan_window_note(const struct host_plan *plan, const char *owner, int64_t rate);

/* Tells the commands, through the environment, where the ends are. */
void host_plan_export(const struct host_plan *plan);

static inline enum side side_opposite(enum side side)
{
    return side == SIDE_CLIENT ? SIDE_SERVER : SIDE_CLIENT;
}

static inline const struct end_params *host_plan_end(const struct host_plan *plan, enum side side)
{
    return &plan->scenario->general.ends[side];
}

static inline bool host_plan_is_lwip(const struct host_plan *plan, enum side side)
{
    return end_stack(&plan->scenario->general, side) == STACK_LWIP;
}

static inline bool host_plan_is_guest(const struct host_plan *plan, enum side side)
{
    return host_plan_end(plan, side)->stack == STACK_GUEST;
}

static inline bool host_plan_has_guest(const struct host_plan *plan)
{
    return host_plan_is_guest(plan, SIDE_CLIENT) || host_plan_is_guest(plan, SIDE_SERVER);
}

/* Whether the far end is its node's own network, through libslirp. */
static inline bool host_plan_has_gateway(const struct host_plan *plan)
{
    return !plan->closed && !end_is_device(host_plan_end(plan, SIDE_SERVER));
}

/* Whether there may be hosts at or beyond an end that have other addresses than its own. */
static inline bool host_plan_has_hosts_beyond(const struct host_plan *plan, enum side side)
{
    return end_is_device(host_plan_end(plan, side)) || (side == SIDE_SERVER && !plan->closed);
}

/* Super-packets for libslirp or lwIP would only have to be cut up again. */
static inline bool host_plan_wants_offloads(const struct host_plan *plan)
{
    return plan->scenario->general.offload && !host_plan_has_gateway(plan) &&
           !host_plan_is_lwip(plan, SIDE_CLIENT) && !host_plan_is_lwip(plan, SIDE_SERVER);
}

static inline bool host_plan_has_command(const struct host_plan *plan, enum side side)
{
    return plan->commands[side] && plan->commands[side][0];
}

#endif
