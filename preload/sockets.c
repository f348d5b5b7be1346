/* The calls that make, name and connect sockets. */
#include "preload/translate.h"

#include <fcntl.h>
#include <unistd.h>

static int result_of(int failure)
{
    return failure ? fail_with(failure) : 0;
}

WRAPPER int socket(int domain, int type, int protocol)
{
    static atomic_flag has_warned = ATOMIC_FLAG_INIT;
    const int kind = type & ~(SOCK_NONBLOCK | SOCK_CLOEXEC);
    const bool is_carried = (kind == SOCK_STREAM && (protocol == 0 || protocol == IPPROTO_TCP)) ||
                            (kind == SOCK_DGRAM && (protocol == 0 || protocol == IPPROTO_UDP));
    if ((domain != AF_INET && domain != AF_INET6) || is_carried)
        return REAL(socket)(domain, type, protocol);
    if ((kind == SOCK_RAW || protocol == IPPROTO_ICMP || protocol == IPPROTO_ICMPV6) &&
        !atomic_flag_test_and_set(&has_warned))
        library_say((const char *[]){program_invocation_short_name,
                                     " asks for a raw or ICMP socket, but --attach preload carries "
                                     "only TCP and UDP",
                                     NULL});
    return fail_with(EPROTONOSUPPORT);
}

static void count_listener(const struct socket_facts *socket)
{
    struct address_map *map = library_map();
    if (address_map_state(map, socket->port)->binding & BOUND_TO_OWN)
        map->listeners++;
}

/* False where the kernel is to have the call as it is, if only to refuse it. */
static bool takes(int fd, const struct sockaddr *address, socklen_t length,
                  struct socket_facts *socket, struct place *place)
{
    return place_from_socket(address, length, place) && socket_examine(fd, socket) &&
           (address->sa_family == socket->family ||
            (address->sa_family == AF_INET && socket->port.carrier == CARRIER_UDP));
}

WRAPPER int bind(int fd, __CONST_SOCKADDR_ARG addr, socklen_t len)
{
    struct socket_facts socket;
    struct place place;
    if (!takes(fd, addr.__sockaddr__, len, &socket, &place))
        return REAL(bind)(fd, addr, len);
    const int failure = socket_bind(&socket, &place);
    if (!failure && socket.port.carrier == CARRIER_UDP)
        count_listener(&socket);
    return result_of(failure);
}

WRAPPER int listen(int fd, int n)
{
    struct socket_facts socket;
    if (!socket_examine(fd, &socket) || socket.port.carrier != CARRIER_TCP)
        return REAL(listen)(fd, n);
    if (result_of(socket_bind_anywhere(&socket)) < 0 || REAL(listen)(fd, n) < 0)
        return -1;
    count_listener(&socket);
    return 0;
}

static int ring_bell(const struct dialling *dialling)
{
    const struct address_map *map = library_map();
    const int bell = REAL(socket)(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (bell < 0)
        return errno;
    const ssize_t sent =
        TEMP_FAILURE_RETRY(REAL(sendto)(bell, dialling, sizeof *dialling, 0,
                                        (const struct sockaddr *)&map->bell, sizeof map->bell));
    close(bell);
    return sent < 0 ? ENETDOWN : 0;
}

/*
 * The bridge drops the socket's SYN. Once the emulated handshake is done, it sends a SYN of its
 * own, which TCP takes for a simultaneous open. Until then the socket is connecting, like any
 * other.
 */
static int dial(const struct socket_facts *socket, const struct place *peer,
                const struct sockaddr *real, socklen_t length)
{
    const int fd = socket->fd;
    const int flags = fcntl(fd, F_GETFL);
    const bool blocks = !(flags & O_NONBLOCK);
    if (blocks)
        fcntl(fd, F_SETFL, flags | O_NONBLOCK);
    int failure = REAL(connect)(fd, real, length) < 0 ? errno : 0;
    if (blocks)
        fcntl(fd, F_SETFL, flags);
    const int first = failure;
    if (first == EINPROGRESS) {
        address_map_state(library_map(), socket->port)->failure = 0;
        const int unheard = ring_bell(&(struct dialling){socket->port.number, *peer});
        if (unheard) {
            shutdown(fd, SHUT_RDWR);
            return unheard;
        }
    }
    if (blocks && (first == EINPROGRESS || first == EALREADY))
        failure = REAL(connect)(fd, real, length) < 0 ? errno : 0;
    const int cause = failure == ECONNRESET ? socket_take_failure(fd) : 0;
    return cause ? cause : failure == EALREADY ? first : failure;
}

WRAPPER int connect(int fd, __CONST_SOCKADDR_ARG addr, socklen_t len)
{
    struct address_map *map = library_map();
    struct socket_facts socket;
    struct place peer;
    struct place place;
    if (!takes(fd, addr.__sockaddr__, len, &socket, &peer)) {
        /* The kernel would bind it outside the emulation before it refused the address. */
        if (place_from_socket(addr.__sockaddr__, len, &peer) && socket_examine(fd, &socket) &&
            socket.port.carrier == CARRIER_UDP)
            return fail_with(EAFNOSUPPORT);
        const int result = REAL(connect)(fd, addr, len);
        if (result == 0 && socket_examine(fd, &socket) && socket.is_bound)
            address_map_state(map, socket.port)->partner = 0;
        return result;
    }
    if (result_of(socket_route(&socket, &peer, &place)) < 0)
        return -1;
    union socket_address real;
    const socklen_t length = place_to_socket(&place, socket.family, &real);
    address_map_state(map, socket.port)->partner = place.address.s6_addr32[3];
    if (socket.port.carrier == CARRIER_TCP && address_map_read_far(map, &place, &peer))
        return result_of(dial(&socket, &peer, &real.any, length));
    return REAL(connect)(fd, &real.any, length);
}

WRAPPER int accept4(int fd, __SOCKADDR_ARG addr, socklen_t *restrict addr_len, int flags)
{
    if (!addr.__sockaddr__ || !addr_len)
        return REAL(accept4)(fd, addr, addr_len, flags);
    struct sockaddr_storage real;
    socklen_t length = sizeof real;
    const int accepted = REAL(accept4)(fd, (struct sockaddr *)&real, &length, flags);
    if (accepted >= 0)
        address_give_peer(accepted, &real, length, addr.__sockaddr__, addr_len);
    return accepted;
}

WRAPPER int accept(int fd, __SOCKADDR_ARG addr, socklen_t *restrict addr_len)
{
    return accept4(fd, addr, addr_len, 0);
}

WRAPPER int getpeername(int fd, __SOCKADDR_ARG addr, socklen_t *restrict len)
{
    struct sockaddr_storage real;
    socklen_t length = sizeof real;
    if (!addr.__sockaddr__)
        return REAL(getpeername)(fd, addr, len);
    if (REAL(getpeername)(fd, (struct sockaddr *)&real, &length) < 0)
        return -1;
    address_give_peer(fd, &real, length, addr.__sockaddr__, len);
    return 0;
}

WRAPPER int getsockname(int fd, __SOCKADDR_ARG addr, socklen_t *restrict len)
{
    struct socket_facts socket;
    if (!addr.__sockaddr__ || !socket_examine(fd, &socket) || !socket.is_bound)
        return REAL(getsockname)(fd, addr, len);
    const struct place place = socket_own_place(&socket);
    union socket_address shown;
    address_give(&shown, place_to_socket(&place, socket.family, &shown), addr.__sockaddr__, len);
    return 0;
}

WRAPPER int getsockopt(int fd, int level, int optname, void *restrict optval,
                       socklen_t *restrict optlen)
{
    const int result = REAL(getsockopt)(fd, level, optname, optval, optlen);
    const bool asks_error = level == SOL_SOCKET && optname == SO_ERROR;
    const bool asks_v6only = level == IPPROTO_IPV6 && optname == IPV6_V6ONLY;
    struct socket_facts socket;
    if (result < 0 || !(asks_error || asks_v6only) || *optlen != sizeof(int) ||
        !socket_examine(fd, &socket) || !socket.is_bound)
        return result;
    int *value = optval;
    const unsigned binding = address_map_state(library_map(), socket.port)->binding;
    if (asks_v6only) {
        *value = binding & BOUND_WITH_V6ONLY ||
                 (socket.port.is_ipv6 && (binding & BOUND_TO_ANY) != BOUND_TO_ANY);
    } else if (*value == (socket.port.carrier == CARRIER_TCP ? ECONNRESET : 0)) {
        const int cause = socket_take_failure(fd);
        *value = cause ? cause : *value;
        /* The empty datagram that told of it. */
        if (cause && socket.port.carrier == CARRIER_UDP &&
            REAL(recv)(fd, NULL, 0, MSG_PEEK | MSG_TRUNC | MSG_DONTWAIT) == 0)
            REAL(recv)(fd, NULL, 0, MSG_DONTWAIT);
    }
    return result;
}
