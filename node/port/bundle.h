/* Several IP packets in one datagram of a local socket, each after its length, to save calls. */
#ifndef SQUALL_NODE_PORT_BUNDLE_H
#define SQUALL_NODE_PORT_BUNDLE_H

#include "common/headers.h"

#include <stdbool.h>
#include <sys/socket.h>

/* A third of lwIP's window, so that the processes along the path work side by side. */
#define BUNDLE_PACKETS_MOST 16

struct bundle {
    size_t count;
    size_t length;
    size_t read_up_to;
    uint8_t bytes[sizeof(uint16_t) + IP_PACKET_MOST];
};

/* Room for a packet, to be filled in; NULL if the bundle is to be sent first. */
uint8_t *bundle_extend(struct bundle *bundle, size_t length);
/* Empties it, whatever comes of that. False leaves errno set. */
bool bundle_send(struct bundle *bundle, int fd, int flags);
/* For a sender that may block. It sends the last of them by bundle_send. */
void bundle_post(struct bundle *bundle, int fd, const uint8_t *packet, size_t length);

/* Does not block. Returns as recv does. */
ssize_t bundle_receive(struct bundle *bundle, int fd, struct msghdr *message);
bool bundle_next(struct bundle *bundle, struct iovec *packet);

#endif
