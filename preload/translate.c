#include "preload/translate.h"

#include <string.h>

/* Linux's own range. */
#define EPHEMERAL_FIRST 32768
#define EPHEMERAL_COUNT 28232

static int option_of(int fd, int level, int name)
{
    int value = -1;
    REAL(getsockopt)(fd, level, name, &value, &(socklen_t){sizeof value});
    return value;
}

static bool examine(int fd, struct socket_facts *socket)
{
    union socket_address name;
    socklen_t length = sizeof name;
    struct place place;
    if (REAL(getsockname)(fd, &name.any, &length) < 0 ||
        !place_from_socket(&name.any, length, &place))
        return false;
    *socket = (struct socket_facts){fd, name.any.sa_family, place.port != 0};
    if (socket->is_bound)
        return address_map_read_near(library_map(), &place, &socket->port);
    const int protocol = option_of(fd, SOL_SOCKET, SO_PROTOCOL);
    socket->port.carrier = protocol == IPPROTO_TCP ? CARRIER_TCP : CARRIER_UDP;
    return protocol == IPPROTO_TCP || protocol == IPPROTO_UDP;
}

bool socket_examine(int fd, struct socket_facts *socket)
{
    const int saved = errno;
    const bool is_ours = examine(fd, socket);
    errno = saved;
    return is_ours;
}

struct in6_addr address_of_loopback(bool is_ipv6)
{
    return is_ipv6 ? in6addr_loopback : place_of_ipv4(INADDR_LOOPBACK, 0).address;
}

/* Which of the end's own addresses it is, as an enum binding; 0 for none. */
static unsigned scope_of(const struct place *place)
{
    const bool is_ipv6 = place_is_ipv6(place);
    const struct in6_addr *address = &place->address;
    if (is_ipv6 ? IN6_IS_ADDR_UNSPECIFIED(address) : address->s6_addr32[3] == 0)
        return BOUND_TO_ANY;
    if (is_ipv6 ? IN6_IS_ADDR_LOOPBACK(address) : address->s6_addr[12] == IN_LOOPBACKNET)
        return BOUND_TO_LOOPBACK;
    return IN6_ARE_ADDR_EQUAL(address, &library_map()->own.addresses[is_ipv6]) ? BOUND_TO_OWN : 0;
}

static void set_v6only(int fd, int value)
{
    setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &value, sizeof value);
}

static int bind_to_port(struct socket_facts *socket, struct near_port port, unsigned binding)
{
    struct address_map *map = library_map();
    const struct place place = address_map_near(map, port);
    union socket_address real;
    if (REAL(bind)(socket->fd, &real.any, place_to_socket(&place, socket->family, &real)) < 0)
        return errno;
    socket->is_bound = true;
    socket->port = port;
    struct port_state *state = address_map_state(map, port);
    state->binding = (uint8_t)binding;
    state->failure = 0;
    state->partner = 0;
    port.is_ipv6 = true;
    if (binding & BOUND_FOR_BOTH)
        address_map_state(map, port)->binding = 0;
    return 0;
}

/* With the number 0, to any that is free. */
static int bind_as(struct socket_facts *socket, struct near_port port, unsigned binding)
{
    /* The real address is one of IPv4. */
    if (binding & BOUND_WITH_V6ONLY)
        set_v6only(socket->fd, 0);
    int failure = port.number ? bind_to_port(socket, port, binding) : EADDRINUSE;
    for (int i = 0; port.number == 0 && failure == EADDRINUSE && i < EPHEMERAL_COUNT; i++) {
        const uint16_t number =
            (uint16_t)(EPHEMERAL_FIRST + library_map()->ports_given++ % EPHEMERAL_COUNT);
        failure =
            bind_to_port(socket, (struct near_port){port.carrier, port.is_ipv6, number}, binding);
    }
    if (failure && binding & BOUND_WITH_V6ONLY)
        set_v6only(socket->fd, 1);
    return failure;
}

static unsigned v6only_of(const struct socket_facts *socket)
{
    if (socket->is_bound)
        return address_map_state(library_map(), socket->port)->binding & BOUND_WITH_V6ONLY;
    return socket->family == AF_INET6 && option_of(socket->fd, IPPROTO_IPV6, IPV6_V6ONLY) > 0
               ? BOUND_WITH_V6ONLY
               : 0;
}

int socket_bind(struct socket_facts *socket, const struct place *place)
{
    const unsigned scope = scope_of(place);
    const unsigned v6only = v6only_of(socket);
    if (socket->is_bound || (v6only && !place_is_ipv6(place)))
        return EINVAL;
    if (scope == 0)
        return EADDRNOTAVAIL;
    const bool is_for_both = place_is_ipv6(place) && scope == BOUND_TO_ANY && !v6only;
    return bind_as(
        socket,
        (struct near_port){socket->port.carrier, place_is_ipv6(place) && !is_for_both, place->port},
        scope | v6only | (is_for_both ? BOUND_FOR_BOTH : 0));
}

int socket_bind_anywhere(struct socket_facts *socket)
{
    const struct place any = socket->family == AF_INET ? place_of_ipv4(0, 0) : (struct place){0};
    return socket->is_bound ? 0 : socket_bind(socket, &any);
}

static bool has_route(const struct address_map *map, const struct place *place)
{
    const bool is_ipv6 = place_is_ipv6(place);
    const struct in6_addr *address = &place->address;
    if (IN6_IS_ADDR_UNSPECIFIED(&map->own.addresses[is_ipv6]))
        return false;
    if (map->is_closed)
        return IN6_ARE_ADDR_EQUAL(address, &map->other.addresses[is_ipv6]);
    return is_ipv6 ? !IN6_IS_ADDR_MULTICAST(address) && !IN6_IS_ADDR_LINKLOCAL(address)
                   : !IN_EXPERIMENTAL(ntohl(address->s6_addr32[3]));
}

int socket_route(struct socket_facts *socket, const struct place *wanted, struct place *real)
{
    struct address_map *map = library_map();
    const bool is_ipv6 = place_is_ipv6(wanted);
    const bool is_local = scope_of(wanted) != 0;
    const enum carrier carrier = socket->port.carrier;
    if (is_ipv6 && socket->family == AF_INET)
        return EAFNOSUPPORT;
    if ((!is_local && !has_route(map, wanted)) || (!is_ipv6 && v6only_of(socket)))
        return ENETUNREACH;
    /* Between two local sockets, only their real addresses can tell the version of IP. */
    const int failure =
        !socket->is_bound && is_ipv6 && carrier == CARRIER_TCP
            ? bind_as(socket, (struct near_port){carrier, true}, BOUND_TO_ANY | v6only_of(socket))
            : socket_bind_anywhere(socket);
    if (failure)
        return failure;
    if (is_local) {
        *real = address_map_near(
            map, address_map_receiver(map, (struct near_port){carrier, is_ipv6, wanted->port}));
        return 0;
    }
    if (!(address_map_state(map, socket->port)->binding & BOUND_TO_OWN))
        return EINVAL;
    return address_map_far(map, carrier, wanted, real) ? 0 : ENOBUFS;
}

int socket_take_failure(int fd)
{
    struct socket_facts socket;
    return socket_examine(fd, &socket) && socket.is_bound
               ? atomic_exchange(&address_map_state(library_map(), socket.port)->failure, 0)
               : 0;
}

static struct place local_place(struct near_port port, bool is_ipv6)
{
    struct address_map *map = library_map();
    const bool is_loopback = address_map_state(map, port)->binding & BOUND_TO_LOOPBACK;
    return (struct place){is_loopback ? address_of_loopback(is_ipv6) : map->own.addresses[is_ipv6],
                          port.number};
}

struct place socket_own_place(const struct socket_facts *socket)
{
    struct address_map *map = library_map();
    const struct near_port port = socket->port;
    union socket_address name;
    struct place real = {0};
    struct place peer;
    struct near_port neighbour;
    /* Unlike getpeername, this answers while the socket is connecting. */
    socklen_t length = socket->family == AF_INET ? sizeof name.ipv4 : sizeof name.ipv6;
    if (REAL(getsockopt)(socket->fd, SOL_SOCKET, SO_PEERNAME, &name, &length) == 0)
        place_from_socket(&name.any, length, &real);
    if (address_map_read_far(map, &real, &peer))
        return (struct place){map->own.addresses[place_is_ipv6(&peer)], port.number};
    if (address_map_read_near(map, &real, &neighbour))
        return local_place(port, port.is_ipv6 || neighbour.is_ipv6);
    const unsigned binding = address_map_state(map, port)->binding;
    if ((binding & BOUND_TO_ANY) != BOUND_TO_ANY)
        return local_place(port, port.is_ipv6);
    return port.is_ipv6 || binding & BOUND_FOR_BOTH ? (struct place){.port = port.number}
                                                    : place_of_ipv4(0, port.number);
}

void address_give(const void *address, socklen_t length, struct sockaddr *out, socklen_t *room)
{
    memcpy(out, address, length < *room ? length : *room);
    *room = length;
}

static bool read_peer(int fd, const struct place *real, struct place *peer)
{
    struct near_port neighbour;
    struct socket_facts socket;
    if (!address_map_read_near(library_map(), real, &neighbour))
        return address_map_read_far(library_map(), real, peer);
    *peer = local_place(neighbour,
                        neighbour.is_ipv6 || (socket_examine(fd, &socket) && socket.port.is_ipv6));
    return true;
}

void address_give_peer(int fd, const struct sockaddr_storage *real, socklen_t length,
                       struct sockaddr *out, socklen_t *room)
{
    struct place place;
    struct place peer;
    union socket_address shown;
    if (place_from_socket((const struct sockaddr *)real, length, &place) &&
        read_peer(fd, &place, &peer))
        address_give(&shown, place_to_socket(&peer, real->ss_family, &shown), out, room);
    else
        address_give(real, length, out, room);
}
