/* The two kinds of door. Each is opened in an end's keeper. */
#ifndef SQUALL_NODE_HOST_BRIDGE_DOORS_H
#define SQUALL_NODE_HOST_BRIDGE_DOORS_H

#include "node/host/bridge/bridge.h"

struct door_setup {
    const struct host_plan *plan;
    enum side side;
    struct dispatcher *dispatcher;
    int link;
    struct bridge *const *bridge; /* set by the time that the dispatcher runs */
};

/* Puts the preload library into the environment, for every program that the keeper starts. */
struct door *preload_door_open(const struct door_setup *setup, GError **error);
/* At the client, takes connections and datagrams at the proxy's address. */
struct door *proxy_entry_open(const struct door_setup *setup, GError **error);
/* At the server, passes them on to its target. */
struct door *proxy_exit_open(const struct door_setup *setup, GError **error);

#endif
