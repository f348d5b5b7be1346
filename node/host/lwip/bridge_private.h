/* Shared by the bridge's two halves: what it makes of packets, and its connections. */
#ifndef SQUALL_NODE_HOST_LWIP_BRIDGE_PRIVATE_H
#define SQUALL_NODE_HOST_LWIP_BRIDGE_PRIVATE_H

#include "node/host/bridge/bridge.h"

#include "node/host/lwip/private.h"

struct bridge {
    struct bridge_setup setup;
    struct lwip_stack *stack;
    GHashTable *splices;   /* by flow */
    GQueue stirred;        /* splices that may have something to move */
    GHashTable *listeners; /* lwIP's, by port */
    int epoll;
    struct event on_sockets;
    nanos window_quiet_until;
    struct reassembly *reassembly;
    struct udp_pcb *udp;
};

ip_addr_t bridge_address(const struct flow_key *flow, const uint8_t bytes[16]);
/* Hands a packet to lwIP itself. */
void bridge_pass(struct bridge *bridge, const uint8_t *packet, size_t length);

void splices_open(struct bridge *bridge);
void splices_close(struct bridge *bridge);
/* Keeps a peer's SYN from lwIP until it is known whether anyone takes the call. */
void splices_take_call(struct bridge *bridge, const struct flow_key *flow, const uint8_t *syn,
                       size_t length);
/* The network says that the flow cannot be reached. Only a dial heeds that. */
void splices_fail_dial(struct bridge *bridge, const struct flow_key *flow, int failure);

#endif
