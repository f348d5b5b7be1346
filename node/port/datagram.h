/*
 * A port on a Unix socket that carries bundles of finished IP packets. Super-packets leave
 * it as separate segments, each with its checksum.
 */
#ifndef SQUALL_NODE_PORT_DATAGRAM_H
#define SQUALL_NODE_PORT_DATAGRAM_H

#include "node/port/bundle.h"
#include "node/port/port.h"

/* A connected pair: [0] for datagram_port_create, [1] for the peer. False leaves errno set. */
bool datagram_socket_pair(int fds[2]);

/* Takes the socket. */
struct port *datagram_port_create(int fd);

/* The peer itself has lost so many, which it could not read in time. */
void datagram_port_add_overflow(struct port *port, uint64_t count);

#endif
