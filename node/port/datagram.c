#include "node/port/datagram.h"

#include "common/clock.h"
#include "common/io.h"
#include "node/port/assemble.h"
#include "node/port/wall_watch.h"

#include <glib.h>
#include <stdalign.h>
#include <sys/socket.h>

#define SOCKET_BUFFER (4 << 20)

struct datagram_port {
    struct port port;
    struct wall_watch wall;
    size_t sent_already; /* segments of a run that met a full socket, and will be offered again */
    uint64_t overflowed;
    struct bundle input;
    struct bundle output;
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

static struct reception take_packet(struct pool *pool, struct iovec packet, nanos stamp)
{
    struct buffer *buffer = buffer_of_packet(pool, packet.iov_base, packet.iov_len);
    return buffer ? (struct reception){PORT_DONE, buffer, stamp}
                  : (struct reception){PORT_NO_MEMORY, NULL, NEVER};
}

static size_t datagram_receive(struct port *port, struct pool *pool,
                               struct reception receptions[PORT_BATCH])
{
    struct datagram_port *datagram = (struct datagram_port *)port;
    alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct timespec))];
    struct msghdr message = {.msg_control = control, .msg_controllen = sizeof control};
    const ssize_t length = bundle_receive(&datagram->input, port->fd, &message);
    const bool is_dry = length < 0 && (errno == EAGAIN || errno == EINTR);
    wall_watch_look(&datagram->wall);
    if (is_dry)
        wall_watch_drained(&datagram->wall);
    nanos stamp = NEVER;
    const struct cmsghdr *item = length > 0 ? CMSG_FIRSTHDR(&message) : NULL;
    if (item && item->cmsg_type == SCM_TIMESTAMPNS) {
        struct timespec sent;
        memcpy(&sent, CMSG_DATA(item), sizeof sent);
        stamp = wall_watch_convert(&datagram->wall, sent.tv_sec * SECOND + sent.tv_nsec);
    }
    size_t count = 0;
    receptions[0] = (struct reception){is_dry ? PORT_AGAIN : PORT_FAILED, NULL, NEVER};
    for (struct iovec packet; count < PORT_BATCH && bundle_next(&datagram->input, &packet);)
        receptions[count++] = take_packet(pool, packet, stamp);
    return MAX(count, 1);
}

static bool add_finished(struct bundle *bundle, const struct packet *packet)
{
    static uint8_t copy[IP_PACKET_MOST];
    uint8_t header[ASSEMBLED_HEADER_MOST];
    struct iovec vectors[2];
    assemble_run((struct packet_run){packet, packet}, header, vectors);
    if (packet->marks & MARK_CORRUPTED)
        assemble_corrupt(packet, copy, vectors);
    else if (packet->buffer->offload.checksum_pending)
        assemble_finish(packet, copy, vectors);
    uint8_t *room = bundle_extend(bundle, vectors[0].iov_len + vectors[1].iov_len);
    for (size_t i = 0; room && i < G_N_ELEMENTS(vectors); i++)
        room =
            vectors[i].iov_len > 0 ? mempcpy(room, vectors[i].iov_base, vectors[i].iov_len) : room;
    return room != NULL;
}

/* A segment among the runs. */
struct cursor {
    size_t run;
    size_t segment;
    const struct packet *packet;
};

static void step(struct cursor *at, const struct packet_run *runs, size_t count)
{
    if (at->packet != runs[at->run].last)
        *at = (struct cursor){at->run, at->segment + 1, at->packet->next};
    else
        *at = (struct cursor){at->run + 1, 0, at->run + 1 < count ? runs[at->run + 1].first : NULL};
}

static void datagram_send(struct port *port, const struct packet_run *runs, size_t count,
                          enum port_result *results)
{
    struct datagram_port *datagram = (struct datagram_port *)port;
    struct cursor at = {.packet = runs->first};
    for (; datagram->sent_already > 0 && at.packet; datagram->sent_already--) {
        results[at.run] = PORT_DONE;
        step(&at, runs, count);
    }
    while (at.packet) {
        const struct cursor first = at;
        while (at.packet && add_finished(&datagram->output, at.packet))
            step(&at, runs, count);
        const bool is_sent = bundle_send(&datagram->output, port->fd, MSG_DONTWAIT);
        if (!is_sent && errno == EAGAIN) {
            datagram->sent_already = first.segment;
            results[first.run] = PORT_AGAIN;
            return;
        }
        for (size_t run = first.run; run < at.run; run++)
            results[run] = is_sent ? PORT_DONE : PORT_FAILED;
    }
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
