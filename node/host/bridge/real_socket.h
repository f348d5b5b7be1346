/* The machine's own sockets, as the bridge and its doors use them. None blocks. */
#ifndef SQUALL_NODE_HOST_BRIDGE_REAL_SOCKET_H
#define SQUALL_NODE_HOST_BRIDGE_REAL_SOCKET_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define DATAGRAM_BATCH 64

/* Holds little, so that a program soon feels a slow path. -1 leaves errno set. */
int real_socket_open(int family, int type);
/* Does that for a TCP socket that listens, and so for those that it accepts. */
void real_socket_tune(int fd);
/* Closes it with a reset, unless it is negative, and sets it to -1. */
void real_socket_abort(int *fd);
/* Takes the pending error, or 0. */
int real_socket_failure(int fd);
bool real_socket_set(int fd, int level, int name, int value);

/* Tells the node of the datagrams that the socket has had no room for since `*known`. */
void real_socket_report_drops(int fd, uint32_t *known, int link);

#endif
