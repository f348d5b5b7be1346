#include "node/host/bridge/real_socket.h"

#include "common/io.h"
#include "node/host/keeper_link.h"

#include <linux/sock_diag.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#define STREAM_BUFFER (64 << 10)
#define DATAGRAM_BUFFER (4 << 20)
/* With loopback's 64 kB segments, the program's own send buffer would grow to megabytes. */
#define SEGMENT_SIZE 1460

bool real_socket_set(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

void real_socket_tune(int fd)
{
    real_socket_set(fd, SOL_SOCKET, SO_RCVBUF, STREAM_BUFFER);
    real_socket_set(fd, SOL_SOCKET, SO_SNDBUF, STREAM_BUFFER);
    real_socket_set(fd, IPPROTO_TCP, TCP_MAXSEG, SEGMENT_SIZE);
    real_socket_set(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    /* lwIP has no urgent data, so at least the byte is kept. */
    real_socket_set(fd, SOL_SOCKET, SO_OOBINLINE, 1);
}

int real_socket_open(int family, int type)
{
    const int fd = socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && type == SOCK_STREAM)
        real_socket_tune(fd);
    else if (fd >= 0)
        real_socket_set(fd, SOL_SOCKET, SO_RCVBUF, DATAGRAM_BUFFER);
    return fd;
}

void real_socket_abort(int *fd)
{
    if (*fd >= 0)
        setsockopt(*fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
    io_close(fd);
}

int real_socket_failure(int fd)
{
    int failure = 0;
    getsockopt(fd, SOL_SOCKET, SO_ERROR, &failure, &(socklen_t){sizeof failure});
    return failure;
}

void real_socket_report_drops(int fd, uint32_t *known, int link)
{
    uint32_t memory[SK_MEMINFO_VARS] = {[SK_MEMINFO_DROPS] = *known};
    getsockopt(fd, SOL_SOCKET, SO_MEMINFO, memory, &(socklen_t){sizeof memory});
    if (memory[SK_MEMINFO_DROPS] != *known)
        keeper_say(link, KEEPER_OVERFLOWED, (int)(memory[SK_MEMINFO_DROPS] - *known), NULL);
    *known = memory[SK_MEMINFO_DROPS];
}
