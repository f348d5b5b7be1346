/* The calls that send to an address, or receive from one. */
#include "preload/translate.h"

#include <stdalign.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define CONTROL_MOST 1024
/* sendmmsg and recvmmsg may stop short, but programs expect whole batches. */
#define BATCH_MOST 1024

/* Gives the length of the real address; 0 if the given one stands; or -1 with errno. */
static int reroute(int fd, const struct sockaddr *given, socklen_t length, int flags,
                   union socket_address *real)
{
    struct socket_facts socket;
    struct place wanted;
    struct place place;
    if (!place_from_socket(given, length, &wanted) || !socket_examine(fd, &socket))
        return 0;
    if (socket.port.carrier == CARRIER_TCP)
        return flags & MSG_FASTOPEN ? fail_with(EOPNOTSUPP) : 0;
    const int failure = wanted.port == 0 ? EINVAL : socket_route(&socket, &wanted, &place);
    return failure ? fail_with(failure) : (int)place_to_socket(&place, socket.family, real);
}

WRAPPER ssize_t sendto(int fd, const void *buf, size_t n, int flags, __CONST_SOCKADDR_ARG addr,
                       socklen_t addr_len)
{
    union socket_address real;
    const int length = reroute(fd, addr.__sockaddr__, addr_len, flags, &real);
    if (length == 0)
        return REAL(sendto)(fd, buf, n, flags, addr, addr_len);
    return length < 0 ? -1 : REAL(sendto)(fd, buf, n, flags, &real.any, (socklen_t)length);
}

static bool is_packet_info(const struct cmsghdr *item)
{
    return (item->cmsg_level == IPPROTO_IP && item->cmsg_type == IP_PKTINFO &&
            item->cmsg_len == CMSG_LEN(sizeof(struct in_pktinfo))) ||
           (item->cmsg_level == IPPROTO_IPV6 && item->cmsg_type == IPV6_PKTINFO &&
            item->cmsg_len == CMSG_LEN(sizeof(struct in6_pktinfo)));
}

/* An end has one address to send from, and the real socket another. */
static void leave_out_source(struct msghdr *message, char copy[CONTROL_MOST])
{
    const char *end = (char *)message->msg_control + message->msg_controllen;
    size_t used = 0;
    bool has_source = false;
    if (!message->msg_control || message->msg_controllen > CONTROL_MOST - sizeof(size_t))
        return;
    for (struct cmsghdr *item = CMSG_FIRSTHDR(message); item; item = CMSG_NXTHDR(message, item)) {
        if (item->cmsg_len > (size_t)(end - (char *)item))
            return;
        has_source |= is_packet_info(item);
        if (!is_packet_info(item)) {
            memcpy(copy + used, item, item->cmsg_len);
            used += CMSG_ALIGN(item->cmsg_len);
        }
    }
    if (has_source) {
        message->msg_control = used > 0 ? copy : NULL;
        message->msg_controllen = used;
    }
}

WRAPPER ssize_t sendmsg(int fd, const struct msghdr *message, int flags)
{
    if (!message)
        return REAL(sendmsg)(fd, message, flags);
    struct msghdr copy = *message;
    union socket_address real;
    alignas(struct cmsghdr) char control[CONTROL_MOST];
    const int length = reroute(fd, copy.msg_name, copy.msg_namelen, flags, &real);
    if (length > 0) {
        copy.msg_name = &real;
        copy.msg_namelen = (socklen_t)length;
    }
    leave_out_source(&copy, control);
    return length < 0 ? -1 : REAL(sendmsg)(fd, &copy, flags);
}

WRAPPER int sendmmsg(int fd, struct mmsghdr *vmessages, unsigned int vlen, int flags)
{
    struct socket_facts socket;
    if (!socket_examine(fd, &socket))
        return REAL(sendmmsg)(fd, vmessages, vlen, flags);
    if (socket.port.carrier == CARRIER_TCP)
        return flags & MSG_FASTOPEN ? fail_with(EOPNOTSUPP)
                                    : REAL(sendmmsg)(fd, vmessages, vlen, flags);
    unsigned count = 0;
    for (; count < vlen && count < BATCH_MOST; count++) {
        const ssize_t sent = sendmsg(fd, &vmessages[count].msg_hdr, flags);
        if (sent < 0)
            return count > 0 ? (int)count : -1;
        vmessages[count].msg_len = (unsigned)sent;
    }
    return (int)count;
}

/* The bridge resets a connection that it could not make, and wakes UDP with an empty datagram. */
static ssize_t with_failure(int fd, ssize_t result)
{
    const int cause =
        result == 0 || (result < 0 && errno == ECONNRESET) ? socket_take_failure(fd) : 0;
    return cause ? fail_with(cause) : result;
}

WRAPPER ssize_t recvfrom(int fd, void *restrict buf, size_t n, int flags, __SOCKADDR_ARG addr,
                         socklen_t *restrict addr_len)
{
    if (!addr.__sockaddr__ || !addr_len)
        return with_failure(fd, REAL(recvfrom)(fd, buf, n, flags, addr, addr_len));
    struct sockaddr_storage real;
    socklen_t length = sizeof real;
    const ssize_t count =
        with_failure(fd, REAL(recvfrom)(fd, buf, n, flags, (struct sockaddr *)&real, &length));
    if (count >= 0)
        address_give_peer(fd, &real, length, addr.__sockaddr__, addr_len);
    return count;
}

WRAPPER ssize_t recv(int fd, void *buf, size_t n, int flags)
{
    return recvfrom(fd, buf, n, flags, NULL, NULL);
}

/* What _FORTIFY_SOURCE makes of those two. */
ssize_t __recvfrom_chk(int fd, void *restrict buf, size_t n, size_t buflen, int flags,
                       __SOCKADDR_ARG addr, socklen_t *restrict addr_len);
ssize_t __recv_chk(int fd, void *buf, size_t n, size_t buflen, int flags);

WRAPPER ssize_t __recvfrom_chk(int fd, void *restrict buf, size_t n, size_t buflen, int flags,
                               __SOCKADDR_ARG addr, socklen_t *restrict addr_len)
{
    if (n > buflen)
        abort();
    return recvfrom(fd, buf, n, flags, addr, addr_len);
}

WRAPPER ssize_t __recv_chk(int fd, void *buf, size_t n, size_t buflen, int flags)
{
    return __recvfrom_chk(fd, buf, n, buflen, flags, NULL, NULL);
}

static void show_destination(struct msghdr *message, const struct sockaddr_storage *sender,
                             socklen_t length)
{
    const struct address_map *map = library_map();
    struct place real;
    struct place peer;
    struct near_port neighbour;
    if (!place_from_socket((const struct sockaddr *)sender, length, &real))
        return;
    const bool is_local = address_map_read_near(map, &real, &neighbour);
    if (!is_local && !address_map_read_far(map, &real, &peer))
        return;
    const struct in6_addr own = is_local ? address_of_loopback(neighbour.is_ipv6)
                                         : map->own.addresses[place_is_ipv6(&peer)];
    for (struct cmsghdr *item = CMSG_FIRSTHDR(message); item; item = CMSG_NXTHDR(message, item)) {
        const uint32_t ipv4[] = {own.s6_addr32[3], own.s6_addr32[3]};
        if (is_packet_info(item) && item->cmsg_level == IPPROTO_IPV6)
            memcpy(CMSG_DATA(item), &own, sizeof own);
        else if (is_packet_info(item))
            memcpy(CMSG_DATA(item) + offsetof(struct in_pktinfo, ipi_spec_dst), ipv4, sizeof ipv4);
    }
}

WRAPPER ssize_t recvmsg(int fd, struct msghdr *message, int flags)
{
    if (!message)
        return REAL(recvmsg)(fd, message, flags);
    struct sockaddr_storage real;
    struct msghdr copy = *message;
    copy.msg_name = &real;
    copy.msg_namelen = sizeof real;
    const ssize_t count = with_failure(fd, REAL(recvmsg)(fd, &copy, flags));
    if (count < 0)
        return count;
    if (message->msg_name)
        address_give_peer(fd, &real, copy.msg_namelen, message->msg_name, &message->msg_namelen);
    message->msg_controllen = copy.msg_controllen;
    message->msg_flags = copy.msg_flags;
    show_destination(message, &real, copy.msg_namelen);
    return count;
}

static bool has_passed(const struct timespec *timeout, const struct timespec *since)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)(now.tv_sec - since->tv_sec - timeout->tv_sec) * 1e9 >=
           (double)(since->tv_nsec + timeout->tv_nsec - now.tv_nsec);
}

/* Like Linux, it looks at the timeout only after each datagram. */
WRAPPER int recvmmsg(int fd, struct mmsghdr *vmessages, unsigned int vlen, int flags,
                     struct timespec *tmo)
{
    struct socket_facts socket;
    struct timespec began;
    if (!socket_examine(fd, &socket))
        return REAL(recvmmsg)(fd, vmessages, vlen, flags, tmo);
    clock_gettime(CLOCK_MONOTONIC, &began);
    unsigned count = 0;
    while (count < vlen && count < BATCH_MOST) {
        const int waiting = count > 0 && flags & MSG_WAITFORONE ? MSG_DONTWAIT : 0;
        const ssize_t got =
            recvmsg(fd, &vmessages[count].msg_hdr, (flags & ~MSG_WAITFORONE) | waiting);
        if (got < 0)
            return count > 0 ? (int)count : -1;
        vmessages[count++].msg_len = (unsigned)got;
        if (tmo && has_passed(tmo, &began))
            break;
    }
    return (int)count;
}
