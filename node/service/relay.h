/*
 * Ties a part to real time: takes packets from ends and hops, writes each to an end when its model
 * time comes, and sends each over a hop as soon as that time is certain.
 *
 * A packet's model time starts at the kernel's stamp of when it was sent, and the model is never
 * advanced past input that has not been read. So however late the node runs, fates and model times
 * are right, and the whole error shows as lateness at the exit. Input from a hop is awaited for as
 * long as the part's pace allows.
 */
#ifndef SQUALL_NODE_SERVICE_RELAY_H
#define SQUALL_NODE_SERVICE_RELAY_H

#include "node/dispatch/dispatcher.h"
#include "node/dispatch/timeline.h"
#include "node/port/port.h"
#include "node/service/hop_receiver.h"
#include "node/service/hop_sender.h"

struct relay;

/* Called at most once, when the run cannot go on. */
struct relay_alarm {
    void (*abort)(void *context, const char *cause);
    void *context;
};

/* A direction that the part serves has one of each pair. */
struct relay_way {
    struct port *source;
    struct hop_receiver *receiver;
    struct port *sink;
    struct hop_sender *sender;
};

/* All that these point to must outlive the relay. */
struct relay_setup {
    struct engine *engine;
    struct dispatcher *dispatcher;
    const struct timeline *timeline;
    struct relay_way ways[DIRECTIONS];
    struct relay_alarm alarm;
};

struct relay *relay_create(const struct relay_setup *setup);

/* Brings the model up to the present, and plans anew: around any change from outside. */
void relay_refresh(struct relay *relay);

/* The dispatcher's time at which a packet last moved; NEVER while one is in flight. */
nanos relay_quiet_since(const struct relay *relay);

/* Accounts for what still waits in the ports, and frees. Returns the model time of the end. */
nanos relay_finish(struct relay *relay);

#endif
