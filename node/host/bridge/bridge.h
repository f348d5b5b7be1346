/*
 * Joins the machine's real sockets to an lwIP host, so that their bytes cross the path as packets.
 * A door says which real socket goes with which connection or datagram.
 *
 * In every flow here, the source is this host.
 */
#ifndef SQUALL_NODE_HOST_BRIDGE_BRIDGE_H
#define SQUALL_NODE_HOST_BRIDGE_BRIDGE_H

#include "common/headers.h"
#include "node/host/lwip_stack.h"

#include <sys/uio.h>

struct bridge;

/* A proxy's doors leave NULL what they have no use for. */
struct door {
    /* A peer calls. Returns a socket that is connecting, or -1 if there is no more to try. */
    int (*call)(struct door *door, const struct flow_key *flow, unsigned attempt);
    /* A dial that had no socket has got through: returns one that is connecting, or -1. */
    int (*pick_up)(struct door *door, const struct flow_key *flow);
    /* Or it has failed, with this errno; or a datagram has been refused. */
    void (*turn_down)(struct door *door, const struct flow_key *flow, int failure);
    /* A datagram has come. Returns false if it is refused. */
    bool (*deliver)(struct door *door, const struct flow_key *flow, struct iovec payload);
    /* Whether a client could be served now. */
    bool (*is_listening)(const struct door *door);
    void (*destroy)(struct door *door);
    /* The run has started. */
    void (*begin)(struct door *door);
};

struct bridge_setup {
    struct stack *stack; /* of lwIP */
    struct dispatcher *dispatcher;
    struct door *door;
    int link; /* the keeper's, for what the node should know */
};

struct bridge *bridge_create(const struct bridge_setup *setup);
/* Resets the connections that are still open. */
void bridge_destroy(struct bridge *bridge);

/* In place of the stack's take_packet. Call bridge_settle after a batch of them. */
void bridge_take_packet(struct bridge *bridge, const uint8_t *packet, size_t length);
void bridge_settle(struct bridge *bridge);

/* Opens a connection for the socket, which it takes; with -1, for one that the door picks up. */
void bridge_dial(struct bridge *bridge, const struct flow_key *flow, int socket);
bool bridge_has_connection(const struct bridge *bridge, const struct flow_key *flow);
void bridge_post(struct bridge *bridge, const struct flow_key *flow, struct iovec payload);

#endif
