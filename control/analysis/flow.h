/* One flow's figures. A flow is one direction of a connection. */
#ifndef SQUALL_CONTROL_ANALYSIS_FLOW_H
#define SQUALL_CONTROL_ANALYSIS_FLOW_H

#include "control/analysis/delays.h"
#include "control/analysis/progress.h"
#include "control/analysis/tcp_stream.h"

#include <glib.h>

struct flow {
    struct flow_key key;
    enum direction direction;
    uint64_t number; /* in order of first packet */
    uint64_t packets;
    uint64_t fates[FATE_COUNT];
    uint64_t payload_packets; /* these two were sent, with retransmissions and without duplicates */
    uint64_t payload_bytes;
    uint64_t delivered_ip_bytes;
    uint64_t bytes; /* of payload delivered; for TCP, each byte once */
    nanos first_in;
    nanos first_payload_in;
    nanos last_payload_in;
    nanos last_delivery;
    nanos last_out; /* of the last packet that added to `bytes` */
    struct delays delays;
    struct sketch round_trips;
    struct progress progress;
    struct tcp_stream tcp;
    double fair_share; /* what it got, over an equal share; NAN unless it competed */

    /* The table's. */
    struct flow *reverse;
    bool has_ended; /* with FIN or RST */
    bool is_ranked;
    uint32_t holds;
    GQueue *idle_in;
    GList link;
};

/* What the flows of a run share. */
struct flow_allowances {
    struct tcp_allowances tcp;
    struct allowance percentiles;
    struct allowance progress;
};

void flow_free(struct flow *flow, struct flow_allowances *allowances);

/* For sorting: by bytes delivered, then by bytes sent, then the earlier. */
gint flow_larger_first(gconstpointer one, gconstpointer other);
/* The same, for arrays of pointers. */
gint flow_pointers_larger_first(gconstpointer one, gconstpointer other);

bool flow_is_tcp(const struct flow *flow);
double flow_duration_seconds(const struct flow *flow);
double flow_goodput(const struct flow *flow);
double flow_throughput(const struct flow *flow);

/* The caller frees these two. */
char *flow_protocol_name(const struct flow_key *key);
char *flow_endpoint(const struct flow_key *key, bool source);

#endif
