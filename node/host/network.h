/* Builds an end's private network: namespaces, names, a TUN device, addresses and routes. */
#ifndef SQUALL_NODE_HOST_NETWORK_H
#define SQUALL_NODE_HOST_NETWORK_H

#include "node/host/plan.h"
#include "node/port/tun.h"

/* The calling process moves in. What works less than fully is added to `notes`. */
bool network_build(const struct host_plan *plan, enum side side, struct tun_handles *handles,
                   GPtrArray *notes, GError **error);

/* For a new device, so that the only packets on the link are the commands' own. */
void network_silence_ipv6(const char *device);

/* Fills in `handles->stamps`, or says in `notes` why not. */
void network_open_stamps(enum side side, struct tun_handles *handles, GPtrArray *notes);

/* The same in a guest, whose network is all its own, and whose device is there. */
bool network_build_in_guest(const struct host_plan *plan, enum side side, GPtrArray *notes,
                            GError **error);

#endif
