/* One of any number of independent lwIP hosts in this process, which must use them on one thread.
 */
#ifndef SQUALL_NODE_HOST_LWIP_STACK_H
#define SQUALL_NODE_HOST_LWIP_STACK_H

#include "node/host/host_clock.h"
#include "node/host/stack.h"
#include "node/host/tcp_samples.h"

/* What it points to must outlive the stack. */
struct lwip_setup {
    struct host_clock *clock;
    /*
     * By the direction in which they send. An end has one. A host that forwards has both, and the
     * uplink's is in the server's network: the same first 9 bits of IPv4, and 64 of IPv6.
     */
    struct {
        bool exists;
        struct host_address address;
    } interfaces[DIRECTIONS];
    struct host_address peer;
    uint16_t mtu;
    uint64_t chance; /* a random number, so that hosts' timers do not tick together */
    const struct tcp_samples *samples; /* may be NULL */
    /* Must not call the stack. */
    void (*send)(void *context, enum direction direction, const uint8_t *packet, size_t length);
    void *context;
};

/* Fails in a build without lwIP. */
struct stack *lwip_stack_create(const struct lwip_setup *setup, GError **error);

#endif
