/* TCP, through lwIP's raw interface. */
#include "node/host/lwip/private.h"

#include <lwip/priv/tcp_priv.h>

#define FIRST_PORT 32768
/* lwIP searches them one by one. */
#define TIME_WAIT_MOST 1000

struct lwip_stream {
    struct stream base;
    struct tcp_pcb *pcb; /* NULL once lwIP has freed it */
    nanos sample_due;
    uint32_t sampled_window;
};

struct listener {
    struct lwip_stack *stack;
    struct tcp_pcb *pcb;
    struct acceptor acceptor;
};

/* What a handler did to the stream that lwIP is calling about. */
static struct {
    const struct lwip_stream *stream;
    bool is_closed;
    bool is_reset;
} served;

static void begin_serving(const struct lwip_stream *stream)
{
    served.stream = stream;
    served.is_closed = served.is_reset = false;
}

static err_t end_serving(void)
{
    served.stream = NULL;
    return served.is_reset ? ERR_ABRT : ERR_OK;
}

static void sample(struct lwip_stream *stream)
{
    const struct lwip_setup *setup = &((struct lwip_stack *)stream->base.stack)->setup;
    const struct tcp_pcb *pcb = stream->pcb;
    if (!setup->samples || !setup->samples->out || pcb->cwnd == stream->sampled_window ||
        pcb->state < ESTABLISHED)
        return;
    const nanos now = setup->clock->now(setup->clock);
    if (now < stream->sample_due)
        return;
    stream->sample_due = now + setup->samples->interval;
    stream->sampled_window = pcb->cwnd;
    /* lwIP times round trips only to half a second. */
    g_autofree char *row = tcp_sample_format(&(struct tcp_sample){
        pcb->local_port, pcb->remote_port, pcb->cwnd, pcb->ssthresh, -1, -1, -1});
    tcp_samples_write(setup->samples, now, row);
}

static err_t on_sent(void *context, struct tcp_pcb *pcb, u16_t count);

void lwip_tcp_sample(struct lwip_stack *stack)
{
    for (const struct tcp_pcb *pcb = *lwip_variables.active; pcb && stack->setup.samples;
         pcb = pcb->next) {
        if (pcb->sent == on_sent && pcb->state >= ESTABLISHED)
            sample(pcb->callback_arg);
    }
}

/* In whole segments, since lwIP would send at once whatever it is given. */
static void write_some(struct lwip_stream *stream)
{
    static uint8_t joined[TCP_MSS];
    struct tcp_pcb *pcb = stream->pcb;
    if (!pcb || pcb->state < ESTABLISHED)
        return;
    while (stream->base.left > 0) {
        const struct stream_bytes bytes =
            stream_next_bytes(&stream->base, MIN(tcp_mss(pcb), sizeof joined));
        const size_t count = bytes.head_count + bytes.filler_count;
        if (bytes.head_count > 0)
            memcpy(mempcpy(joined, bytes.head, bytes.head_count), bytes.filler, bytes.filler_count);
        if (count > tcp_sndbuf(pcb) ||
            tcp_write(pcb, bytes.head_count > 0 ? joined : bytes.filler, (u16_t)count,
                      TCP_WRITE_FLAG_COPY |
                          (count < stream->base.left ? TCP_WRITE_FLAG_MORE : 0)) != ERR_OK)
            return;
        stream_consume(&stream->base, count);
    }
    if (stream->base.finishes && tcp_shutdown(pcb, 0, 1) == ERR_OK)
        stream->base.finishes = false;
}

static err_t on_sent(void *context, struct tcp_pcb *pcb G_GNUC_UNUSED, u16_t count G_GNUC_UNUSED)
{
    sample(context);
    write_some(context);
    return ERR_OK;
}

static err_t on_connected(void *context, struct tcp_pcb *pcb, err_t result G_GNUC_UNUSED)
{
    return on_sent(context, pcb, 0);
}

static err_t on_received(void *context, struct tcp_pcb *pcb, struct pbuf *data,
                         err_t result G_GNUC_UNUSED)
{
    const struct stream *stream = context;
    begin_serving(context);
    if (!data) {
        stream->handler->ended(stream->context, NULL);
        return end_serving();
    }
    tcp_recved(pcb, data->tot_len);
    for (const struct pbuf *piece = data; piece && !served.is_closed; piece = piece->next)
        stream->handler->received(stream->context, piece->payload, piece->len);
    pbuf_free(data);
    return end_serving();
}

static void on_gone(void *context, err_t cause)
{
    struct lwip_stream *stream = context;
    stream->pcb = NULL;
    stream->base.handler->ended(
        stream->base.context,
        cause == ERR_CLSD ? NULL : g_strerror(cause == ERR_RST ? ECONNRESET : ETIMEDOUT));
}

static void attach(struct tcp_pcb *pcb, struct lwip_stream *stream)
{
    tcp_arg(pcb, stream);
    tcp_recv(pcb, stream ? on_received : NULL);
    tcp_sent(pcb, stream ? on_sent : NULL);
    tcp_err(pcb, stream ? on_gone : NULL);
}

static struct lwip_stream *adopt(struct lwip_stack *stack, struct tcp_pcb *pcb)
{
    struct lwip_stream *stream = g_new(struct lwip_stream, 1);
    *stream = (struct lwip_stream){.base.stack = &stack->base, .pcb = pcb};
    tcp_nagle_disable(pcb);
    attach(pcb, stream);
    return stream;
}

static err_t on_accept(void *context, struct tcp_pcb *pcb, err_t result)
{
    const struct listener *listener = context;
    if (!pcb)
        return result;
    struct lwip_stream *stream = adopt(listener->stack, pcb);
    begin_serving(stream);
    listener->acceptor.accept(listener->acceptor.context, &stream->base);
    return end_serving();
}

bool lwip_tcp_listen(struct stack *base, const struct service *service, struct acceptor acceptor,
                     GError **error)
{
    struct lwip_stack *stack = lwip_stack_enter(base);
    if (!lwip_check_service(stack, service, error))
        return false;
    struct tcp_pcb *pcb = tcp_new_ip_type(IPADDR_TYPE_ANY);
    if (tcp_bind(pcb, &(ip_addr_t){.type = IPADDR_TYPE_ANY}, service->port) != ERR_OK) {
        tcp_close(pcb);
        return fail_system(error, "cannot take port %u", service->port);
    }
    struct listener *listener = g_new(struct listener, 1);
    *listener = (struct listener){stack, tcp_listen(pcb), acceptor};
    tcp_arg(listener->pcb, listener);
    tcp_accept(listener->pcb, on_accept);
    stack->listeners = g_slist_prepend(stack->listeners, listener);
    return true;
}

bool lwip_tcp_listens_at(const struct lwip_stack *stack, uint16_t port)
{
    const GSList *each = stack->listeners;
    while (each && ((const struct listener *)each->data)->pcb->local_port != port)
        each = each->next;
    return each != NULL;
}

void lwip_tcp_trim_time_wait(void)
{
    struct tcp_pcb *pcb = *lwip_variables.time_wait;
    for (int count = 1; pcb && count < TIME_WAIT_MOST; count++)
        pcb = pcb->next;
    while (pcb && pcb->next)
        tcp_abort(pcb->next);
}

/* lwIP's own choice of port is at random, and now and then fails. */
static bool bind_next_port(struct lwip_stack *stack, struct tcp_pcb *pcb, const ip_addr_t *any)
{
    for (int tries = 0; tries < FIRST_PORT; tries++) {
        if (tcp_bind(pcb, any, FIRST_PORT | stack->last_port++) == ERR_OK)
            return true;
    }
    return false;
}

struct stream *lwip_tcp_connect(struct stack *base, const struct service *service, GError **error)
{
    struct lwip_stack *stack = lwip_stack_enter(base);
    const ip_addr_t peer = lwip_peer_address(stack, service->ipv6);
    if (!lwip_check_service(stack, service, error))
        return NULL;
    lwip_tcp_trim_time_wait();
    struct tcp_pcb *pcb = tcp_new_ip_type(peer.type);
    if (!bind_next_port(stack, pcb, &(ip_addr_t){.type = peer.type}) ||
        tcp_connect(pcb, &peer, service->port, on_connected) != ERR_OK) {
        tcp_close(pcb);
        (void)fail_system(error, "cannot connect");
        return NULL;
    }
    lwip_stack_review_timer(stack);
    return &adopt(stack, pcb)->base;
}

void lwip_tcp_push(struct stream *base)
{
    struct lwip_stream *stream = (struct lwip_stream *)base;
    struct lwip_stack *stack = lwip_stack_enter(base->stack);
    write_some(stream);
    if (stream->pcb)
        tcp_output(stream->pcb);
    lwip_stack_review_timer(stack);
}

void lwip_tcp_close(struct stream *base, bool reset)
{
    struct lwip_stream *stream = (struct lwip_stream *)base;
    struct lwip_stack *stack = lwip_stack_enter(base->stack);
    struct tcp_pcb *pcb = stream->pcb;
    if (pcb)
        attach(pcb, NULL);
    const bool is_reset = pcb && (reset || tcp_close(pcb) != ERR_OK);
    if (is_reset)
        tcp_abort(pcb);
    if (served.stream == stream) {
        served.is_closed = true;
        served.is_reset = is_reset;
    }
    g_free(stream);
    lwip_stack_review_timer(stack);
}

static void free_listener(gpointer listener)
{
    tcp_close(((struct listener *)listener)->pcb);
    g_free(listener);
}

void lwip_tcp_free_all(struct lwip_stack *stack)
{
    while (*lwip_variables.active)
        tcp_abandon(*lwip_variables.active, 0);
    while (*lwip_variables.time_wait)
        tcp_abandon(*lwip_variables.time_wait, 0);
    g_slist_free_full(stack->listeners, free_listener);
}
