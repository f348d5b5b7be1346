/* TCP endpoints, written as 192.0.2.1:7400, [2001:db8::1]:7400 or name:7400. */
#ifndef SQUALL_COMMON_REMOTE_ENDPOINT_H
#define SQUALL_COMMON_REMOTE_ENDPOINT_H

#include "common/error.h"
#include "common/nanos.h"

#include <netdb.h>

/* The caller frees *host. */
bool endpoint_parse(const char *text, char **host, uint16_t *port, GError **error);

/* Its addresses, for freeaddrinfo. */
struct addrinfo *endpoint_resolve(const char *text, GError **error);

/* Both return a non-blocking socket, or -1. The patience covers looking up the name too. */
int endpoint_connect(const char *text, nanos patience, GError **error);
int endpoint_listen(const char *text, GError **error);

struct endpoint {
    char host[INET6_ADDRSTRLEN + 20]; /* numeric, with any scope; IPv4 is never mapped into IPv6 */
    uint16_t port;
};

struct endpoint endpoint_local(int socket);
struct endpoint endpoint_peer(int socket);
/* The caller frees it. */
char *endpoint_format(const struct endpoint *endpoint);

#endif
