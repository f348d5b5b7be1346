/*
 * A splice joins one real TCP socket to one connection of lwIP's. It reads only what lwIP has room
 * to send, and opens lwIP's window only by what the socket has taken. So it holds two windows at
 * most.
 *
 * lwIP's callbacks only take note. Bytes move afterwards, once for a batch of packets.
 */
#include "node/host/lwip/bridge_private.h"

#include "common/io.h"
#include "node/host/bridge/real_socket.h"
#include "node/host/keeper_link.h"

#include <lwip/priv/tcp_priv.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

#define EVENT_BATCH 64
#define PIECES_MOST 64
/* lwIP's own limit is 1460. Four of these fill its window. */
#define SEGMENT_MOST 16000

enum splice_phase {
    CALLING,   /* the socket connects, while the peer's SYN waits */
    ACCEPTING, /* lwIP has answered that */
    DIALLING,  /* lwIP connects */
    OPEN,
    BROKEN,
};

struct splice {
    struct flow_key flow;
    struct bridge *bridge;
    enum splice_phase phase;
    int failure; /* of a dial; or of a call that was reset as soon as it was taken */
    GBytes *syn;
    unsigned attempts;
    GList stirred; /* its data is NULL unless it is in the bridge's queue */

    int fd;
    bool can_read;
    bool can_write;
    bool has_hangup;     /* reads and writes will tell which kind */
    bool has_had_urgent; /* a read stops short at such a byte, with more waiting */

    struct tcp_pcb *pcb; /* NULL once lwIP has no more to do with us */
    GQueue received;     /* chains of pbufs, for the socket */
    bool peer_has_finished;
    bool has_told_socket; /* of that */
    bool socket_has_finished;
};

static void stir(struct splice *splice)
{
    if (splice->stirred.data)
        return;
    splice->stirred.data = splice;
    g_queue_push_tail_link(&splice->bridge->stirred, &splice->stirred);
}

static err_t on_sent(void *context, struct tcp_pcb *pcb G_GNUC_UNUSED, u16_t count G_GNUC_UNUSED)
{
    stir(context);
    return ERR_OK;
}

/* With a jumbo MTU. Both ends have the same. */
static void enlarge_segments(const struct splice *splice)
{
    const int headers =
        (splice->flow.version == 6 ? IPV6_HEADER_SIZE : IPV4_HEADER_SIZE) + TCP_HEADER_SIZE;
    struct tcp_pcb *pcb = splice->pcb;
    const int size = MIN(splice->bridge->stack->setup.mtu - headers, SEGMENT_MOST);
    if (size > TCP_MSS && pcb->mss == TCP_MSS) {
        pcb->mss = (u16_t)size;
        pcb->cwnd = MAX(pcb->cwnd, 2U * pcb->mss);
    }
}

static err_t on_established(void *context, struct tcp_pcb *pcb, err_t result)
{
    struct splice *splice = context;
    if (!pcb)
        return result;
    if (!splice)
        return ERR_VAL;
    splice->phase = OPEN;
    enlarge_segments(splice);
    return on_sent(splice, pcb, 0);
}

static err_t on_received(void *context, struct tcp_pcb *pcb, struct pbuf *data,
                         err_t result G_GNUC_UNUSED)
{
    struct splice *splice = context;
    if (data)
        g_queue_push_tail(&splice->received, data);
    else
        splice->peer_has_finished = true;
    return on_sent(splice, pcb, 0);
}

static void on_gone(void *context, err_t cause)
{
    struct splice *splice = context;
    splice->pcb = NULL;
    if (splice->phase == DIALLING)
        splice->failure = cause == ERR_RST ? ECONNREFUSED : ETIMEDOUT;
    if (cause != ERR_CLSD)
        splice->phase = BROKEN;
    stir(splice);
}

static void attach(struct tcp_pcb *pcb, struct splice *splice)
{
    tcp_arg(pcb, splice);
    tcp_recv(pcb, splice ? on_received : NULL);
    tcp_sent(pcb, splice ? on_sent : NULL);
    tcp_err(pcb, splice ? on_gone : NULL);
    tcp_nagle_disable(pcb);
}

static void watch(struct splice *splice, int fd)
{
    splice->fd = fd;
    splice->can_read = splice->can_write = splice->has_hangup = false;
    if (epoll_ctl(splice->bridge->epoll, EPOLL_CTL_ADD, fd,
                  &(struct epoll_event){EPOLLIN | EPOLLPRI | EPOLLOUT | EPOLLRDHUP | EPOLLET,
                                        {.ptr = splice}}) < 0)
        splice->phase = BROKEN;
}

/* Whatever has not finished is reset. */
static void free_splice(gpointer context)
{
    struct splice *splice = context;
    if (splice->stirred.data)
        g_queue_unlink(&splice->bridge->stirred, &splice->stirred);
    if (splice->pcb) {
        attach(splice->pcb, NULL);
        tcp_abandon(splice->pcb, splice->pcb->state != SYN_SENT);
    }
    /* A child that is about to exec may still hold the socket. */
    epoll_ctl(splice->bridge->epoll, EPOLL_CTL_DEL, splice->fd, NULL);
    if (!splice->has_told_socket || !splice->socket_has_finished)
        real_socket_abort(&splice->fd);
    io_close(&splice->fd);
    while (!g_queue_is_empty(&splice->received))
        pbuf_free(g_queue_pop_head(&splice->received));
    g_bytes_unref(splice->syn);
    g_free(splice);
}

static struct splice *add_splice(struct bridge *bridge, const struct flow_key *flow,
                                 enum splice_phase phase)
{
    struct splice *splice = g_new(struct splice, 1);
    *splice = (struct splice){*flow, bridge, phase, .fd = -1};
    g_hash_table_add(bridge->splices, splice);
    stir(splice);
    return splice;
}

static bool is_of_flow(const struct tcp_pcb *pcb, const struct flow_key *flow)
{
    const ip_addr_t peer = bridge_address(flow, flow->destination);
    return pcb->local_port == flow->source_port && pcb->remote_port == flow->destination_port &&
           ip_addr_cmp(&pcb->remote_ip, &peer);
}

/* A new connection takes the place of a closed one with the same ports. */
static void forget_closed(const struct flow_key *flow)
{
    lwip_tcp_trim_time_wait();
    struct tcp_pcb *const lists[] = {*lwip_variables.time_wait, *lwip_variables.active};
    for (size_t i = 0; i < G_N_ELEMENTS(lists); i++) {
        struct tcp_pcb *pcb = lists[i];
        while (pcb && !is_of_flow(pcb, flow))
            pcb = pcb->next;
        if (pcb)
            tcp_abandon(pcb, 0);
    }
}

static void listen_at(struct bridge *bridge, uint16_t port)
{
    if (g_hash_table_contains(bridge->listeners, GUINT_TO_POINTER(port)))
        return;
    struct tcp_pcb *pcb = tcp_new_ip_type(IPADDR_TYPE_ANY);
    /* Past tcp_bind, which would mind the connections that were dialled from this port. */
    pcb->local_port = port;
    pcb = tcp_listen(pcb);
    tcp_accept(pcb, on_established);
    g_hash_table_insert(bridge->listeners, GUINT_TO_POINTER(port), pcb);
}

static void answer_call(struct splice *splice)
{
    forget_closed(&splice->flow);
    listen_at(splice->bridge, splice->flow.source_port);
    bridge_pass(splice->bridge, g_bytes_get_data(splice->syn, NULL), g_bytes_get_size(splice->syn));
    struct tcp_pcb *newest = *lwip_variables.active;
    splice->pcb = newest && is_of_flow(newest, &splice->flow) ? newest : NULL;
    splice->phase = splice->pcb ? ACCEPTING : BROKEN;
    if (splice->pcb)
        attach(splice->pcb, splice);
}

static void refuse_call(struct splice *splice)
{
    const struct flow_key *flow = &splice->flow;
    const ip_addr_t own = bridge_address(flow, flow->source);
    const ip_addr_t peer = bridge_address(flow, flow->destination);
    struct headers syn;
    headers_parse(g_bytes_get_data(splice->syn, NULL), g_bytes_get_size(splice->syn), &syn);
    tcp_rst(NULL, 0, syn.sequence + 1, &own, &peer, flow->source_port, flow->destination_port);
    splice->phase = BROKEN;
}

static void proceed_with_call(struct splice *splice)
{
    struct door *door = splice->bridge->setup.door;
    if (splice->fd >= 0 && !splice->can_write)
        return;
    const int failure = splice->fd >= 0 && splice->has_hangup ? real_socket_failure(splice->fd) : 0;
    /* A server that resets at once has still taken the call. */
    if (splice->fd >= 0 && (failure == 0 || failure == ECONNRESET || failure == EPIPE)) {
        splice->failure = failure;
        answer_call(splice);
        return;
    }
    epoll_ctl(splice->bridge->epoll, EPOLL_CTL_DEL, splice->fd, NULL);
    io_close(&splice->fd);
    const int fd = door->call ? door->call(door, &splice->flow, splice->attempts++) : -1;
    if (fd >= 0)
        watch(splice, fd);
    else
        refuse_call(splice);
}

static void drop_written(struct splice *splice, size_t count)
{
    if (splice->pcb)
        tcp_recved(splice->pcb, (u16_t)count);
    while (count > 0) {
        struct pbuf *first = g_queue_pop_head(&splice->received);
        const u16_t part = (u16_t)MIN(count, first->tot_len);
        count -= part;
        first = pbuf_free_header(first, part);
        if (first)
            g_queue_push_head(&splice->received, first);
    }
}

/* Each returns false if the socket has failed. */
static bool write_to_socket(struct splice *splice)
{
    while (splice->can_write && splice->received.head) {
        struct iovec pieces[PIECES_MOST];
        struct msghdr message = {.msg_iov = pieces};
        for (const GList *chain = splice->received.head; chain && message.msg_iovlen < PIECES_MOST;
             chain = chain->next) {
            for (const struct pbuf *piece = chain->data; piece && message.msg_iovlen < PIECES_MOST;
                 piece = piece->next)
                pieces[message.msg_iovlen++] = (struct iovec){piece->payload, piece->len};
        }
        const ssize_t count = sendmsg(splice->fd, &message, MSG_NOSIGNAL);
        if (count < 0 && errno != EAGAIN)
            return false;
        splice->can_write = count > 0;
        drop_written(splice, (size_t)MAX(count, 0));
    }
    if (splice->can_write && splice->peer_has_finished && !splice->received.head &&
        !splice->has_told_socket) {
        splice->has_told_socket = true;
        shutdown(splice->fd, SHUT_WR);
    }
    return true;
}

/* In whole segments, since lwIP would send at once whatever it is given. */
static size_t room_in(const struct tcp_pcb *pcb)
{
    const size_t segment = MAX(MIN(pcb->mss, pcb->snd_wnd_max / 2), 1);
    const size_t slots = TCP_SND_QUEUELEN - MIN((size_t)pcb->snd_queuelen + 2, TCP_SND_QUEUELEN);
    return MIN(tcp_sndbuf(pcb) / segment, slots) * segment;
}

static void review_window(const struct splice *splice)
{
    struct bridge *bridge = splice->bridge;
    const struct tcp_pcb *pcb = splice->pcb;
    if (pcb->snd_nxt - pcb->lastack + 4U * pcb->mss < TCP_WND ||
        dispatcher_now(bridge->setup.dispatcher) < bridge->window_quiet_until)
        return;
    bridge->window_quiet_until = dispatcher_now(bridge->setup.dispatcher) + SECOND;
    keeper_say(bridge->setup.link, KEEPER_WINDOW_FULL, 0, NULL);
}

static bool read_from_socket(struct splice *splice)
{
    static uint8_t bytes[TCP_SND_BUF];
    struct tcp_pcb *pcb = splice->pcb;
    for (size_t room;
         splice->can_read && !splice->socket_has_finished && (room = room_in(pcb)) > 0;) {
        const ssize_t count = read(splice->fd, bytes, room);
        if (count < 0 ? errno != EAGAIN : count == 0 && splice->failure)
            return false;
        splice->can_read =
            count == (ssize_t)room || (count > 0 && (splice->has_hangup || splice->has_had_urgent));
        splice->socket_has_finished = count == 0;
        if ((count == 0  ? tcp_shutdown(pcb, 0, 1)
             : count > 0 ? tcp_write(pcb, bytes, (u16_t)count, TCP_WRITE_FLAG_COPY)
                         : ERR_OK) != ERR_OK)
            return false;
    }
    /* With nothing more to read, a reset shows in no other way. */
    return !splice->socket_has_finished || !splice->has_hangup ||
           real_socket_failure(splice->fd) == 0;
}

static void move_bytes(struct splice *splice)
{
    const bool has_written = write_to_socket(splice);
    const bool has_read = !splice->pcb || read_from_socket(splice);
    if (splice->pcb) {
        tcp_output(splice->pcb);
        review_window(splice);
    }
    if (!has_written || !has_read) {
        splice->phase = BROKEN;
    } else if (splice->pcb && splice->peer_has_finished && splice->socket_has_finished) {
        attach(splice->pcb, NULL);
        splice->pcb = NULL;
    }
}

static void serve(struct splice *splice)
{
    struct door *door = splice->bridge->setup.door;
    if (splice->phase == CALLING)
        proceed_with_call(splice);
    if (splice->phase == OPEN && splice->fd < 0)
        watch(splice, door->pick_up(door, &splice->flow));
    if (splice->phase == OPEN)
        move_bytes(splice);
    /* What came before a reset is still the program's. */
    if (splice->phase == BROKEN && splice->received.head)
        write_to_socket(splice);
    if (splice->phase == BROKEN && splice->fd < 0 && splice->failure && door->turn_down)
        door->turn_down(door, &splice->flow, splice->failure);
    if (splice->phase == BROKEN || (splice->has_told_socket && splice->socket_has_finished))
        g_hash_table_remove(splice->bridge->splices, splice);
}

void bridge_settle(struct bridge *bridge)
{
    lwip_stack_enter(bridge->setup.stack);
    for (GList *link; (link = g_queue_pop_head_link(&bridge->stirred));)
        serve(g_steal_pointer(&link->data));
    lwip_stack_review_timer(bridge->stack);
}

static void on_sockets(void *context)
{
    struct bridge *bridge = context;
    struct epoll_event events[EVENT_BATCH];
    const int count = epoll_wait(bridge->epoll, events, EVENT_BATCH, 0);
    for (int i = 0; i < count; i++) {
        struct splice *splice = events[i].data.ptr;
        splice->has_hangup |= (events[i].events & (EPOLLERR | EPOLLHUP | EPOLLRDHUP)) != 0;
        splice->has_had_urgent |= (events[i].events & EPOLLPRI) != 0;
        splice->can_read |= (events[i].events & EPOLLIN) != 0;
        splice->can_write |= (events[i].events & EPOLLOUT) != 0;
        stir(splice);
    }
    bridge_settle(bridge);
}

void bridge_dial(struct bridge *bridge, const struct flow_key *flow, int socket)
{
    lwip_stack_enter(bridge->setup.stack);
    g_hash_table_remove(bridge->splices, flow);
    forget_closed(flow);
    struct splice *splice = add_splice(bridge, flow, DIALLING);
    const ip_addr_t peer = bridge_address(flow, flow->destination);
    splice->pcb = tcp_new_ip_type(peer.type);
    splice->pcb->local_port = flow->source_port;
    attach(splice->pcb, splice);
    if (socket >= 0)
        watch(splice, socket);
    if (tcp_connect(splice->pcb, &peer, flow->destination_port, on_established) != ERR_OK) {
        attach(splice->pcb, NULL);
        tcp_free(g_steal_pointer(&splice->pcb));
        splices_fail_dial(bridge, flow, ENETUNREACH);
    }
    bridge_settle(bridge);
}

bool bridge_has_connection(const struct bridge *bridge, const struct flow_key *flow)
{
    return g_hash_table_contains(bridge->splices, flow);
}

void splices_fail_dial(struct bridge *bridge, const struct flow_key *flow, int failure)
{
    struct splice *splice = g_hash_table_lookup(bridge->splices, flow);
    if (splice && splice->phase == DIALLING) {
        splice->phase = BROKEN;
        splice->failure = failure;
        stir(splice);
    }
}

void splices_take_call(struct bridge *bridge, const struct flow_key *flow, const uint8_t *syn,
                       size_t length)
{
    const struct splice *known = g_hash_table_lookup(bridge->splices, flow);
    if (!known)
        add_splice(bridge, flow, CALLING)->syn = g_bytes_new(syn, length);
    else if (known->pcb)
        bridge_pass(bridge, syn, length);
}

static void close_listener(gpointer pcb)
{
    tcp_close(pcb);
}

void splices_open(struct bridge *bridge)
{
    bridge->splices = g_hash_table_new_full(flow_key_hash, flow_key_equal, free_splice, NULL);
    bridge->listeners = g_hash_table_new_full(NULL, NULL, NULL, close_listener);
    bridge->epoll = epoll_create1(EPOLL_CLOEXEC);
    bridge->on_sockets = event_make(on_sockets, bridge, PRIORITY_CONTROL);
    bridge->stack->bridge = bridge;
    dispatcher_add_descriptor(bridge->setup.dispatcher, &bridge->on_sockets, bridge->epoll);
}

void splices_close(struct bridge *bridge)
{
    dispatcher_remove(bridge->setup.dispatcher, &bridge->on_sockets);
    bridge->stack->bridge = NULL;
    g_hash_table_unref(bridge->splices);
    g_hash_table_unref(bridge->listeners);
    io_close(&bridge->epoll);
}
