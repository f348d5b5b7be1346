/* Between the addresses that a program uses and those that its sockets have. */
#ifndef SQUALL_PRELOAD_TRANSLATE_H
#define SQUALL_PRELOAD_TRANSLATE_H

#include "preload/library.h"

struct socket_facts {
    int fd;
    int family;
    bool is_bound;
    struct near_port port; /* only its carrier, until it is bound */
};

/* False for a descriptor that is to be left alone. Keeps errno. */
bool socket_examine(int fd, struct socket_facts *socket);

/* These return 0 or an errno. */

int socket_bind(struct socket_facts *socket, const struct place *place);
int socket_bind_anywhere(struct socket_facts *socket);
/* Where to send, so as to reach `wanted`. Binds the socket if need be. */
int socket_route(struct socket_facts *socket, const struct place *wanted, struct place *real);

/* What came from beyond the link for this socket to report, once; or 0. */
int socket_take_failure(int fd);

/* The socket's own address, as the program is to see it. */
struct place socket_own_place(const struct socket_facts *socket);

/* Gives the program an address as the kernel would: cut to its room, with the whole length. */
void address_give(const void *address, socklen_t length, struct sockaddr *out, socklen_t *room);
/* The same for that of a socket's peer, which it translates if it is one of the map's. */
void address_give_peer(int fd, const struct sockaddr_storage *real, socklen_t length,
                       struct sockaddr *out, socklen_t *room);

struct in6_addr address_of_loopback(bool is_ipv6);

#endif
