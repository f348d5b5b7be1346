#include "node/port/datagram.h"

#include "common/clock.h"
#include "common/io.h"
#include "node/port/assemble.h"
#include "node/port/intake.h"
#include "node/port/wall_watch.h"

#include <glib.h>
#include <stdalign.h>
#include <sys/socket.h>

#define USUAL_PACKET 1500
#define SOCKET_BUFFER (4 << 20)

struct datagram_port {
    struct port port;
    struct wall_watch wall;
    size_t sent_already; /* segments of a run that met a full socket, and will be offered again */
    uint64_t overflowed;
    struct intake intake;
};

bool datagram_socket_pair(int fds[2])
{
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, fds) < 0)
        return false;
    setsockopt(fds[0], SOL_SOCKET, SO_TIMESTAMPNS, &(int){1}, sizeof(int));
    for (int i = 0; i < 2; i++)
        setsockopt(fds[i], SOL_SOCKET, SO_SNDBUF, &(int){SOCKET_BUFFER}, sizeof(int));
    return true;
}

static size_t datagram_receive(struct port *port, struct pool *pool,
                               struct reception receptions[PORT_BATCH])
{
    struct datagram_port *datagram = (struct datagram_port *)port;
    struct intake *intake = &datagram->intake;
    struct iovec vectors[2];
    alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct timespec))];
    struct msghdr message = {.msg_iov = vectors,
                             .msg_iovlen = G_N_ELEMENTS(vectors),
                             .msg_control = control,
                             .msg_controllen = sizeof control};
    intake_begin(intake, pool, USUAL_PACKET, vectors);
    ssize_t length = recvmsg(port->fd, &message, MSG_DONTWAIT);

    receptions[0] = intake_finish(intake, pool, length < 0 ? -errno : length);
    wall_watch_look(&datagram->wall);
    if (receptions[0].result == PORT_AGAIN)
        wall_watch_drained(&datagram->wall);
    const struct cmsghdr *item = length > 0 ? CMSG_FIRSTHDR(&message) : NULL;
    if (item && item->cmsg_type == SCM_TIMESTAMPNS) {
        struct timespec stamp;
        memcpy(&stamp, CMSG_DATA(item), sizeof stamp);
        receptions[0].stamp =
            wall_watch_convert(&datagram->wall, stamp.tv_sec * SECOND + stamp.tv_nsec);
    }
    return 1;
}

static enum port_result send_finished(struct datagram_port *datagram, const struct packet *packet)
{
    uint8_t header[ASSEMBLED_HEADER_MOST];
    struct iovec vectors[2];
    assemble_run((struct packet_run){packet, packet}, header, vectors);
    if (packet->marks & MARK_CORRUPTED)
        assemble_corrupt(packet, datagram->intake.spill, vectors);
    else if (packet->buffer->offload.checksum_pending)
        assemble_finish(packet, datagram->intake.spill, vectors);
    struct msghdr message = {.msg_iov = vectors, .msg_iovlen = G_N_ELEMENTS(vectors)};
    if (sendmsg(datagram->port.fd, &message, MSG_DONTWAIT | MSG_NOSIGNAL) >= 0)
        return PORT_DONE;
    return errno == EAGAIN ? PORT_AGAIN : PORT_FAILED;
}

static enum port_result send_segments(struct datagram_port *datagram, struct packet_run run)
{
    size_t passed = 0;
    for (const struct packet *packet = run.first;; packet = packet->next) {
        enum port_result result = PORT_DONE;
        if (datagram->sent_already > 0)
            datagram->sent_already--;
        else
            result = send_finished(datagram, packet);
        if (result == PORT_AGAIN)
            datagram->sent_already = passed;
        if (result != PORT_DONE || packet == run.last)
            return result;
        passed++;
    }
}

static void datagram_send(struct port *port, const struct packet_run *runs, size_t count,
                          enum port_result *results)
{
    for (size_t i = 0; i < count && (i == 0 || results[i - 1] != PORT_AGAIN); i++)
        results[i] = send_segments((struct datagram_port *)port, runs[i]);
}

void datagram_port_add_overflow(struct port *port, uint64_t count)
{
    ((struct datagram_port *)port)->overflowed += count;
}

/* The socket itself loses none: the peer blocks when it is full. */
static uint64_t datagram_overflowed(struct port *port)
{
    return ((struct datagram_port *)port)->overflowed;
}

static void datagram_destroy(struct port *port)
{
    io_close(&port->fd);
    g_free(port);
}

struct port *datagram_port_create(int fd)
{
    struct datagram_port *datagram = g_new0(struct datagram_port, 1);
    datagram->wall.offset = clock_wall_offset();
    datagram->port = (struct port){
        fd, NULL, datagram_receive, datagram_send, datagram_overflowed, datagram_destroy};
    return &datagram->port;
}
