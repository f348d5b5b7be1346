/* An end's table of its TCP connections' state over time. */
#ifndef SQUALL_NODE_HOST_TCP_SAMPLES_H
#define SQUALL_NODE_HOST_TCP_SAMPLES_H

#include "node/host/plan.h"

#include <stdio.h>

/* A figure that the stack does not keep is negative. */
struct tcp_sample {
    uint16_t local_port;
    uint16_t peer_port;
    int64_t window; /* in bytes */
    int64_t threshold;
    nanos round_trip;
    nanos deviation;
    int64_t retransmissions;
};

struct tcp_samples {
    FILE *out; /* NULL where the scenario wants none */
    nanos interval;
    const struct host_plan *plan;
    enum side side;
};

bool tcp_samples_open(struct tcp_samples *samples, const struct host_plan *plan, enum side side,
                      GError **error);
/* Adds to the plan's last notes if rows were lost. */
void tcp_samples_close(struct tcp_samples *samples);

/* A row without its time. The caller frees it. */
char *tcp_sample_format(const struct tcp_sample *sample);
void tcp_samples_write(const struct tcp_samples *samples, nanos time, const char *row);

#endif
