/* Configures devices, addresses and routes. Each call returns false with errno set. */
#ifndef SQUALL_NODE_PORT_RTNETLINK_H
#define SQUALL_NODE_PORT_RTNETLINK_H

#include <stdbool.h>
#include <stdint.h>

/* The socket acts on the namespace it was opened in, whoever holds it. -1 on failure. */
int rtnetlink_open(void);

/* A device, and a socket in its namespace. */
struct device {
    int netlink;
    unsigned index;
};

bool device_set_sizes(struct device device, uint32_t mtu, uint32_t queue_length);
/* So that the kernel adds no queue of its own to the path. */
bool device_remove_qdisc(struct device device);
bool device_set_up(struct device device);
/* `address` is IPv4 or IPv6 text. A deprecated one works, but lookups prefer others. */
bool device_add_address(struct device device, const char *address, bool deprecated);

struct route {
    const char *destination; /* one host; NULL for the default route */
    const char *source;
    const char *congestion_control; /* may be NULL */
    bool among_others; /* in a network that is not ours: it replaces no route, and keeps `source` */
    uint32_t initial_window; /* in segments; 0 for the kernel's own */
};
bool device_add_route(struct device device, const struct route *route);

struct device_state {
    bool up;
    bool ethernet;
    uint32_t mtu;
    uint64_t dropped_outgoing;
    uint64_t missed_incoming; /* for want of room in the card */
};
/* A failure leaves `state` as it was. */
bool device_query(struct device device, struct device_state *state);

#endif
